"""This folder holds the second law: one weighted regression, and its cluster sandwich."""

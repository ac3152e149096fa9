"""This folder holds many comparisons as a few arrays."""

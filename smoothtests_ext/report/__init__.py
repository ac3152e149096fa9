"""Figures and words in, text or pictures out."""

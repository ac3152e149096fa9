"""This folder builds a paper's descriptive table."""

"""This package does the mathematics on batches of plain arrays, with NumPy and SciPy only."""

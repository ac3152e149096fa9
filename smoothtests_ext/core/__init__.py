"""The mathematics, on batches of plain arrays. NumPy and SciPy only."""

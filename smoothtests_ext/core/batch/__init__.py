"""Many comparisons as a few arrays."""

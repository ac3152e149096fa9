"""Efficiency, power and sample size."""

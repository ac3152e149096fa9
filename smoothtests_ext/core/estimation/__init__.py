"""Descriptive figures, estimates and intervals."""

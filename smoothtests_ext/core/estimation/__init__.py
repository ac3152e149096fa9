"""This folder computes estimates and their intervals."""

"""Kernels, bandwidths and smoothed ranks."""

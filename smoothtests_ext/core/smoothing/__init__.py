"""This folder defines the kernels, and finds bandwidths and smoothed ranks."""

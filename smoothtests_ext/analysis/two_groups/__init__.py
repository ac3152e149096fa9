"""This folder runs one comparison of two groups, with its equivalence test and its plans."""

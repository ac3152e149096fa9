"""This folder turns a test's scores into its p-value, in every design."""

"""This folder finds efficiency, power and sample size."""

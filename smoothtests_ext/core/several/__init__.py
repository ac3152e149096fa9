"""This package tests several groups on the usual scores, under the law of a quadratic form."""

"""This package turns scores into a tail probability, with one file for each method."""

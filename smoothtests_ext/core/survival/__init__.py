"""Curves and scores of right-censored times."""

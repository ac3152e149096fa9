"""This package finds the curves and scores of right-censored times."""

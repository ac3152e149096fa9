"""This folder describes the data, whichever test is run on them."""

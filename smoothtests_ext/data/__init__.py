"""This package turns users' frames and arrays into validated floats, codes and units."""

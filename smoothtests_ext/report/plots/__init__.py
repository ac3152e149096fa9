"""This package draws the pictures.

Only this folder needs matplotlib.
"""

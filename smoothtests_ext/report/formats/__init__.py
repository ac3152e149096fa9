"""This package writes a summary in each format.

Users' text stays text in all of them.
"""

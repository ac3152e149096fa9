"""This package holds what a reader must be told about a result.

Each finding is one record, in its topic's file.
"""

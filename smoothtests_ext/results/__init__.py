"""This package defines the result classes that users hold."""

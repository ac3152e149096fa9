"""This package holds what any part may use: errors, checks on arguments, units and progress."""

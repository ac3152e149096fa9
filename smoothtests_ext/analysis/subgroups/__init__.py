"""This folder runs a table of subgroups, with its tests of interaction."""

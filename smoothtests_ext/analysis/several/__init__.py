"""This folder runs the overall test of several groups, their trend and Dunn's pairs."""

"""This folder says what a test, a design and an estimation must offer, and what they report."""

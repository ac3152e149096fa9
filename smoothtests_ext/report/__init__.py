"""This package turns figures and words into text or pictures."""

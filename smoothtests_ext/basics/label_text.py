"""This module writes a user's label as a reader would."""

import datetime


def label_text(label: object) -> str:
    """Return a label's text, in which a date at midnight has no time of day."""
    if isinstance(label, datetime.datetime):
        return str(label).removesuffix(" 00:00:00")
    return str(label)

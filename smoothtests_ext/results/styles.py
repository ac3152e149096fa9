"""This module checks the arguments that every ``summary`` takes."""

from typing import Literal, get_args

from ..basics import checks

Style = Literal["full", "paper"]

_PAPERS_DIGITS = 3


class _Default(int):
    """A default is a number that can be told from the same number given by the user."""


USUAL_DIGITS: int = _Default(4)


def is_for_paper(style: object) -> bool:
    return checks.choice("style", style, get_args(Style)) == "paper"


def digits_for(style: object, digits: object) -> int:
    if is_for_paper(style) and isinstance(digits, _Default):
        return _PAPERS_DIGITS
    return checks.digits(digits)

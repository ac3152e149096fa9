"""This module defines the package's one error and one warning."""

import inspect
import os
import warnings
from collections.abc import Iterable
from itertools import islice

import numpy as np

MOST_SHOWN = 5
_LONGEST_SHOWN = 60
_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class SmoothTestError(ValueError):
    """This error is raised for bad input.

    The message names the cause and the cure.

    Examples
    --------
    >>> from smoothtests_ext import SmoothTestError, median_test
    >>> try:
    ...     median_test([1, 2], [3, 4], method="exakt")
    ... except SmoothTestError as error:
    ...     print(error)
    method='exakt' is not known. Did you mean 'exact'? Use one of ...
    """


class UnknownColumnError(SmoothTestError, KeyError):
    """This error is raised for a column that a table lacks, and is a KeyError too, as in pandas."""

    __str__ = SmoothTestError.__str__  # KeyError's would put the message in quotes


class SmoothTestWarning(UserWarning):
    """This warning says that a result was computed, but is easy to misread.

    Examples
    --------
    >>> import warnings
    >>> from smoothtests_ext import SmoothTestWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SmoothTestWarning)  # stop instead of warning
    """


def warn_once(messages: Iterable[str]) -> None:
    """Gather the messages in one warning, at the user's own line however deep the call."""
    message = " ".join(dict.fromkeys(filter(None, messages)))
    if not message:
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, SmoothTestWarning, stacklevel=level)


def quote(value: object) -> str:
    """Return a user's value as it should stand in a message."""
    if isinstance(value, np.number | np.bool_ | np.str_) and not isinstance(value, np.timedelta64):
        value = value.item()
    text = repr(value)
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."


def quote_some(values: Iterable[object]) -> str:
    """Return the first few of a user's values as they should stand in a message."""
    first = list(islice(values, MOST_SHOWN + 1))
    shown = ", ".join(quote(value) for value in first[:MOST_SHOWN])
    return shown + ", ..." if len(first) > MOST_SHOWN else shown

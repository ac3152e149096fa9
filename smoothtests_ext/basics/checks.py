"""This module checks single arguments."""

import difflib
import math
from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import SmoothTestError, quote

MOST_DRAWS = 10**8
LARGEST_GROUP = 10**9


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(value.lower(), choices, 1) if isinstance(value, str) else []
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(map(repr, choices))
    raise SmoothTestError(f"{name}={quote(value)} is not known.{hint} Use one of {listed}.")


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SmoothTestError(f"{name} must be True or False, not {quote(value)}.")
    return bool(value)


def number(name: str, value: object) -> float:
    if isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64):
        try:
            if math.isfinite(value):
                return float(value)
        except (OverflowError, ValueError):
            pass
    raise SmoothTestError(f"{name} must be a finite number, not {quote(value)}.")


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise SmoothTestError(f"{name} must be above 0, not {quote(value)}.")
    return checked


def probability(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 < checked < 1:
        raise SmoothTestError(f"{name} must lie strictly between 0 and 1, not {quote(value)}.")
    return checked


def count(name: str, value: object, most: int = MOST_DRAWS) -> int:
    checked = number(name, value)
    if not checked.is_integer() or not 1 <= checked <= most:
        raise SmoothTestError(
            f"{name} must be a whole number from 1 to {most:,}, not {quote(value)}."
        )
    return int(checked)


def group_sizes(value: Any) -> tuple[int, int]:
    if not isinstance(value, tuple | list | np.ndarray) or np.shape(value) != (2,):
        raise SmoothTestError(f"sizes must be a pair (n_group, n_reference), not {quote(value)}.")
    n_group, n_reference = (count("Each of sizes", size, LARGEST_GROUP) for size in value)
    return n_group, n_reference


def each(value: Any) -> tuple[list[object], tuple[int, ...]]:
    """Return the items of a scalar or an array, still unchecked, and its shape."""
    if isinstance(value, np.ndarray):
        return list(value.ravel()), value.shape
    items = np.asarray(value, dtype=object)
    return list(items.ravel()), items.shape


def seed(rng: object) -> int:
    """Return one integer that fixes every random draw, so that lazy results can repeat them."""
    if isinstance(rng, Integral) and not isinstance(rng, bool | np.timedelta64) and int(rng) >= 0:
        return int(rng)
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31))
    if isinstance(rng, list | tuple | np.ndarray):
        with suppress(TypeError, ValueError):
            rng = np.random.SeedSequence(list(rng))
    if rng is None or isinstance(
        rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    ):
        return int(np.random.default_rng(rng).integers(2**63))
    raise SmoothTestError(
        f"rng must be None, non-negative integers or a numpy Generator, not {quote(rng)}."
    )


def digits(value: object) -> int:
    return count("digits", value, 17)

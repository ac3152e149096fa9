"""This module converts between the core's floats and the user's numbers, durations and dates."""

import datetime
import math
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import checks
from .errors import SmoothTestError, quote

Amount: TypeAlias = float | datetime.timedelta | np.timedelta64

_LONGEST_IN_NANOSECONDS = 1e6
_SECOND = np.timedelta64(1, "s")
_MOST_NANOSECONDS = 9e18
_NO_FIXED_LENGTH = ("Y", "M", "generic")


@dataclass(frozen=True, kw_only=True)
class Units:
    """Units convert between the user's values and the core's floats.

    A value is `origin` plus a float. Times count in seconds, and ratios in logarithms.
    """

    is_time: bool = False
    origin: int | pd.Timestamp = 0
    is_ratio: bool = False
    is_share: bool = False  # from 0 to 1, which reports give in per cent
    levels: tuple[Hashable, ...] = ()  # the names of 0, 1, 2, ...

    @property
    def steps(self) -> str:
        """Name what a length counts in a report, where its figure does not show that."""
        if self.is_share:
            return "percentage points"
        return "levels" if self.levels else ""

    def read(self, name: str, amount: object) -> float:
        """Convert a length that the user gave, such as a shift or a bandwidth, to a float."""
        if self.is_ratio:
            return math.log(checks.positive(f"Here {name} is a ratio, and", amount))
        if not self.is_time:
            return checks.number(name, amount)
        if isinstance(amount, datetime.timedelta | np.timedelta64) and not pd.isna(amount):
            return _seconds(name, amount)
        if isinstance(amount, int | float) and not isinstance(amount, bool) and amount == 0:
            return 0.0
        raise SmoothTestError(
            f"The values are times, so {name} needs a unit, and {quote(amount)} is no duration. "
            "Pass a Timedelta, such as pd.Timedelta(days=3)."
        )

    def read_position(self, name: str, value: object) -> float:
        """Convert a value on the user's own scale, such as a time on a curve, to a float."""
        if self.levels:
            if value not in self.levels:
                raise SmoothTestError(
                    f"{name} must name levels of the values, and {quote(value)} is none."
                )
            return float(self.levels.index(value))
        if isinstance(self.origin, int):
            return self.read(name, value) - self.origin
        if isinstance(value, str | datetime.date | np.datetime64):
            with suppress(TypeError, ValueError):
                return self.read(name, pd.Timestamp(value) - self.origin)
        raise SmoothTestError(
            f"The values are dates, so {name} must be too, with a time zone if they have one; "
            f"{quote(value)} is not. Pass a Timestamp."
        )

    def read_positions(self, name: str, given: Any) -> NDArray[Any]:
        """Convert one value or many on the user's own scale to floats.

        Plain numbers and durations are read all at once.
        """
        if self.origin == 0 and not self.levels:
            floats = _in_seconds(given) if self.is_time else _as_floats(given)
            if floats is not None and np.isfinite(floats).all():
                return floats
        return np.array([self.read_position(name, one) for one in checks.each(given)[0]])

    def length(self, amount: float) -> Any:
        """Return a length in the user's units: a float, or for times a Timedelta.

        No Timedelta is infinite, so an infinite length stays a float.
        """
        if self.is_ratio:
            return float(self.lengths(np.array(amount)))
        if not self.is_time or math.isinf(amount):
            return float(amount)
        if math.isnan(amount):
            return pd.NaT
        if abs(amount) < _LONGEST_IN_NANOSECONDS:
            return pd.Timedelta(round(amount * 1e9), "ns")
        return pd.Timedelta(np.timedelta64(round(amount * 1e6), "us"))

    def written(self, amount: float) -> str:
        """Write a length as the user would, all but unrounded."""
        if self.is_time:
            return str(self.length(amount)).removesuffix(" 00:00:00").removeprefix("0 days ")
        return f"{amount:.10g}"

    def position(self, amount: float) -> Any:
        """Return a value, such as a median, on the user's own scale."""
        length = self.length(amount)
        if self.origin == 0 or math.isinf(amount):
            return length
        try:
            return self.origin + length
        except (OverflowError, ValueError):  # nanoseconds reach from 1677 to 2262
            return pd.Timestamp(self.origin).as_unit("us") + length.as_unit("us")

    @np.errstate(over="ignore")
    def lengths(self, amounts: NDArray[Any]) -> Any:
        if self.is_ratio:
            return np.exp(amounts)
        return _column(map(self.length, amounts)) if self.is_time else amounts

    def positions(self, amounts: NDArray[Any]) -> Any:
        if self.is_time and self.origin == 0 and (np.abs(amounts) < _MOST_NANOSECONDS / 1e9).all():
            return _durations(amounts)
        if self.is_time or self.origin != 0:
            return _column(map(self.position, amounts))
        return amounts


def _as_floats(given: Any) -> NDArray[Any] | None:
    """Return the values as floats, or None unless all are plain numbers."""
    if isinstance(given, list | tuple) and not set(map(type, given)) <= {int, float, np.float64}:
        return None
    array = np.asarray(given).ravel()
    return array.astype(float) if array.dtype.kind in "iuf" else None


def _in_seconds(given: Any) -> NDArray[Any] | None:
    """Return an array of durations of a fixed length in seconds, or None for anything else."""
    if getattr(getattr(given, "dtype", None), "kind", "") != "m":
        return None
    array = np.asarray(given).ravel()
    if array.dtype.kind != "m" or np.datetime_data(array.dtype)[0] in _NO_FIXED_LENGTH:
        return None
    seconds: NDArray[Any] = array / _SECOND
    return seconds


def _seconds(name: str, duration: datetime.timedelta | np.timedelta64) -> float:
    if isinstance(duration, pd.Timedelta):
        duration = duration.to_timedelta64()
    if isinstance(duration, datetime.timedelta):
        return duration.total_seconds()
    if np.datetime_data(duration.dtype)[0] in _NO_FIXED_LENGTH:
        raise SmoothTestError(
            f"{name}={quote(duration)} has no fixed length. Give it in days, such as "
            "pd.Timedelta(days=30)."
        )
    return float(duration / _SECOND)


def _durations(seconds: NDArray[Any]) -> "pd.Series[Any]":
    """Return what `Units.length` gives for each of some lengths, without a loop."""
    microseconds = np.rint(seconds * 1e6).astype("m8[us]")
    is_short = np.abs(seconds) < _LONGEST_IN_NANOSECONDS
    if not is_short.any():
        return pd.Series(microseconds)
    return pd.Series(np.where(is_short, np.rint(seconds * 1e9).astype("m8[ns]"), microseconds))


def _column(items: Iterable[Any]) -> "pd.Series[Any]":
    listed = list(items)
    try:
        return pd.Series(listed)
    except (OverflowError, ValueError):  # no one unit holds both the short and the long times
        return pd.Series(listed, dtype=object)

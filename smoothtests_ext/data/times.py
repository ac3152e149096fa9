"""This module turns durations, dates and periods into seconds."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError, quote_some
from ..basics.units import Units
from ..core.batch.arrays import Floats
from .containers import arrow_of
from .schema import Column

DURATIONS = (datetime.timedelta, np.timedelta64)
_DATES = (datetime.date, np.datetime64, pd.Period)


def holds_times(column: Column) -> bool:
    return column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype)


def to_seconds(column: Column) -> tuple[Floats, Units]:
    """Return a column of times as seconds, with its units.

    Dates count from the earliest, and a period is its start.
    """
    if isinstance(column.dtype, pd.ArrowDtype):
        column = arrow_of(column).to_pandas(date_as_object=False)
    if isinstance(column.dtype, pd.PeriodDtype):
        periods: Any = column.array
        column = pd.Series(periods.asfreq("us", "start").asi8.view("M8[us]"))
    origin: Any = 0
    if column.dtype.kind == "M":
        if column.isna().all():
            return np.full(len(column), np.nan), Units(is_time=True)
        origin = column.min()
        try:
            column = column - origin
        except (OverflowError, ValueError):  # nanoseconds span 292 years
            origin = origin.as_unit("us")
            column = column.dt.as_unit("us") - origin
    return column.to_numpy() / np.timedelta64(1, "s"), Units(is_time=True, origin=origin)


def as_times(cells: list[Any], title: str) -> "Column | None":
    """Return the cells as a column of times, or None unless all are dates or all are durations.

    Cells that are None count as missing.
    """
    present = [cell for cell in cells if cell is not None]
    is_dates = all(isinstance(cell, _DATES) for cell in present)
    if not present or not (is_dates or all(isinstance(cell, DURATIONS) for cell in present)):
        return None
    try:
        return _as_dates(cells) if is_dates else _in_one_unit(cells, pd.Timedelta, "m8")
    except (ValueError, OverflowError, TypeError) as error:
        raise SmoothTestError(
            f"{title} has times that do not fit one scale ({quote_some(present)}). Give all "
            "dates a time zone or none, and durations in days or less."
        ) from error


def _as_dates(cells: list[Any]) -> Column:
    cells = [
        np.datetime64(cell.asfreq("us", "start").ordinal, "us")
        if isinstance(cell, pd.Period)
        else cell
        for cell in cells
    ]
    zones = {getattr(cell, "tzinfo", None) for cell in cells if cell is not None}
    if None in zones and len(zones) > 1:
        raise ValueError("Only some dates have a time zone.")
    dates = _in_one_unit(cells, pd.Timestamp, "M8")
    if None in zones:
        return dates
    zone = zones.pop() if len(zones) == 1 else "UTC"
    zoned: Column = dates.dt.tz_localize("UTC").dt.tz_convert(zone)
    return zoned


def _in_one_unit(cells: list[Any], kind: Any, code: str) -> Column:
    """Return the cells as a column of times in one unit.

    Microseconds reach far enough for any date; nanoseconds are kept where they fit.
    """
    times = [kind(cell) for cell in cells]

    def as_unit(unit: str) -> Column:
        ticks = [None if time is pd.NaT else time.as_unit(unit).asm8 for time in times]
        return pd.Series(np.array(ticks, dtype=f"{code}[{unit}]"))

    try:
        return as_unit("ns" if any(getattr(time, "unit", "") == "ns" for time in times) else "us")
    except (OverflowError, ValueError):
        return as_unit("us")

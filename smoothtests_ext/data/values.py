"""This module turns a column of any dtype into floats."""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError, quote_some
from ..basics.units import Units
from ..core.batch.arrays import Floats, Ints
from .order import numbers_written
from .schema import NUMBERS, Column, require, show_cells
from .text import decimal_mark, means_missing, one_of_each_style, parse_number, tidy
from .times import DURATIONS, as_times, holds_times, to_seconds

LARGEST_EXACT = 2**53


@dataclass(frozen=True, kw_only=True)
class ValueColumn:
    """A value column holds one column as floats, with its units and notes.

    `floats` may be the frame's own memory, and must not be written to.
    """

    floats: Floats
    units: Units = field(default_factory=Units)
    notes: tuple[str, ...] = ()


def read_values(column: Column, title: str) -> ValueColumn:
    """Read a column as validated floats, with NaN for missing values."""
    values = _convert(column, title)

    def explain() -> str:
        is_bad = np.array([not isinstance(cell, float) for cell in values.floats])
        cure = (
            "Correct them, or set them to NaN to leave their rows out, as na_values= does when a "
            "file is read."
        )
        if 2 * is_bad.sum() >= column.count():
            cure += (
                " If they are the groups' labels, they belong in by= of df.smoothtest. Give "
                "ordered levels as an ordered Categorical, and times by pd.to_datetime or "
                "pd.to_timedelta. describe can count them, with nominal=."
            )
        return f"{title} has values that are not numbers: {show_cells(column, is_bad)}. {cure}"

    require(NUMBERS, values.floats, explain)
    return values


def require_true_zero(floats: Floats, units: Units, title: str, consequence: str) -> None:
    """Refuse values that have no true zero, or that fall below it.

    Ratios and restricted means cannot use such values.
    """
    if units.origin != 0 or units.levels:
        fault = "holds dates, ordered levels or huge integers, which have no usable zero"
    elif (floats < 0).any():
        fault = f"has negative values, such as {quote_some([np.nanmin(floats)])}"
    else:
        return
    raise SmoothTestError(f"{title} {fault}, so {consequence}")


def is_nominal(column: Column) -> bool:
    """Tell whether a column holds unordered categories, bools, or text with no number in it."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not column.dtype.ordered
    kind = pd.api.types.infer_dtype(column)
    if kind != "string":
        return kind == "boolean"
    texts = [text for text in column.dropna().unique() if not means_missing(text)]
    return bool(texts) and not any(map(parse_number, texts))


def distinct(column: Column, title: str) -> tuple[Ints, "pd.Index[Any]"]:
    """Return each cell's code and the distinct cells, as ``pd.factorize`` does.

    Cells such as lists get a clear error.
    """
    try:
        codes, uniques = pd.factorize(column)
    except (TypeError, NotImplementedError) as error:
        if column.dtype != object:
            return distinct(column.astype(object), title)
        is_nested = np.array([not pd.api.types.is_hashable(cell) for cell in column], dtype=bool)
        raise SmoothTestError(
            f"{title} must hold one value in each cell, but has {show_cells(column, is_nested)}. "
            "Give each value its own row, for example with df.explode."
        ) from error
    return codes, uniques


def _convert(column: Column, title: str) -> ValueColumn:
    """Convert a column to floats in the way that its dtype calls for.

    Cells that cannot be read stay as they are, in an array of objects.
    """
    kind = column.dtype.kind
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return _from_levels(column, title)
    if isinstance(column.dtype, np.dtype) and kind in "fb":
        return ValueColumn(floats=column.to_numpy(dtype=float))
    if kind in "fb":
        return ValueColumn(floats=column.to_numpy(dtype=float, na_value=np.nan))
    if kind in "iu":
        return _from_integers(column, title)
    if holds_times(column):
        return _from_times(column)
    if column.dtype == object and pd.api.types.infer_dtype(column, skipna=False) == "floating":
        return ValueColumn(floats=column.to_numpy(dtype=float))
    codes, cells = distinct(column, title)
    values = _from_cells(list(cells), title)
    return replace(values, floats=np.append(values.floats, math.nan)[codes])


def _from_times(column: Column) -> ValueColumn:
    seconds, units = to_seconds(column)
    return ValueColumn(floats=seconds, units=units)


def _from_levels(column: Column, title: str) -> ValueColumn:
    levels = column.cat.categories
    codes = column.cat.codes.to_numpy()
    numbers = numbers_written(levels.tolist())
    if numbers is not None and numbers == sorted(numbers):
        values = _convert(pd.Series(levels, dtype=object), title)
    elif levels.dtype.kind in "iufmM" and levels.is_monotonic_increasing:
        values = _convert(pd.Series(levels), title)
    else:
        note = f"{title} holds ordered levels, counted as 0, 1, 2, ...: {quote_some(levels)}."
        values = ValueColumn(
            floats=np.arange(len(levels), dtype=float),
            units=Units(levels=tuple(levels)),
            notes=(note,),
        )
    return replace(values, floats=np.append(values.floats, math.nan)[codes])


def _from_integers(column: Column, title: str) -> ValueColumn:
    floats = column.to_numpy(dtype=float, na_value=np.nan)
    largest = max(np.fmax.reduce(floats, initial=0), -np.fmin.reduce(floats, initial=0))
    if largest < LARGEST_EXACT:
        return ValueColumn(floats=floats)
    codes, integers = distinct(column, title)
    values = _from_exact_numbers([int(integer) for integer in integers], title)
    return replace(values, floats=np.append(values.floats, math.nan)[codes])


def _from_exact_numbers(numbers: list[Any], title: str) -> ValueColumn:
    """Return Python numbers as a column of floats.

    Integers too large for a float are centred first, so that they stay apart.
    """
    integers = sorted({number for number in numbers if isinstance(number, int)})
    origin = 0
    if integers and max(-integers[0], integers[-1]) > LARGEST_EXACT:
        origin = _origin_that_keeps_apart(numbers, integers, title)
    floats = np.array([float(number - origin) for number in numbers])
    return ValueColumn(floats=floats, units=Units(origin=origin))


def _origin_that_keeps_apart(numbers: list[Any], integers: list[int], title: str) -> int:
    """Return an origin from which no two of the numbers become one float, or refuse them.

    It is the middle of the sorted `integers`, or else 0.
    """
    others = [number for number in numbers if isinstance(number, float) and math.isfinite(number)]
    exact = {*integers, *others}
    fits_a_float = max(-integers[0], integers[-1]) < 1e300
    for origin in (integers[len(integers) // 2], 0):
        if fits_a_float and len({float(number - origin) for number in exact}) == len(exact):
            return origin
    raise SmoothTestError(
        f"{title} has integers such as {quote_some([integers[0], integers[-1]])}, too "
        "large to be told apart as floats. Rescale them, or test their ranks."
    )


def _is_gap(cell: object) -> bool:
    if isinstance(cell, str):
        return means_missing(cell)
    return isinstance(cell, float) and math.isnan(cell)


def _from_cells(cells: list[Any], title: str) -> ValueColumn:
    """Read the distinct cells of a column of objects or text."""
    cells = [math.nan if _is_gap(cell) and not isinstance(cell, str) else cell for cell in cells]
    times = as_times([None if _is_gap(cell) else cell for cell in cells], title)
    if times is not None:
        return _from_times(times)

    texts = [cell for cell in cells if isinstance(cell, str)]
    written = {}
    for text in texts:
        parsed = parse_number(text)
        if parsed is not None:
            written[text] = parsed
    numbers = [written.get(cell) if isinstance(cell, str) else _as_number(cell) for cell in cells]
    is_bad = [
        number is None and not _is_gap(cell) for number, cell in zip(numbers, cells, strict=True)
    ]
    if any(is_bad):
        unread = [cell if bad else math.nan for cell, bad in zip(cells, is_bad, strict=True)]
        return ValueColumn(floats=_as_objects(unread))
    mark = decimal_mark(one_of_each_style(written.values()), title)
    exact: list[Any] = []
    for number, cell in zip(numbers, cells, strict=True):
        if not isinstance(cell, str):
            exact.append(number)
        elif number is None:
            exact.append(math.nan)
        else:
            exact.append(number.by_mark[mark])
    values = _from_exact_numbers(exact, title)
    if not texts:
        return values
    how = ", with a comma as the decimal mark" if mark == "," else ""
    note = f"{title} holds text, which was read as numbers{how}."
    gaps = sorted({tidy(text) for text in texts if text not in written} - {""})
    if gaps:
        note += f" This text was taken as missing: {quote_some(gaps)}."
    return replace(values, notes=(note,))


def _as_number(cell: object) -> Any:
    if isinstance(cell, DURATIONS) or not isinstance(cell, Real | Decimal | np.bool_):
        return None
    if isinstance(cell, Decimal) and not cell.is_finite():
        return math.nan if cell.is_nan() else float(cell)
    is_whole = isinstance(cell, Integral | np.bool_) or (
        isinstance(cell, Decimal) and cell == int(cell)
    )
    return int(cell) if is_whole else float(cell)  # type: ignore[arg-type]


def _as_objects(cells: list[Any]) -> Floats:
    return np.fromiter(cells, dtype=object, count=len(cells))

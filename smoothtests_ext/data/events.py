"""This module reads a column of events, or of a yes/no outcome, as 1, 0 or NaN."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..basics.errors import quote, quote_some
from ..core.batch.arrays import Floats
from .schema import EVENTS, Column, require
from .text import means_missing, parse_number, tidy
from .values import distinct

_YES = dict.fromkeys(["yes", "y", "true", "t"], 1.0)
_NO = dict.fromkeys(["no", "n", "false", "f"], 0.0)
_WORDS = _YES | _NO
_UNKNOWN = -1.0
_MOST_CODES = 5


def read_events(column: Column, title: str, argument: str = "event") -> Floats:
    return _read_indicators(column, title, partial(_why_not_events, argument))


def read_answers(column: Column, title: str) -> Floats:
    """Read a proportion's outcome as 1 (yes), 0 (no) or NaN."""
    return _read_indicators(column, title, _why_not_answers)


def _read_indicators(
    column: Column, title: str, why_not: Callable[[str, list[Any], str], str]
) -> Floats:
    if column.dtype == bool:
        return column.to_numpy(dtype=float)
    codes, uniques = distinct(column, title)
    cells = list(uniques)
    meanings = np.array([*map(_meaning, cells), math.nan])
    source = "df[...]" if column.name is None else f"df[{quote(column.name)}]"
    require(EVENTS, meanings, lambda: why_not(title, cells, source))
    indicators: Floats = meanings[codes]
    return indicators


def _some_unknown(cells: list[Any]) -> str:
    return quote_some([cell for cell in cells if _meaning(cell) == _UNKNOWN])


def _why_not_events(argument: str, title: str, cells: list[Any], source: str) -> str:
    if len(cells) > _MOST_CODES:
        return (
            f"{title} has {len(cells):,} different values, such as {_some_unknown(cells)}, and "
            f"does not look like an event indicator. Durations go in value; {argument} must be "
            f"true where the event was observed, such as {argument}=df['status'] == 1."
        )
    fault = (
        f"{title} has the codes {quote_some(cells)}, and only 1/0, true/false or yes/no say which "
        "is the event."
    )
    if len(cells) > 2 and argument == "event":
        return (
            f"{fault} If one code is another event that rules this one out, as a death does, name "
            f"both: event={source} == CODE, competing={source} == OTHER. To take it as censored "
            "would overstate the risk. If any of several codes is the event, join them: "
            f"event={source}.isin([...])."
        )
    # Only R's 1/2 coding is worth a guess. A wrong one would turn the analysis round.
    code = "2" if set(cells) <= {1, 2} else "CODE"
    return (
        f"{fault} Say it yourself: {argument}={source} == {code}, if {code} is the code of an "
        "observed event."
    )


def _why_not_answers(title: str, cells: list[Any], source: str) -> str:
    if len(cells) > _MOST_CODES:
        return (
            f"{title} has {len(cells):,} different values, such as {_some_unknown(cells)}, and a "
            "proportion needs a yes or a no in each row. Pass a comparison, such as "
            f"{source} > 0. For amounts use mean, and for times pass event= and horizon=."
        )
    return (
        f"{title} has the codes {quote_some(cells)}, and a proportion needs 1/0, true/false or "
        f"yes/no. Say which code counts as a yes: pass {source} == CODE as the value."
    )


def _meaning(cell: object) -> float:
    if isinstance(cell, str):
        if means_missing(cell):
            return math.nan
        number = parse_number(cell)
        if number is None or len(set(number.by_mark.values())) > 1:
            return _WORDS.get(tidy(cell).lower(), _UNKNOWN)
        cell = next(iter(number.by_mark.values()))
    if isinstance(cell, np.timedelta64) or not isinstance(cell, Real | Decimal | np.bool_):
        return _UNKNOWN
    if cell in (0, 1) or cell != cell:  # only NaN differs from itself
        return float(cell)
    return _UNKNOWN

"""This module reads a column of event indicators as 1 (observed), 0 (censored) or NaN."""

import math
from decimal import Decimal
from numbers import Real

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


def read_events(column: Column, title: str) -> Floats:
    codes, uniques = distinct(column, title)
    cells = list(uniques)
    meanings = np.array([*map(_meaning, cells), math.nan])

    def explain() -> str:
        unknown = [
            cell for cell, meaning in zip(cells, meanings, strict=False) if meaning == _UNKNOWN
        ]
        if len(cells) > 5:
            return (
                f"{title} has {len(cells):,} different values, such as {quote_some(unknown)}, and "
                "does not look like an event indicator. Durations go in value; event must be "
                "true where the event was observed, such as event=df['status'] == 1."
            )
        # Only R's 1/2 coding is worth a guess. A wrong one would turn the analysis round.
        code = "2" if set(cells) <= {1, 2} else "CODE"
        source = "df[...]" if column.name is None else f"df[{quote(column.name)}]"
        return (
            f"{title} has the codes {quote_some(cells)}, and only 1/0, true/false or yes/no say "
            f"which is the event. Say it yourself: event={source} == {code}, if {code} is the code "
            "of an observed event."
        )

    require(EVENTS, meanings, explain)
    events: Floats = meanings[codes]
    return events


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

"""This module holds the pandera schemas that each column must meet once it is read."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.config import ValidationDepth, config_context, get_config_context
from pandera.errors import SchemaError, SchemaErrors

from ..basics.errors import MOST_SHOWN, SmoothTestError, quote, quote_some
from ..core.batch.arrays import Bools, Floats

Column: TypeAlias = "pd.Series[Any]"

NUMBERS = pa.SeriesSchema("float64", nullable=True)
COMPLETE = pa.SeriesSchema("float64", nullable=False)
EVENTS = pa.SeriesSchema("float64", pa.Check.isin([0.0, 1.0], n_failure_cases=1), nullable=True)


def _full_validation() -> AbstractContextManager[object]:
    """Return a context in which pandera validates in full, whatever the environment variables say.

    An old pandera shares its settings among threads, so they are changed only if need be.
    """
    settings = get_config_context()
    depth = ValidationDepth.SCHEMA_AND_DATA
    if settings.validation_enabled and settings.validation_depth in (None, depth):
        return nullcontext()
    return config_context(validation_enabled=True, validation_depth=depth)


def require(schema: pa.SeriesSchema, cells: Floats, explain: Callable[[], str]) -> None:
    """Raise the explanation, with pandera's finding as its cause, unless the cells conform."""
    try:
        with _full_validation():
            schema.validate(pd.Series(cells, dtype=cells.dtype, copy=False), inplace=True)
    except (SchemaError, SchemaErrors) as finding:
        finding.args = (str(finding)[:500],)  # it can list every row
        raise SmoothTestError(explain()) from finding


def require_complete(cells: Floats, column: Column, title: str) -> None:
    def explain() -> str:
        missing = np.flatnonzero(np.isnan(cells))
        return (
            f"{title} has {missing.size:,} missing values, in rows "
            f"{quote_some(column.index[missing[: MOST_SHOWN + 1]])}. "
            "Fill them in, or pass nan_policy='omit' to leave those rows out."
        )

    require(COMPLETE, cells, explain)


def show_cells(column: Column, where: Bools) -> str:
    """Return the first few offending cells, with their rows, as text for a message."""
    rows = np.flatnonzero(where)
    first = column.iloc[rows[:MOST_SHOWN]]
    shown = ", ".join(f"{quote(value)} (row {quote(row)})" for row, value in first.items())
    return f"{shown} and {rows.size - MOST_SHOWN:,} more" if rows.size > MOST_SHOWN else shown

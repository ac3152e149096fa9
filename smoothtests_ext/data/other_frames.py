"""Polars frames and Arrow tables go on as a pandas frame of the columns that a call names."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from .columns import find_column, spelling_in
from .containers import as_column
from .roles import ColumnArguments
from .schema import Column

_OTHER_FRAMES = {"polars": {"DataFrame", "LazyFrame"}, "pyarrow": {"Table", "RecordBatch"}}
_CURES = {
    "dask": "For a Dask frame, import smoothtests_ext.dask and call ddf.smoothtest.compare.",
    "builtins": "Make one with pd.DataFrame, or pass two samples to median_test.",
}


def _kinds(thing: object) -> set[tuple[str, str]]:
    """Its classes by library and name, so that no library need be imported to tell."""
    return {(one.__module__.partition(".")[0], one.__name__) for one in type(thing).__mro__}


def _is_array_or_expression(argument: object) -> bool:
    return any(library in _OTHER_FRAMES for library, _ in _kinds(argument))


def require_frame(frame: object) -> None:
    if isinstance(frame, pd.DataFrame):
        return
    if any(name in _OTHER_FRAMES.get(library, ()) for library, name in _kinds(frame)):
        return
    library = type(frame).__module__.partition(".")[0]
    raise SmoothTestError(
        f"The tests need a pandas or Polars frame, or an Arrow table, and this is a "
        f"{type(frame).__name__}. {_CURES.get(library, _CURES['builtins'])}"
    )


def as_pandas(
    frame: Any, columns: ColumnArguments, *others: object
) -> tuple[pd.DataFrame, ColumnArguments]:
    """`others` are further arguments that name columns. A lazy frame is collected once."""
    if isinstance(frame, pd.DataFrame):
        return frame, columns
    is_polars = not hasattr(frame, "column_names")
    names = list(frame.collect_schema().names() if is_polars else frame.column_names)
    given = {"by": columns.by, "event": columns.event}
    keys: list[object] = [columns.per, columns.strata, columns.subject, columns.cluster]
    keys.append(columns.covariates)
    keys += [one for one in given.values() if not _is_array_or_expression(one)]
    wanted = _named(names, [*keys, *others])
    if is_polars:
        parts, given = _from_polars(frame, names, wanted, given)
    else:
        parts = {name: frame.column(name) for name in wanted}
    converted = pd.DataFrame(
        {name: as_column(one, name) for name, one in parts.items()}, copy=False
    )
    by, event = (_as_series(one, argument, converted) for argument, one in given.items())
    return converted, replace(columns, by=by, event=event)


def _named(names: list[str], arguments: list[object]) -> list[str]:
    """A name that the frame lacks, or has twice, gets the error that it would in pandas."""
    empty = pd.DataFrame(columns=names)
    known = set(names) if len(set(names)) == len(names) else set()
    wanted = []
    for argument in arguments:
        is_several = isinstance(argument, list | tuple | pd.Index | np.ndarray)
        for key in argument if is_several else [argument]:  # type: ignore[attr-defined]
            if _is_array_or_expression(key):
                raise SmoothTestError(
                    "Only by= and event= take an expression or an array. Add it to the frame as a "
                    "column, and pass that column's name."
                )
            if not isinstance(key, str | int) or isinstance(key, bool):
                continue  # it is no name, and is read or refused later
            found = key if key in known else spelling_in(empty, key)
            if found not in known:
                find_column(empty, found)
            wanted.append(str(found))
    return list(dict.fromkeys(wanted))


def _from_polars(
    frame: Any, names: list[str], wanted: list[str], given: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The wanted columns; and the `given` arguments, with any expression as its Series."""
    expressions = {key: one for key, one in given.items() if ("polars", "Expr") in _kinds(one)}
    import polars as pl

    # A name is taken as it is, even one that Polars would read as a pattern.
    places = {name: at for at, name in enumerate(names)}
    selected = [pl.nth(places[name]).alias(str(at)) for at, name in enumerate(wanted)]
    try:
        collected = frame.lazy().select(*selected, **expressions).collect()
    except pl.exceptions.PolarsError as error:
        raise SmoothTestError(
            f"Polars could not compute the columns: {str(error).splitlines()[0]}"
        ) from error
    for key, expression in expressions.items():
        name = expression.meta.output_name(raise_if_undetermined=False) or key
        given = given | {key: collected[key].alias(name)}
    return dict(zip(wanted, collected.get_columns(), strict=False)), given


def _as_series(given: Any, argument: str, frame: pd.DataFrame) -> Any:
    """These libraries have no index, so their arrays are matched with the rows by position."""
    if not _is_array_or_expression(given):
        return given
    series: Column = as_column(given, argument).rename(getattr(given, "name", None) or None)
    if len(series) != len(frame) and len(frame.columns):
        raise SmoothTestError(
            f"{argument} has {len(series):,} values, and the frame has {len(frame):,} rows. Build "
            "it from the same frame, or add it as a column first."
        )
    return series

"""This module turns Polars and Arrow data into a pandas frame of the columns that a call names."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from .columns import find_column, spelling_in
from .containers import as_column
from .roles import ColumnArguments
from .schema import Column
from .suspicions import MADE_FROM

_OTHER_FRAMES = {"polars": {"DataFrame", "LazyFrame"}, "pyarrow": {"Table", "RecordBatch"}}
_OWN = "__smoothtest__"
_CURES = {
    "dask": "For a Dask frame, import smoothtests_ext.dask and call ddf.smoothtest.compare.",
    "builtins": "Make one with pd.DataFrame, or pass two samples to median_test.",
}


def _kinds(thing: object) -> set[tuple[str, str]]:
    """Return the library and the name of each class that an object belongs to.

    Thus no library need be imported to tell what the object is.
    """
    return {(one.__module__.partition(".")[0], one.__name__) for one in type(thing).__mro__}


def _is_array_or_expression(argument: object) -> bool:
    return any(library in _OTHER_FRAMES for library, _ in _kinds(argument))


def held_frame(frame: Any) -> Any:
    """Return what an accessor keeps of the user's frame, or refuse what is none."""
    if isinstance(frame, pd.DataFrame):
        return frame
    if any(name in _OTHER_FRAMES.get(library, ()) for library, name in _kinds(frame)):
        return frame
    library = type(frame).__module__.partition(".")[0]
    is_a_column = type(frame).__name__.endswith(("Series", "Array"))
    if hasattr(frame, "__arrow_c_stream__") and not (is_a_column or library in _CURES):
        return _Stream(table=_read_stream(frame))
    raise SmoothTestError(
        f"The tests need a pandas or Polars frame, or an Arrow table or stream, and this is a "
        f"{type(frame).__name__}. {_CURES.get(library, _CURES['builtins'])}"
    )


@dataclass(frozen=True, kw_only=True)
class _Stream:
    """A stream record keeps the rows of an Arrow stream as a table.

    The stream itself can be read only once, and in no promised order.
    """

    table: Any


def _read_stream(stream: Any) -> Any:
    try:
        import pyarrow
    except ImportError as error:
        raise SmoothTestError("An Arrow stream needs pyarrow: pip install pyarrow.") from error
    try:
        table = pyarrow.RecordBatchReader.from_stream(stream).read_all()
    except (pyarrow.ArrowException, OSError) as error:
        raise SmoothTestError(
            f"The Arrow stream could not be read: {_first_line(error)}"
        ) from error
    if table.num_rows == 0:
        raise SmoothTestError(
            "The Arrow stream has no rows. A reader gives them only once: keep its accessor, or "
            "make a table with its read_all()."
        )
    return table


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def as_pandas(
    frame: Any, columns: ColumnArguments, *others: object
) -> tuple[pd.DataFrame, ColumnArguments]:
    """Return the named columns as a pandas frame, and the column arguments to use with it.

    `others` are further arguments that name columns. A lazy frame is collected once, and a pandas
    frame is returned whole.
    """
    if isinstance(frame, pd.DataFrame):
        return frame, columns
    arguments = [argument for argument, _ in columns.made()]
    given = [entry for _, entry in columns.made()]
    if isinstance(frame, _Stream) or ("polars", "LazyFrame") in _kinds(frame):
        _refuse_arrays(given, arguments)
    frame = frame.table if isinstance(frame, _Stream) else frame
    is_polars = not hasattr(frame, "column_names")
    with _errors_of_polars() if is_polars else nullcontext():
        names = list(frame.collect_schema().names() if is_polars else frame.column_names)
        sources = [[name for name in _sources(one) if names.count(name) == 1] for one in given]
        keys = [*columns.names(), *(one for one in given if _is_a_name(one)), *others]
        wanted = _named(names, [*keys, *sources])
        if is_polars:
            parts, given = _from_polars(frame, wanted, given, arguments)
        else:
            parts = {name: frame.column(name) for name in wanted}
    converted = pd.DataFrame(
        {name: as_column(one, name) for name, one in parts.items()}, copy=False
    )
    entries = map(partial(_as_series, frame=converted), given, arguments, sources)
    return converted, columns.with_made([*entries])


def _is_a_name(argument: object) -> bool:
    return not (_is_array_or_expression(argument) or isinstance(argument, pd.Series))


def _is_expression(argument: object) -> bool:
    return ("polars", "Expr") in _kinds(argument)


def _refuse_arrays(given: list[Any], arguments: list[str]) -> None:
    for one, argument in zip(given, arguments, strict=True):
        if not (_is_a_name(one) or _is_expression(one)):
            raise SmoothTestError(
                f"{argument} is an array, but a lazy frame or a stream need not give its rows in "
                "the same order twice, so they cannot be matched. Pass a column's name or a Polars "
                "expression, or collect the frame first."
            )


def _sources(given: Any) -> list[str]:
    """Return the columns that an expression reads, or that an array is named after."""
    if _is_expression(given):
        return list(dict.fromkeys(given.meta.root_names()))
    name = None if _is_a_name(given) else getattr(given, "name", None)
    return [name] if isinstance(name, str) else []


@contextmanager
def _errors_of_polars() -> Iterator[None]:
    import polars as pl

    try:
        yield
    except pl.exceptions.PolarsError as error:
        raise SmoothTestError(
            f"Polars could not compute the columns: {_first_line(error)}"
        ) from error


def _named(names: list[str], arguments: list[object]) -> list[str]:
    """Return the columns that the arguments name, each once and in the frame's spelling.

    A name that the frame lacks, or has twice, gets the error that it would in pandas.
    """
    empty = pd.DataFrame(columns=names)
    known = set(names) if len(set(names)) == len(names) else set()
    wanted = []
    for argument in arguments:
        is_several = isinstance(argument, list | tuple | pd.Index | np.ndarray)
        for key in argument if is_several else [argument]:  # type: ignore[attr-defined]
            if _is_array_or_expression(key):
                raise SmoothTestError(
                    "Only by=, event=, competing= and a proportion's value take an expression or "
                    "an array. Add it to the frame as a column, and pass that column's name."
                )
            if not isinstance(key, str | int) or isinstance(key, bool):
                continue  # it is no name, and is read or refused later
            found = key if key in known else spelling_in(empty, key)
            if found not in known:
                find_column(empty, found)
            wanted.append(str(found))
    return list(dict.fromkeys(wanted))


def _from_polars(
    frame: Any, wanted: list[str], given: list[Any], arguments: list[str]
) -> tuple[dict[str, Any], list[Any]]:
    """Return the wanted columns, and the `given` arguments with any expression as its Series."""
    lazy = frame.lazy()
    made = {}
    for at, (one, argument) in enumerate(zip(given, arguments, strict=True)):
        if _is_expression(one):
            n_columns = len(lazy.select(one).collect_schema())
            if n_columns != 1:
                raise SmoothTestError(
                    f"The expression given as {argument} makes {n_columns} columns, and must make "
                    "one. Name its column, as in pl.col('status')."
                )
            made[f"{_OWN}made {at}"] = one
    # Polars would read a name such as "^y.*$" as a pattern, unless it is renamed first.
    renamed = {name: f"{_OWN}{at}" for at, name in enumerate(wanted)}
    chosen = lazy.with_columns(**made).rename(renamed).select(*renamed.values(), *made)
    collected = chosen.collect()
    given = [*given]
    for at, (one, argument) in enumerate(zip(given, arguments, strict=True)):
        if _is_expression(one):
            name = one.meta.output_name(raise_if_undetermined=False) or argument
            given[at] = collected[f"{_OWN}made {at}"].alias(name)
    return dict(zip(wanted, collected.get_columns(), strict=False)), given


def _as_series(given: Any, argument: str, sources: list[str], frame: pd.DataFrame) -> Any:
    """Return a Polars or Arrow array as a pandas Series, and any other argument as it is.

    These libraries have no index, so their arrays are matched with the rows by position.
    """
    if not _is_array_or_expression(given):
        return given
    series: Column = as_column(given, argument).rename(getattr(given, "name", None) or None)
    if len(series) != len(frame) and len(frame.columns):
        raise SmoothTestError(
            f"{argument} has {len(series):,} values, and the frame has {len(frame):,} rows. Build "
            "it from the same frame, or add it as a column first."
        )
    series.attrs = {MADE_FROM: sources}
    return series

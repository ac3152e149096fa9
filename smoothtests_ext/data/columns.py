"""This module finds a column, or explains what is wrong with the frame."""

import difflib
import re
from collections.abc import Container, Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import MOST_SHOWN, SmoothTestError, quote, quote_some
from .containers import fills_with_nan, may_hide_zeros, plain
from .schema import Column
from .text import look, tidy

_ROWS_SEARCHED_FOR_A_HEADER = 20


def column_list(frame: pd.DataFrame, argument: str, keys: object) -> list[Hashable]:
    """Return the names in an argument that takes one column or several, as a list.

    A tuple that names a column counts as one name.
    """
    if keys is None:
        return []
    is_several = isinstance(keys, list | pd.Index | np.ndarray) or (
        isinstance(keys, tuple) and keys not in column_names(frame)
    )
    given: Any
    if isinstance(keys, pd.Index):
        given = keys.tolist()
    elif is_several:
        given = keys
    else:
        given = [keys]
    listed = [column_key(argument, key) for key in given]
    if len(set(listed)) < len(listed):
        raise SmoothTestError(
            f"{argument} names a column twice: {quote_some(listed)}. Name each once."
        )
    return listed


def column_names(frame: pd.DataFrame) -> list[Hashable]:
    return [*frame.columns.tolist()]


def column_key(argument: str, key: object) -> Hashable:
    try:
        hash(key)
    except TypeError:
        cure = (
            "For several value columns use df.smoothtest.compare, and for arrays "
            "smoothtests_ext.median_test or wilcoxon_test."
        )
        if argument == "by" and isinstance(key, list):
            cure = (
                "To compare one column's labels within each label of another, pass the other as "
                "per= of compare. To compare their combinations, join them in one column."
            )
        raise SmoothTestError(
            f"{argument} must name one column, but it is a {type(key).__name__}. Pass the "
            f"column's name. {cure}"
        ) from None
    return key


def spelling_in(frame: pd.DataFrame, key: Hashable) -> Hashable:
    """Return the frame's spelling of a name, or the name as given if it has none.

    A name that the frame lacks takes the only one that differs from it in case or spaces alone.
    """
    if not isinstance(key, str) or key in frame.columns or key in frame.index.names:
        return key
    names = (*frame.columns, *frame.index.names)
    alike = [name for name in names if isinstance(name, str) and look(name) == look(key)]
    return alike[0] if len(alike) == 1 else key


def spelling_warning(given: Hashable, found: Hashable) -> str:
    """Return a warning that another spelling of a name was used, or "" if none was."""
    if found is given:
        return ""
    return f"There is no column {quote(given)}, so {quote(found)} was used."


def find_column(frame: pd.DataFrame, key: Hashable) -> Column:
    """Return the column, or else the index level, that is named `key`."""
    if key in frame.columns:
        place = frame.columns.get_loc(key)
        if isinstance(place, int):
            return plain(frame[key])
        found = frame.iloc[:, place]
        if found.shape[1] == 1:
            return plain(found.iloc[:, 0])
        raise SmoothTestError(
            f"{found.shape[1]} columns are named {quote(key)}. Rename or drop all but one."
        )
    levels = [
        level for level, name in enumerate(frame.index.names) if name is not None and name == key
    ]
    if len(levels) > 1:
        raise SmoothTestError(
            f"{len(levels)} index levels are named {quote(key)}. Rename all but one."
        )
    if levels:
        return plain(pd.Series(frame.index.get_level_values(levels[0]), index=frame.index))
    raise SmoothTestError(f"There is no column {quote(key)}. {_likely_cause(frame, key)}")


def any_hides_zeros(frame: pd.DataFrame, keys: Container[Hashable]) -> bool:
    dtypes = frame.dtypes.tolist()
    return any(
        frame.columns[place] in keys and may_hide_zeros(frame.iloc[:, place])
        for place, dtype in enumerate(dtypes)
        if fills_with_nan(dtype)
    )


def twin_warnings(names: set[Hashable], keys: list[Hashable]) -> list[str]:
    """Return a warning for each named column whose header seems to have been repeated.

    read_csv and read_excel rename the second of two like-named columns.
    """
    return [
        f"The frame has columns {quote(key)} and {quote(key + '.1')}, which is how pandas reads "
        f"a repeated header. {quote(key)} was used; check that it is the right one."
        for key in keys
        if isinstance(key, str) and key + ".1" in names
    ]


def _likely_cause(frame: pd.DataFrame, key: Hashable) -> str:
    keys = [*frame.columns, *(name for name in frame.index.names if name is not None)]
    names = [str(name) for name in keys]
    wanted = look(key)
    listing = f"The columns are {quote_some(keys)}." if keys else "The frame has no columns."
    if any("\x00" in name or name.startswith(("ÿþ", "þÿ")) for name in names):
        return f"{listing} The file looks like UTF-16: read it with encoding='utf-16'."
    if any(name.startswith("ï»¿") for name in names):
        return f"{listing} The file has a byte-order mark: read it with encoding='utf-8-sig'."
    alike = [name for name in keys if look(name).strip("'\" ") == wanted]
    if alike:
        return f"Did you mean {' or '.join(map(quote, alike[:MOST_SHOWN]))}?"
    if names and names[0].lower().startswith("sep="):
        return f"{listing} The first line names the separator: read with that sep= and skiprows=1."
    separator_advice = _separator_advice(names, wanted)
    if separator_advice:
        return separator_advice
    has_unnamed_columns = any(name.startswith("Unnamed: ") for name in names[1:])
    if _header_is_among_rows(frame, wanted) or has_unnamed_columns:
        return (
            f"{listing} The file seems to have a title or blank rows above its header: "
            "read it with skiprows= or header= set to the header's row. Or if that name is a "
            "label in a long frame, give its values a column of their own."
        )
    close = difflib.get_close_matches(wanted, [look(name) for name in keys], 1)
    if close:
        nearest = next(name for name in keys if look(name) == close[0])
        return f"Did you mean {quote(nearest)}? {listing}"
    if len(names) == 1 and re.search(r"[;\t|]", names[0]):
        return f"{listing} The file seems to have another separator: read it with the right sep=."
    if any(isinstance(name, str) and re.fullmatch(r"-?\d+[.,]\d+", name) for name in keys):
        return f"{listing} The file seems to have no header: read it with header=None and names=."
    return f"{listing} Use one of these names."


def _separator_advice(names: list[str], wanted: str) -> str | None:
    """Return advice on the separator, if the wanted name is part of a header that was not split."""
    separators = [";", "\t", "|", ","]
    if len(names) == 1:  # among several columns, a space is just part of a name
        separators.append(" ")
    for separator in separators:
        for name in names:
            if separator not in name:
                continue
            parts = [look(part).strip("'\"") for part in name.split(separator)]
            if wanted in parts:
                return (
                    f"It is part of the column {quote(name)}, so the file has another "
                    f"separator: read it with sep={separator!r}."
                )
    return None


def _header_is_among_rows(frame: pd.DataFrame, wanted: str) -> bool:
    top = frame.head(_ROWS_SEARCHED_FOR_A_HEADER)
    # With a one-cell title, read_csv moves the leading fields into the index.
    cells = [
        *top.to_numpy(dtype=object).ravel(),
        *top.index.to_frame().to_numpy(dtype=object).ravel(),
    ]
    return any(
        look(part).strip("'\"") == wanted
        for cell in cells
        if isinstance(cell, str)
        for part in re.split(r"[;,\t|]", tidy(cell))
    )


def aligned(frame: pd.DataFrame, series: Column, argument: str) -> Column:
    """Return the Series in the frame's row order, or refuse it if its index does not match."""
    if series.index.equals(frame.index):
        return series
    same_shape = series.index.nlevels == frame.index.nlevels
    if not (same_shape and series.index.is_unique and frame.index.isin(series.index).all()):
        raise SmoothTestError(
            f"The Series given as {argument} does not match the frame's index: it lacks some rows, "
            "or repeats their labels. Build it from the same frame, or add it as a column first."
        )
    matched = series.reindex(frame.index)
    if len(frame) < len(series) and _may_be_renumbered(frame, series, matched):
        raise SmoothTestError(
            f"The Series given as {argument} has more rows than the frame, whose index counts from "
            "0 as if it had been reset, so it may hold other rows. Build it from the same frame."
        )
    return matched


def _may_be_renumbered(frame: pd.DataFrame, series: Column, matched: Column) -> bool:
    """Tell whether a frame counts from 0, and its column contradicts the Series of that name."""
    if not frame.index.equals(pd.RangeIndex(len(frame))):
        return False
    if column_names(frame).count(series.name) != 1:
        return False
    cells = pd.factorize(plain(frame[series.name]))[0]
    return bool(pd.Series(pd.factorize(matched)[0]).groupby(cells).nunique().max() > 1)

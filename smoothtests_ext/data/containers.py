"""This module turns whatever holds a column into a plain pandas Series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from .categories import common_dtype, recoded
from .schema import Column
from .text import tidy

_WITHOUT_VIEWS = {"string_view": "large_string", "binary_view": "large_binary"}
NAN_FILL_WARNING = (
    "Sparse columns whose fill value is NaN have their unstored entries left out as missing. If "
    "those are zeros, use .fillna(0) on these columns."
)


def fills_with_nan(dtype: object) -> bool:
    return isinstance(dtype, pd.SparseDtype) and bool(pd.isna(dtype.fill_value))


def may_hide_zeros(data: Any) -> bool:
    """Tell whether a sparse column has unstored entries that read as NaN but may be zeros.

    pandas can take a sparse matrix's zeros for gaps.
    """
    if not fills_with_nan(getattr(data, "dtype", None)):
        return False
    array = getattr(data, "array", data)
    # With no rows, it stands for a Dask column, which is judged by its dtype.
    return len(array) == 0 or bool(array.npoints < len(array))


def plain(column: Column) -> Column:
    """Return the column as a dense Series, with an Arrow dictionary as a Categorical."""
    if isinstance(column.dtype, pd.ArrowDtype) and _is_encoded(column.dtype.pyarrow_dtype):
        decoded = pd.arrays.ArrowExtensionArray(_decoded(arrow_of(column)))
        column = pd.Series(decoded, index=column.index, name=column.name)
    if isinstance(column.dtype, pd.SparseDtype):
        return pd.Series(np.asarray(column), index=column.index, name=column.name)
    if isinstance(column.dtype, pd.ArrowDtype) and hasattr(column.dtype.pyarrow_dtype, "ordered"):
        return pd.Series(_from_dictionary(column).array, index=column.index, name=column.name)
    return column


def arrow_of(column: Column) -> Any:
    array: Any = column.array
    return array.__arrow_array__()


def _is_encoded(arrow_type: object) -> bool:
    return hasattr(arrow_type, "run_end_type") or str(arrow_type) in _WITHOUT_VIEWS


def _decoded(array: Any) -> Any:
    """Return an Arrow array without runs or views, which pandas cannot read."""
    if not _is_encoded(array.type):
        return array
    import pyarrow.compute

    if str(array.type) in _WITHOUT_VIEWS:
        return array.cast(_WITHOUT_VIEWS[str(array.type)])
    return _decoded(pyarrow.compute.run_end_decode(array))


def _from_dictionary(column: Column) -> Column:
    chunked = arrow_of(column)
    parts = []
    for chunk in chunked.chunks:
        codes, levels = pd.factorize(_decoded(chunk.dictionary).to_pandas())
        places = chunk.indices.cast("int64").fill_null(-1).to_numpy()
        dtype = pd.CategoricalDtype(levels, chunked.type.ordered)
        categorical = pd.Categorical.from_codes(np.append(codes, -1)[places], dtype=dtype)
        parts.append(pd.Series(categorical))
    if not parts:
        return pd.Series([], dtype="category")
    title = "An Arrow dictionary" if column.name is None else f"Column {column.name!r}"
    dtypes = [part.dtype for part in parts]
    dtype = common_dtype(dtypes, title, order_matters=chunked.type.ordered)
    return pd.concat([recoded(part, dtype) for part in parts])


def _from_polars(series: Any) -> Column:
    kind = type(series.dtype).__name__
    if kind == "Enum":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        levels = series.dtype.categories.to_list()
        return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=True))
    if kind == "Categorical":  # its own order depends on what else Polars has read
        levels = sorted(series.drop_nulls().unique().to_list(), key=lambda text: (tidy(text), text))
        return pd.Series(pd.Categorical(series.to_list(), levels))
    if kind.startswith("Float") or kind in ("Date", "Datetime", "Duration"):
        column = pd.Series(series.to_numpy())
        zone = getattr(series.dtype, "time_zone", None)
        return column.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else column
    if kind == "Boolean" or (series.dtype.is_integer() and "128" not in kind):
        if not series.null_count():
            return pd.Series(series.to_numpy())
        filled = series.fill_null(strategy="zero").to_numpy()
        return pd.Series(pd.array(filled)).mask(series.is_null().to_numpy())
    return pd.Series(series.to_list(), dtype=object)


def _from_masked(data: Any, name: str) -> Column:
    column = as_column(data.data, name)
    # Large integers would not survive the floats that a gap turns them into.
    exact = column.astype(object) if column.dtype.kind in "iub" else column
    return exact.mask(np.ma.getmaskarray(data))


def _from_numpy(array: Any, name: str) -> Column:
    if array.dtype.kind == "m" and np.datetime_data(array.dtype)[0] in ("Y", "M"):
        raise SmoothTestError(
            f"{name} counts months or years, which have no fixed length. Pass plain numbers, "
            "or durations in days."
        )
    return pd.Series(array, copy=False)


def _is_faithful(array: Any, data: object) -> bool:
    """Tell whether the array that NumPy made of the data kept every cell as it was.

    NumPy turns a list's mixed cells into text, and its large integers into floats.
    """
    if not isinstance(data, Sequence) or array.dtype.kind in "iub":
        return True
    return bool(array.dtype.kind == "f" and not (np.abs(array) >= 2**53).any())


def as_column(data: Any, name: str) -> Column:
    """Return a plain Series made from a pandas, NumPy, Arrow, Polars or xarray array, or a list."""
    library = type(data).__module__.partition(".")[0]
    kind = type(data).__name__
    if isinstance(data, pd.Series):
        return plain(data)
    if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        return plain(pd.Series(data))
    if library == "pyarrow" and kind.endswith("Array"):
        return plain(pd.Series(pd.arrays.ArrowExtensionArray(_decoded(data))))
    if library == "polars" and kind == "Series":
        return _from_polars(data)
    if library == "xarray" and getattr(data, "ndim", 0) == 1:
        return as_column(data.data, name)
    if isinstance(data, np.ma.MaskedArray) and data.ndim == 1:
        return _from_masked(data, name)
    is_sequence = isinstance(data, Sequence) or hasattr(data, "__array__")
    if is_sequence and not isinstance(data, str | bytes | Mapping):
        try:
            array = np.asarray(data)
        except ValueError:  # ragged
            array = np.empty((0, 0))
        if array.ndim == 1:
            is_faithful = _is_faithful(array, data)
            return _from_numpy(array, name) if is_faithful else pd.Series(list(data), dtype=object)
    shape = f" of shape {data.shape}" if hasattr(data, "shape") else ""
    raise SmoothTestError(
        f"{name} must be a one-dimensional array, list or Series, but is a "
        f"{kind}{shape}. For a frame, use df.smoothtest."
    )

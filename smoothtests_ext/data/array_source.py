"""This module reads samples given as arrays, lists, Series or ``scipy.stats.CensoredData``."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Bools, Floats
from ..core.batch.observations import Codes
from .containers import NAN_FILL_WARNING, as_column, may_hide_zeros
from .events import read_answers
from .labels import Labels, Vocabulary
from .reader import Source
from .roles import NanPolicy, Roles, allows_missing
from .schema import Column, require_complete
from .values import LARGEST_EXACT, ValueColumn, read_values
from .variables import Variables

# Any one-dimensional container, or SciPy's CensoredData, which has no stubs.
Sample: TypeAlias = Any

_NAMES = ["sample", "reference"]
_VOCABULARIES = {
    n_arms: Vocabulary(names=pd.Index(_NAMES[:n_arms], dtype=object), title="The input", notes=())
    for n_arms in (1, 2)
}


class ArraySource(Source):
    """An array source reads each array as one arm.

    The arrays are read as one column, so that they share an origin and a decimal mark.
    """

    owns_values = True

    def __init__(
        self,
        samples: Sequence[Sample],
        nan_policy: NanPolicy,
        *,
        are_times: bool = False,
        counts_answers: bool = False,
    ) -> None:
        """Take each sample as a column, with its events if it is censored.

        If the samples `are_times` to an event, every value of a plain array counts as an event.
        If the test `counts_answers`, samples that are not times are read as yes or no.
        """
        allow_missing = allows_missing(nan_policy)
        parts = [self._split(sample, name) for sample, name in zip(samples, _NAMES, strict=False)]
        self._columns = [column for column, _ in parts]
        self._observed = [observed for _, observed in parts]
        self.names = _names_of(samples)
        has_events = are_times or any(observed is not None for observed in self._observed)
        self.roles = Roles(
            values=[None],
            by=None,
            has_events=has_events,
            is_yes_or_no=counts_answers and not has_events,
            allow_missing=allow_missing,
            warnings=(NAN_FILL_WARNING,) if any(map(may_hide_zeros, samples)) else (),
        )

    def _split(self, data: Sample, name: str) -> tuple[Column, Bools | None]:
        """Return a sample's values, and which were observed, or None if it is not censored."""
        stats = sys.modules.get("scipy.stats")  # whoever holds a CensoredData has imported it
        if stats is None or not isinstance(data, stats.CensoredData):
            return as_column(data, name), None
        # SciPy has no public way to read the values back.
        times = np.concatenate([data._uncensored, data._right])
        if times.size != len(data):
            raise SmoothTestError(
                f"{name} has left- or interval-censored values, and only right censoring is "
                "supported. Build it with CensoredData.right_censored."
            )
        return pd.Series(times, copy=False), np.arange(times.size) < data._uncensored.size

    @cached_property
    def arms(self) -> Labels:
        n_arms = len(self._columns)
        parts = [np.full(len(column), arm, np.int8) for arm, column in enumerate(self._columns)]
        vocabulary = _VOCABULARIES[n_arms]
        if self.names != _NAMES[:n_arms]:
            vocabulary = replace(vocabulary, names=pd.Index(self.names, dtype=object))
        return Labels(codes=np.concatenate(parts), count=n_arms, vocabulary=vocabulary)

    @cached_property
    def _values(self) -> ValueColumn:
        if self.roles.is_yes_or_no:
            answers = map(read_answers, self._columns, (f"The {name}" for name in _NAMES))
            values = ValueColumn(floats=np.concatenate([*answers]))
        elif len(self._columns) == 1:
            values = read_values(self._columns[0], "The input")
            values = replace(values, floats=values.floats.copy())
        else:
            values = read_values(_joined(self._columns), "The input")
        if not self.roles.allow_missing:
            parts = np.split(values.floats, [len(self._columns[0])])
            for name, column, part in zip(_NAMES, self._columns, parts, strict=False):
                require_complete(part, column, f"The {name}")
        return values

    @cached_property
    def variables(self) -> Variables:
        return Variables.of([self._values])

    @cached_property
    def indicators(self) -> list[Floats]:
        if not self.roles.has_events:
            return []
        parts = [
            np.ones(len(column), dtype=bool) if observed is None else observed
            for column, observed in zip(self._columns, self._observed, strict=True)
        ]
        return [np.concatenate(parts, dtype=np.float32)]


class MatchedSource(ArraySource):
    """A matched source reads two arrays that are paired by position, or one of differences."""

    def __init__(self, samples: Sequence[Sample], nan_policy: NanPolicy) -> None:
        super().__init__(samples, nan_policy)
        n_first = len(self._columns[0])
        n_last = len(self._columns[-1])
        if n_first != n_last:
            raise SmoothTestError(
                f"Pairs are matched by position, but sample has {n_first:,} values and "
                f"reference {n_last:,}. Give each a value or a NaN for every pair."
            )
        are_series = all(isinstance(sample, pd.Series) for sample in samples)
        if are_series and not samples[0].index.equals(samples[-1].index):
            raise SmoothTestError(
                "Pairs are matched by position, but the two Series have different indexes. Align "
                "them first with sample.align(reference), or pass their .to_numpy()."
            )
        units = self._values.units
        if len(samples) == 1 and (units.origin != 0 or units.levels):
            raise SmoothTestError(
                "One sample is tested against 0, which dates, levels and huge integers lack. "
                "Pass the differences, or a reference."
            )

    def _split(self, data: Sample, name: str) -> tuple[Column, None]:
        """Return a sample's values, and None for its events.

        Censored times have no differences, so they are refused like any other object.
        """
        return as_column(data, name), None

    @cached_property
    def strata(self) -> Codes | None:
        """Return each value's position as the code of its pair, or None if no codes are needed.

        One sample needs none. With no gap to close, the order of the rows pairs them already.
        """
        if len(self._columns) == 1 or not np.isnan(self._values.floats).any():
            return None
        n_pairs = len(self._columns[0])
        return Codes(codes=np.tile(np.arange(n_pairs), 2), count=n_pairs)


def _names_of(samples: Sequence[Sample]) -> list[str]:
    """Return the samples' own names, if they are Series with a name each, or else their roles."""
    names = [getattr(sample, "name", None) for sample in samples]
    own = [name for name in names if isinstance(name, str) and name]
    return own if len(set(own)) == len(samples) else _NAMES[: len(samples)]


def _joined(columns: Sequence[Column]) -> Column:
    """Return a copy of two columns end to end, in a dtype that loses nothing of either."""
    first, second = (column.dtype for column in columns)
    if _are_plain_numbers(columns):
        return pd.Series(np.concatenate([column.to_numpy() for column in columns]), copy=False)
    if first != second:
        if any(isinstance(one, pd.CategoricalDtype) and one.ordered for one in (first, second)):
            raise SmoothTestError(
                "sample and reference must have the same ordered categories. "
                "Convert both with one pd.CategoricalDtype."
            )
        columns = [column.astype(object) for column in columns]
    return pd.concat([column.reset_index(drop=True) for column in columns], keys=_NAMES)


def _are_plain_numbers(columns: Sequence[Column]) -> bool:
    """Tell whether two columns hold plain numbers that NumPy can join exactly."""
    first, second = (column.dtype for column in columns)
    if not all(isinstance(one, np.dtype) and one.kind in "iufb" for one in (first, second)):
        return False
    if first == second or first.kind == second.kind == "f":
        return True
    return not any((np.abs(column.to_numpy(float)) >= LARGEST_EXACT).any() for column in columns)

"""The rows that an overall test uses."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError, quote_some
from ..core.batch.arrays import Ints
from ..core.batch.layout import FEWEST_VALUES, repeated_subject
from ..core.batch.round_off import without_round_off
from ..core.batch.samples import Samples
from ..data.labels import Labels
from ..data.measurements import (
    Measurements,
)
from .notes import why_nested


class NothingToCompareError(SmoothTestError):
    """A table gives such a variable a note, and goes on."""


@dataclass(frozen=True)
class Rows:
    """The rows that are used, by stratum and then by value."""

    cells: Samples
    labels: Ints
    n_lone_strata: int
    n_lone_rows: int

    @classmethod
    def of(
        cls, labels: Labels, measured: Measurements, columns: Sequence[Hashable], variable: int = 0
    ) -> "Rows":
        """`columns` hold the strata or the subjects."""
        values, events = measured.variables[variable].floats, measured.events
        strata = (
            np.zeros(values.size, np.int8) if measured.strata is None else measured.strata.codes
        )
        usable = (labels.codes >= 0) & (strata >= 0)
        n_lone_strata, n_lone_rows = 0, 0
        keys = strata * np.intp(labels.count) + labels.codes
        if measured.paired and measured.strata is not None:
            repeats = np.flatnonzero(usable)[pd.Series(keys[usable]).duplicated()]
            if repeats.size:
                raise repeated_subject(measured.strata, labels, repeats[0])
        usable &= ~np.isnan(values) & (True if events is None else ~np.isnan(events))
        if measured.strata is not None:
            n_labels = np.bincount(
                np.unique(keys[usable]) // labels.count, minlength=strata.max() + 1
            )
            fewest = max(np.unique(labels.codes[usable]).size, 2) if measured.paired else 2
            is_lone = usable & (n_labels < fewest)[strata] if n_labels.size else usable
            n_lone_strata, n_lone_rows = np.unique(strata[is_lone]).size, int(is_lone.sum())
            if np.unique(labels.codes[usable]).size > 1 and n_lone_rows == usable.sum():
                is_nested = n_labels.max() == 1
                raise NothingToCompareError(
                    why_nested(columns)
                    if is_nested
                    else f"No subject of {quote_some(columns)} has a value for every label, so "
                    "there is nothing to compare. Leave out the rarest labels, or pass that "
                    "column as strata=."
                )
            usable &= ~is_lone
        values, codes, strata = values[usable], labels.codes[usable], strata[usable]
        if values.size < FEWEST_VALUES or np.ptp(codes) == 0:
            raise NothingToCompareError(
                f"There is nothing to compare: a test needs {FEWEST_VALUES} usable values in two "
                "groups at least, within any strata or subjects. Check for missing values."
            )
        ones = np.ones(1, np.intp)
        values = without_round_off(values, np.array([values.size]))
        observed = None if events is None else events[usable] == 1
        if observed is None and measured.strata is None:
            # Sorting each group and merging the runs beats one indirect sort.
            runs = [np.sort(values.compress(codes == code)) for code in range(labels.count)]
            values, codes = np.concatenate(runs), np.arange(labels.count).repeat([*map(len, runs)])
            order, sizes = np.argsort(values, kind="stable"), values.size * ones
        else:
            order, sizes = np.lexsort((values, strata)), np.unique(strata, return_counts=True)[1]
        observed = None if observed is None else observed[order]
        cells = Samples(values.take(order), observed, sizes - 1, 0 * sizes + 1, 0 * sizes)
        return cls(cells, codes.take(order), n_lone_strata, n_lone_rows)

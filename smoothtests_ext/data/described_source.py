"""This module reads the columns of a descriptive table, both counted and measured."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from ..basics.errors import SmoothTestError, quote, quote_some
from ..basics.units import Units
from ..findings.record import Findings
from .columns import column_list, find_column, spelling_in
from .frame_source import FrameSource, read_variable
from .labels import findings_on_labels
from .roles import Keys, title_of
from .schema import Column
from .values import ValueColumn, is_nominal
from .variables import Variables

_MOST_LEVELS = 50


def _is_zero_or_one(column: Column) -> bool:
    cells = column.dropna()
    return column.dtype.kind in "iuf" and len(cells) > 0 and bool(cells.isin([0, 1]).all())


class DescribedSource(FrameSource):
    """A described source reads a frame for a descriptive table, with counted columns as labels.

    The values of a counted column are the labels' codes, and its levels are their text.
    """

    def __init__(
        self, source: FrameSource, *, nominal: Keys, means: Keys, counts_zeros_and_ones: bool
    ) -> None:
        super().__init__(source.frame, source.roles)
        self.averaged = self._among_values("means", means)
        named = self._among_values("nominal", nominal)
        self.counted = {
            key
            for key in self.roles.values
            if key in named or is_nominal(find_column(self.frame, key))
        }
        if counts_zeros_and_ones:
            others = set(self.roles.values) - self.averaged
            self.counted |= {key for key in others if _is_zero_or_one(find_column(self.frame, key))}
        for key in self.counted & self.averaged:
            raise SmoothTestError(
                f"{title_of(key)} is nominal, so it has no mean. Leave it out of means=, or give "
                "it as numbers and leave it out of nominal=."
            )

    def _among_values(self, argument: str, keys: Keys) -> set[Hashable]:
        listed = [spelling_in(self.frame, key) for key in column_list(self.frame, argument, keys)]
        for key in listed:
            if key not in self.roles.values:
                raise SmoothTestError(
                    f"{argument}= names {quote(key)}, which is not among the columns to describe "
                    f"({quote_some(self.roles.values)}). Add it to those, where its row should be."
                )
        return set(listed)

    @cached_property
    def variables(self) -> Variables:
        return Variables.of(
            [
                self._counted(key) if key in self.counted else self._measured(key)
                for key in self.roles.values
            ]
        )

    def findings_on_levels(self, key: Hashable, levels: Sequence[Hashable]) -> Findings:
        if key in self.counted:  # their order does not matter
            return findings_on_labels(levels, title_of(key))
        return super().findings_on_levels(key, levels)

    def _measured(self, key: Hashable) -> ValueColumn:
        values = read_variable(find_column(self.frame, key), key, self.roles)
        if key in self.averaged and values.units.levels:
            raise SmoothTestError(
                f"{title_of(key)} holds ordered levels, which have no mean. Leave it out of "
                "means=, or give it as numbers."
            )
        return values

    def _counted(self, key: Hashable) -> ValueColumn:
        labels = self.labels(key)
        vocabulary = labels.vocabulary
        if labels.count > _MOST_LEVELS:
            raise SmoothTestError(
                f"{title_of(key)} has {labels.count:,} labels, and the limit for counting is "
                f"{_MOST_LEVELS}. Is it an id? Leave it out, or merge the rare labels. If it holds "
                "dates, convert it with pd.to_datetime."
            )
        return ValueColumn(
            floats=np.where(labels.codes < 0, np.nan, labels.codes),
            units=Units(levels=tuple(vocabulary.names.tolist())),
            notes=tuple(filter(None, [*vocabulary.notes, vocabulary.look_alikes])),
        )

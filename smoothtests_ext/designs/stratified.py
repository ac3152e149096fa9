"""This module holds the design in which a row could have had any label of its own stratum."""

from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from typing import Self

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.batch.contrasts import Counts
from ..core.contract.definition import Options
from ..core.contract.exchangeability import DesignWords
from ..findings.column import FindingsColumn, findings_where
from ..findings.designs import STRATA_TOO_FINE
from .base import SettingRows, names_without
from .independent import Independent

# So many lone strata, with a tenth of the rows, are the mark of a measurement.
_FEWEST_TOO_FINE = 5


class Stratified(Independent):
    """This design scores and permutes each stratum by itself, and adds their sums."""

    permutes_all_rows = False

    def __init__(self, columns: tuple[Hashable, ...]) -> None:
        self._columns = columns
        self.names = ", ".join(map(str, columns))

    @property
    def words(self) -> DesignWords:
        stratified = f"stratified by {self.names}"
        return DesignWords(
            columns=self._columns,
            qualifiers=(stratified,),
            footers=(stratified,),
            captions=(f"{stratified}, drawn pooled",),
            after_null=", within each stratum",
            after_null_of_several=", within each stratum",
            after_median=" (all strata)",
            after_finding=" (in at least one stratum)",
        )

    def within(self, factor: Hashable) -> Self:
        design = copy(self)
        design.names = names_without(self._columns, factor)
        return design

    def stratum_weight(self, weight: float) -> float:
        return weight

    def check(self, options: Options) -> None:
        options.test.accepts.require("strata")
        if options.bandwidth == "bootstrap":
            raise SmoothTestError(
                "bandwidth='bootstrap' is defined without strata only. Use bandwidth='auto'."
            )

    def findings_on_counts(self, counts: Counts) -> FindingsColumn:
        are_many = counts.n_lone_strata >= _FEWEST_TOO_FINE
        lose_a_tenth = 10 * counts.n_lone_rows >= counts.n_used + counts.n_lone_rows
        return findings_where({STRATA_TOO_FINE: are_many & lose_a_tenth})

    def words_for(self, n_strata: int) -> DesignWords:
        if n_strata == 1:
            return self.words
        return replace(
            self.words,
            estimate="constant {shift} that is assumed in every stratum, taken where z = 0",
            short_estimate="{shift} common to the strata",
            average="{estimate}, averaged over the strata",
        )

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        return [["Strata", self.names]]

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        return [["Strata", f"{self.names} ({counts.n_strata[0]:,} used)"]]

    def scope(self, counts: Counts) -> list[str]:
        return ["over all strata"] if counts.n_strata[0] > 1 else []

    def sums_over_strata(self, n_strata: int) -> bool:
        return n_strata > 1

    def lone_notes(self, n_lone: int, n_lone_rows: int) -> list[str]:
        if n_lone == 0:
            return []
        strata = "1 stratum holds" if n_lone == 1 else f"{n_lone:,} strata hold"
        return [
            f"{strata} one group only and cannot add to the test. "
            f"Rows dropped for that: {n_lone_rows:,}."
        ]

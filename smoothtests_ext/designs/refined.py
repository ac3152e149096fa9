"""This module holds what the designs of clusters and of covariates share.

Each refines another design of independent groups.
"""

from abc import abstractmethod
from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from typing import Self

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.batch.cells import Cells
from ..core.batch.contrasts import Counts
from ..core.batch.observations import Codes, Observations
from ..core.batch.samples import Samples
from ..core.contract.definition import Estimation, Options
from ..core.contract.exchangeability import DesignWords
from ..findings.column import FindingsColumn
from ..power.error_study import ErrorStudy
from ..power.study import Study
from .base import SettingRows
from .independent import Independent


class Refined(Independent):
    """A refined design permutes the labels among `Portions`, and leaves the rest to its `base`."""

    permutes_all_rows = False
    argument: str  # that asks for it

    def __init__(self, base: Independent) -> None:
        self.base = base

    @abstractmethod
    def refine(self, words: DesignWords) -> DesignWords:
        """Return the base's words, with this design's own added."""

    @property
    def words(self) -> DesignWords:
        return self.refine(self.base.words)

    def words_for(self, n_strata: int) -> DesignWords:
        return self.refine(self.base.words_for(n_strata))

    def within(self, factor: Hashable) -> Self:
        design = copy(self)
        design.base = self.base.within(factor)
        return design

    def gather(self, cells: Cells) -> Samples:
        samples = super().gather(cells)
        rows = replace(samples.rows, covariates=())  # the portions' fit has all that is needed
        return replace(samples, rows=rows, portions=self.portions(cells))

    def check(self, options: Options) -> None:
        options.test.accepts.require(self.argument)
        if options.method == "published":
            raise SmoothTestError(
                f"The paper's moments and its bootstrap do not allow for {self.argument}=. Use "
                "method='auto' and bandwidth='auto'."
            )
        self.base.check(options)

    def study(self, estimation: Estimation, alignment: float) -> Study:
        return ErrorStudy(estimation)

    def stratum_weight(self, weight: float) -> float:
        return self.base.stratum_weight(weight)

    def planned_sizes(self, counts: Counts) -> tuple[int, int]:
        return self.base.planned_sizes(counts)

    def as_planned(self, sizes: tuple[int, int]) -> tuple[int, int]:
        return self.base.as_planned(sizes)

    def linked_rows(self, observations: Observations) -> Codes | None:
        return self.base.linked_rows(observations)

    @property
    def count_names(self) -> tuple[str, ...]:
        return self.base.count_names

    def findings_on_counts(self, counts: Counts) -> FindingsColumn:
        return self.base.findings_on_counts(counts)

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        return self.base.setting(counts, variance_removed)

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        return self.base.setting_of_table(variance_removed)

    def scope(self, counts: Counts) -> list[str]:
        return self.base.scope(counts)

    def sums_over_strata(self, n_strata: int) -> bool:
        return self.base.sums_over_strata(n_strata)

    def sizes_in_words(self, sizes: tuple[int, int]) -> str:
        return self.base.sizes_in_words(sizes)

    def lone_notes(self, n_lone: int, n_lone_rows: int) -> list[str]:
        return self.base.lone_notes(n_lone, n_lone_rows)

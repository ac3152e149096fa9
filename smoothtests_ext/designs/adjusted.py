"""This module fits the scores to covariates, and permutes the labels among what is left."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Self

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.batch.cells import Cells
from ..core.batch.contrasts import Counts
from ..core.batch.covariates import with_covariates
from ..core.batch.fit_limits import n_regressors
from ..core.batch.portions import Portions
from ..core.contract.definition import Options
from ..core.contract.exchangeability import DesignWords
from .base import SettingRows, names_without
from .independent import Independent
from .refined import Refined


class Adjusted(Refined):
    """An adjusted design regresses the scores of its base's rows or clusters on covariates."""

    argument = "covariates"

    def __init__(
        self,
        base: Independent,
        columns: tuple[Hashable, ...],
        n_labels: tuple[int, ...],
        *,
        by_ranks: bool,
    ) -> None:
        """Adjust the `base` design for the covariates in `columns`.

        `n_labels` has each nominal covariate's number of labels, and 0 for the others.
        """
        super().__init__(base)
        self._columns = columns
        self.names = ", ".join(map(str, columns))
        self.n_fitted = n_regressors(n_labels)
        self._by_ranks = by_ranks
        how = "by its ranks" if by_ranks else "as a straight line"
        self.entries_by_column = {
            key: f"{key} as {count} labels" if count else f"{key} {how}"
            for key, count in zip(columns, n_labels, strict=True)
        }

    def within(self, factor: Hashable) -> Self:
        design = super().within(factor)
        design.names = names_without(self._columns, factor)
        design.entries_by_column = {
            key: text for key, text in self.entries_by_column.items() if key != factor
        }
        return design

    @property
    def _entered(self) -> list[str]:
        return ["Entered", "; ".join(self.entries_by_column.values()) or "none"]

    def portions(self, cells: Cells) -> Portions:
        portions = self.base.portions(cells) or Portions.of_rows(cells)
        return with_covariates(portions, cells, by_ranks=self._by_ranks)

    def check(self, options: Options) -> None:
        super().check(options)
        if options.method == "exact":
            raise SmoothTestError(
                "method='exact' is not defined with covariates=, since the tail rests on an "
                "estimated allowance for their imbalance. Use method='auto'."
            )

    def refine(self, words: DesignWords) -> DesignWords:
        adjusted = f"adjusted for {self.names}"
        return replace(
            words,
            covariates=self._columns,
            estimate=f"adjusted {words.estimate or '{shift} at which z = 0'}",
            short_estimate=f"adjusted {words.short_estimate or '{shift}'}",
            average=f"adjusted {words.average}",
            qualifiers=(*words.qualifiers, adjusted),
            captions=(*words.captions, f"{adjusted}, drawn unadjusted"),
            after_null=f"{words.after_null}, at equal covariates",
            after_null_of_several=f"{words.after_null_of_several}, at equal covariates",
            after_median=f"{words.after_median}, unadjusted",
            before_median="unadjusted ",
            before_superiority=f"unadjusted, {words.before_superiority}",
        )

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        row = self._row(f"{variance_removed:.0%}")
        if math.isnan(variance_removed):  # a model gives no such figure
            row = ["Covariates", self.names]
        return [*super().setting(counts, variance_removed), row, self._entered]

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        rows = super().setting_of_table(variance_removed)
        if variance_removed.size == 0:
            return [*rows, ["Covariates", self.names], self._entered]
        ends = (f"{end:.0%}" for end in (variance_removed.min(), variance_removed.max()))
        row = self._row(" to ".join(dict.fromkeys(ends)))
        return [*rows, [row[0], f"{row[1]}; the groups' own figures are unadjusted"], self._entered]

    def _row(self, share: str) -> list[str]:
        variance = "scores' variance" if self._by_ranks else "variance"
        return ["Covariates", f"{self.names}, which removed {share} of the {variance}"]

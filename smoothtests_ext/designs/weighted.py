"""This module holds the designs in which rows have weights, or stand for several equal rows."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats, starts_of
from ..core.batch.cells import Cells
from ..core.batch.contrasts import Counts
from ..core.batch.portions import Portions
from ..core.batch.samples import Samples
from ..core.batch.weighing import scaled_to
from ..core.contract.definition import Options
from ..core.contract.exchangeability import DesignWords
from ..core.estimation.regressed_superiority import superiority_in_any_design
from ..core.estimation.superiority import Superiority
from ..findings.column import FindingsColumn, findings_where, merged
from ..findings.designs import FEW_WEIGHTS_DECIDE, TOO_RARE_FOR_LARGE_SAMPLES
from .base import SettingRows
from .independent import Independent
from .refined import Refined

# A few weights decide where they leave under a fifth of the rows, or under 10 and two thirds.
_LEAST_SHARE = 0.2
_FEWEST_EFFECTIVE = 10
_FEWEST_TELLING = 50


def _with_mean_weight_one(cells: Cells) -> Cells:
    return replace(cells, rows=scaled_to(cells.rows, cells.n_values, cells.n_values))


def _fewest_telling_rows(cells: Cells) -> Floats:
    """Return how many events, or values off the commonest one, each smallest arm expects."""
    rows = cells.rows
    assert rows.repeats is not None
    slots = cells.segment_slots.repeat(cells.segment_sizes)
    fewest = np.empty(cells.n_values.size)
    for at, (start, size) in enumerate(zip(starts_of(cells.n_values), cells.n_values, strict=True)):
        own = slice(start, start + size)
        counts = rows.repeats[own]
        by_value = np.bincount(np.unique(rows.values[own], return_inverse=True)[1], counts)
        n_telling = counts.sum() - by_value.max()
        if rows.observed is not None:
            n_telling = min(n_telling, counts @ rows.observed[own])
        by_arm = np.bincount(slots[own], counts)
        fewest[at] = n_telling * by_arm[by_arm > 0].min() / counts.sum()
    return fewest


class Weighted(Refined):
    """Rows of unlike weights cannot be permuted, so this design always takes the sandwich."""

    argument = "weights"
    _why_not_permuted = "is not valid where their weights differ"

    def __init__(self, base: Independent, column: Hashable) -> None:
        super().__init__(base)
        self._column = column

    def gather(self, cells: Cells) -> Samples:
        return super().gather(_with_mean_weight_one(cells))

    def portions(self, cells: Cells) -> Portions:
        portions = self.base.portions(cells) or Portions.of_rows(cells)
        return replace(
            portions,
            is_permuted=np.zeros_like(portions.is_permuted),
            counts_rows=True,
            weights=_with_mean_weight_one(cells).rows.weights,
            repeats=cells.rows.repeats,
        )

    def check(self, options: Options) -> None:
        super().check(options)
        if options.method in ("exact", "monte-carlo"):
            raise SmoothTestError(
                f"method={options.method!r} permutes the rows, which {self._why_not_permuted}. Use "
                "method='auto'."
            )

    def check_plans(self) -> None:
        raise SmoothTestError(
            "A plan would need the weights of a study that has not been made. Plan from a test "
            "without weights=, and multiply its sizes by this study's rows over its effective size."
        )

    def refine(self, words: DesignWords) -> DesignWords:
        weighted = f"weighted by {self._column}"
        return replace(
            words,
            assumption=f"{words.assumption}, and the weights as known",
            plain_tail="t tail",
            bands="no bands: rows are weighted",
            qualifiers=(*words.qualifiers, weighted),
            footers=(*words.footers, weighted),
            captions=(*words.captions, f"{weighted}, but points and counts are of rows"),
            before_median="weighted ",
            after_median=words.after_median.replace(" of rows", "") + ", weighted",
            before_superiority="weighted, ",
        )

    def superiority(self, raw: Samples) -> Superiority | None:
        if raw.n_strata()[0] > 1 or raw.n_censored()[0]:
            return None
        return superiority_in_any_design(raw)

    @property
    def count_names(self) -> tuple[str, ...]:
        return (*self.base.count_names, "effective")

    def findings_on_counts(self, counts: Counts) -> FindingsColumn:
        least = np.maximum(
            _LEAST_SHARE * counts.sizes, np.minimum(_FEWEST_EFFECTIVE, 2 / 3 * counts.sizes)
        )
        decide = findings_where(
            {FEW_WEIGHTS_DECIDE: np.asarray((counts.effective < least).any(axis=1))}
        )
        return merged(super().findings_on_counts(counts), decide)

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        return [*super().setting(counts, variance_removed), self._row()]

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        return [*super().setting_of_table(variance_removed), self._row()]

    def _row(self) -> list[str]:
        return [
            "Weights",
            f"{self._column}; n and any events count rows, and the effective size is Kish's",
        ]


class Counted(Weighted):
    """Rows that stand for too many to repeat take the sandwich that those many would give."""

    _why_not_permuted = "these counts are too many for"

    def __init__(self, base: Independent, column: Hashable, *, needs_many: bool) -> None:
        """Keep the column. A test `needs_many` telling rows unless its form is the same for few."""
        super().__init__(base, column)
        self._needs_many = needs_many

    def portions(self, cells: Cells) -> Portions:
        portions = super().portions(cells)
        if not self._needs_many and cells.n_slots == 2 and cells.observed is None:
            return portions
        are_rare = _fewest_telling_rows(cells) < _FEWEST_TELLING
        found = findings_where({TOO_RARE_FOR_LARGE_SAMPLES: are_rare})
        return replace(portions, findings=merged(portions.findings, found))

    def check_plans(self) -> None:
        raise SmoothTestError(
            "A plan resamples the rows, and these counts are too many to repeat. Plan from a "
            "random part of them."
        )

    def refine(self, words: DesignWords) -> DesignWords:
        return words

    @property
    def count_names(self) -> tuple[str, ...]:
        return ()

    def _row(self) -> list[str]:
        return ["Counts", f"{self._column}; too many to repeat, so p is of the large-sample form"]

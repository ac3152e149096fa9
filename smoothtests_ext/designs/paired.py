"""This module holds the designs of repeated measures.

A subject's values could have had each other's labels.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats, Ints, starts_of
from ..core.batch.base import Batch
from ..core.batch.cells import Cells
from ..core.batch.contrasts import Counts
from ..core.batch.differences import Differences
from ..core.batch.observations import Codes, Observations
from ..core.batch.portions import Portions
from ..core.batch.rows import Rows
from ..core.batch.samples import Samples
from ..core.contract.abilities import HasPairedForm
from ..core.contract.definition import Definition, Estimation
from ..core.contract.effects import Effect
from ..core.contract.exchangeability import DesignWords, ScoredBatch
from ..core.contract.phrasing import Phrasing
from ..core.descriptive.description import Description, describe
from ..core.estimation.paired_superiority import PairedSuperiority
from ..core.null.signs import SignLaw
from ..findings.column import FindingsColumn, findings_where
from ..findings.values import ZERO_OVER_ZERO, ZEROS_IN_A_RATIO
from ..power.paired_pilot import PairedPilot
from ..power.study import PilotStudy, Study
from .base import ArmValues, Design, SettingRows

_FEWEST_PAIRS = 2


class Paired(Design):
    """A paired design of two arms changes the sign of each difference at random.

    The raw data are `Samples` of one cell each, whose two groups are matched by position.
    """

    allows_repeats = False
    has_own_test_of_two = True

    def __init__(self, subject: Hashable) -> None:
        self._subject = subject

    @property
    def words(self) -> DesignWords:
        return DesignWords(
            columns=(self._subject,),
            assumption="the subjects are taken as independent of each other",
            advice="",
            cure_for_ties="Use the tost of mean, or for a yes/no outcome that of proportion.",
            footers=(f"matched by {self._subject}",),
            effect_size="Kendall's W",
            after_null_of_several=", within each subject",
            after_title_of_several=" within subjects",
            before_superiority="within a pair, ",
        )

    def fewest_arms(self, n_arms: int) -> int:
        return n_arms

    def gather(self, cells: Cells) -> Batch:
        return Samples.of_cells(cells).pooled().without_round_off()

    def batch(self, raw: Any, effect: Effect) -> Batch:
        group, reference = raw.with_values(effect.on_scale(raw.values)).by_slot()
        return Differences.of(group, reference, raw.n_group, effect.between_infinities)

    def law(self, scored: ScoredBatch) -> SignLaw:
        return SignLaw(scored.parts)

    def describe(self, raw: Any) -> Description:
        group, reference = raw.by_slot()
        won = (group > reference) + (group == reference) / 2
        share_won = np.add.reduceat(won, starts_of(raw.n_group)) / raw.n_group
        return replace(describe(raw), prob_superior=share_won)

    def superiority(self, raw: Any) -> PairedSuperiority:
        return PairedSuperiority.of(*raw.by_slot())

    def form_of(self, test: Definition) -> Definition:
        if not isinstance(test, HasPairedForm):
            raise SmoothTestError(
                f"subject= does not apply to the {test.name} test, which has no paired form. Use "
                "the median, Wilcoxon, mean or proportion test."
            )
        return test.for_pairs()

    def check_against_rest(self) -> None:
        raise SmoothTestError(
            "pairs='rest' has no partner within a subject, so it does not go with subject=. "
            "Name the pairs, or a reference=."
        )

    def arms(self, raw: Any, names: Sequence[Hashable]) -> list[ArmValues]:
        return [
            ArmValues(name=name, rows=Rows(values=values), subjects=np.arange(values.size))
            for name, values in zip(names, raw.by_slot(), strict=True)
        ]

    def subjects(self, strata: Ints) -> Ints:
        return strata

    def linked_rows(self, observations: Observations) -> Codes | None:
        return observations.strata

    def study(self, estimation: Estimation, alignment: float) -> Study:
        pilot = PairedPilot(estimation.batch, alignment)
        return PilotStudy(pilot, estimation.options, float(estimation.outcome.bandwidth[0]))

    def findings_on_zeros(self, raw: Any) -> FindingsColumn:
        group, reference = raw.by_slot()
        starts = starts_of(raw.n_group)
        has_zero = np.logical_or.reduceat((group == 0) | (reference == 0), starts)
        has_two = np.logical_or.reduceat((group == 0) & (reference == 0), starts)
        return findings_where({ZEROS_IN_A_RATIO: has_zero, ZERO_OVER_ZERO: has_two})

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        return [["Pairs", f"matched by {self._subject}; n counts the complete ones"]]

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        used = f"{counts.sizes[0, 0]:,} used, {self.n_lone(counts):,} dropped"
        return [["Pairs", f"{used}; by {self._subject}"]]

    def setting_of_several(self, counts: Counts, variance_removed: float) -> SettingRows:
        return [["Subjects", f"{counts.n_strata[0]:,} used, {self.n_lone(counts):,} dropped"]]

    def scope(self, counts: Counts) -> list[str]:
        return [f"in {counts.sizes[0, 0]:,} pairs"]

    def form_of_several(self, words: Phrasing) -> str:
        return words.repeated_form

    def sizes_in_words(self, sizes: tuple[int, int]) -> str:
        return f"{sizes[0]:,} pairs"

    def lone_notes(self, n_lone: int, n_lone_rows: int) -> list[str]:
        if n_lone == 0:
            return []
        return [f"Subjects dropped because they lack a label or its value: {n_lone:,}."]


class SubjectsAsClusters(Paired):
    """This design serves a test of averages: each subject is a stratum, and a cluster too."""

    def portions(self, cells: Cells) -> Portions:
        portions = Portions.of_rows(cells)
        n_subjects = np.bincount(cells.owner)
        subjects = np.arange(cells.owner.size) - starts_of(n_subjects)[cells.owner]
        return replace(
            portions, clusters=subjects.repeat(cells.cell_sizes), is_permuted=~portions.is_permuted
        )

    def batch(self, raw: Any, effect: Effect) -> Samples:
        ones = np.ones(raw.n_group.sum(), np.intp)
        samples = Samples(
            rows=Rows(values=np.column_stack(raw.by_slot()).ravel()),
            n_group=ones,
            n_reference=ones,
            owner=raw.owner.repeat(raw.n_group),
        )
        return replace(samples, portions=self.portions(samples.as_cells()))


class MatchedArrays(Paired):
    """This design serves pairs that came as arrays, in which each position is a subject."""

    def __init__(self) -> None:
        super().__init__("position")

    def n_lone(self, counts: Counts) -> int:
        """Count the positions that were dropped.

        A position is dropped whole, even if it has no value at all.
        """
        return int(counts.n_dropped[0]) // int(counts.sizes.shape[1])

    def why_untestable(self, labels: Sequence[Hashable], sizes: Sequence[int]) -> str:
        return f"There are too few values: a test needs {_FEWEST_PAIRS} pairs at least."

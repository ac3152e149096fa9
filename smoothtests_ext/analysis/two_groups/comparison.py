"""This module holds one comparison, and computes its results on first use."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy

from ...basics.errors import SmoothTestError
from ...basics.units import Units
from ...core.batch.arrays import Floats
from ...core.batch.base import Batch
from ...core.batch.contrasts import ArmCounts, Contrasts, Counts
from ...core.batch.layout import Layout
from ...core.batch.samples import Samples
from ...core.contract.abilities import ShowsAverages
from ...core.contract.definition import Estimation, Options
from ...core.contract.effects import EffectUnits
from ...core.contract.engine import run_tests
from ...core.contract.exchangeability import DesignWords
from ...core.contract.outcome import Interval, Outcome
from ...core.descriptive.arm_averages import ArmAverages
from ...core.descriptive.arm_statistics import ArmStatistics, describe_arm
from ...core.descriptive.description import Description
from ...core.survival.dropout import censoring_follows_covariates
from ...designs.base import ArmValues, Design
from ...findings.column import FindingsColumn, mark, merged, no_findings
from ...findings.pvalues import FAMILY_CANNOT_REJECT
from ...findings.record import NO_FINDINGS, About, Findings, not_about, refusals_among
from ...findings.survival import CENSORING_FOLLOWS_COVARIATES
from ..common.notes import finding_notes, finding_warnings, refusal_note
from ..common.topic import Topic


@dataclass(frozen=True, kw_only=True)
class InTable:
    """This record holds what a comparison takes from the table of which it is a row."""

    per: dict[Hashable, Hashable]
    p_adjust: str | None
    pvalue_adj: float
    family_size: int
    is_against_rest: bool
    unreachable_below: float  # where adjustment puts alpha out of reach, the least p; else NaN
    pooled: Outcome | None = None  # Dunn's, which then stands for the pair's own


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """A comparison is a batch of one, in the core's units.

    `labels` names the compared group first. Arrays also have `roles`, by which a program knows
    them, whatever names a report gives them.
    """

    labels: tuple[Hashable, Hashable]
    raw: Batch  # as its design gathered it
    counts: Counts
    topic: Topic
    options: Options
    input_warnings: tuple[str, ...] = ()
    in_table: InTable | None = None
    roles: tuple[Hashable, Hashable] | None = None
    _intervals: dict[float, Interval] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        layout: Layout,
        contrast: Contrasts,
        *,
        labels: tuple[Hashable, Hashable],
        topic: Topic,
        options: Options,
        input_warnings: tuple[str, ...] = (),
        in_table: InTable | None = None,
    ) -> "Comparison":
        counts = layout.counts(contrast)
        if not counts.is_testable[0]:
            raise SmoothTestError(topic.design.why_untestable(labels, counts.sizes[0].tolist()))
        return cls(
            labels=labels,
            raw=topic.design.gather(layout.cells(contrast)),
            counts=counts,
            topic=topic,
            options=options,
            input_warnings=input_warnings,
            in_table=in_table,
        )

    def with_options(self, options: Options) -> "Comparison":
        """Return a comparison of the same data under other options.

        Its test is the pair's own, even in Dunn's table.
        """
        in_table = self.in_table and replace(self.in_table, pooled=None)
        return replace(self, options=options, in_table=in_table)

    @property
    def design(self) -> Design:
        return self.topic.design

    @cached_property
    def batch(self) -> Batch:
        """Return the batch that the test runs on."""
        return self.options.batch_of(self.raw)

    @property
    def units(self) -> EffectUnits:
        return self.options.effect.units(self.topic.units)

    @property
    def position_units(self) -> Units:
        return self.options.effect.position_units(self.topic.units)

    @cached_property
    def _own_outcome(self) -> Outcome:
        return run_tests(self.batch, self.options)

    @property
    def pools_ranks(self) -> bool:
        return self.in_table is not None and self.in_table.pooled is not None

    @property
    def outcome(self) -> Outcome:
        if self.in_table and self.in_table.pooled is not None:
            return self.in_table.pooled
        return self._own_outcome

    def run(self) -> list[str]:
        """Run the test now, and return the warnings that the outcome earns."""
        findings = self.outcome.findings[0]
        if refusals_among(findings):
            longest = self.outcome.longest_horizon[0]
            raise SmoothTestError(refusal_note(findings, self.options, longest, self.topic.units))
        findings |= self.design.findings_on_counts(self.counts)[0]
        return finding_warnings(findings, self.options)

    @property
    def sizes(self) -> tuple[int, int]:
        """Return the sizes of the group and the reference, which is 0 for a single sample."""
        n_group, *others = self.counts.sizes[0].tolist()
        return n_group, sum(others)

    @property
    def is_censored(self) -> bool:
        return bool(self.counts.events.sum() < self.counts.sizes.sum())

    @property
    def design_words(self) -> DesignWords:
        return self.design.words_for(int(self.counts.n_strata[0]))

    @property
    def arm_counts(self) -> list[ArmCounts]:
        return self.counts.of_arms()

    @property
    def sums_over_strata(self) -> bool:
        return self.design.sums_over_strata(int(self.counts.n_strata[0]))

    @cached_property
    def description(self) -> Description:
        """Describe the values as they were given, before any change of scale."""
        return self.estimation.description_of(self.raw)

    @cached_property
    def positions(self) -> dict[str, Floats]:
        return self.options.test.positions(self.raw, self.options)

    @cached_property
    def estimation(self) -> Estimation:
        return self.options.test.estimation(self.batch, self.options, self._own_outcome)

    def superiority_ends(self, alpha: float) -> tuple[float, float] | None:
        """Return the ends of the interval for the probability of superiority.

        Return None where the design or censoring allows no interval.
        """
        superiority = self.design.superiority(self.raw)
        if superiority is None:
            return None
        low, high = superiority.ends(-scipy.special.ndtri(alpha / 2))
        return float(low[0]), float(high[0])

    @property
    def estimate(self) -> float:
        return float(self.estimation.estimate[0])

    def ends(self, alpha: float) -> tuple[float, float]:
        if alpha not in self._intervals:
            self._intervals[alpha] = self.estimation.interval(alpha)
        return float(self._intervals[alpha].low[0]), float(self._intervals[alpha].high[0])

    @property
    def keys(self) -> tuple[Hashable, Hashable]:
        """Return the two labels as a result's attributes and frames give them."""
        return self.roles or self.labels

    def arms(self) -> list[ArmValues]:
        """Return each arm's values, with the compared group first.

        A single sample has no second arm.
        """
        return self.design.arms(self.raw, self.labels)

    def groups(self, alpha: float) -> ArmStatistics:
        return statistics_of(self.arms(), alpha)

    def averages(self, alpha: float) -> ArmAverages | None:
        return averages_of(self.arms(), self.options, alpha)

    def findings(self, alpha: float) -> Findings:
        """Return the findings on the test, on its interval at `alpha` and on the groups' shapes."""
        self.ends(alpha)
        of_interval: Findings = self._intervals[alpha].findings[0]
        if self.pools_ranks:
            of_interval = not_about(About.OWN_PVALUE, of_interval)
        return of_interval.union(self.findings_without_interval)

    @cached_property
    def findings_without_interval(self) -> Findings:
        """Return the findings on the test and on the data, which are quick to find."""
        findings = NO_FINDINGS.union(
            self.outcome.findings[0],
            data_findings(self.design, self.raw, self.batch, self.options, self.outcome)[0],
            level_findings(self.design, self.raw, self.options, self.outcome)[0],
            self.design.findings_on_counts(self.counts)[0],
        )
        if self.in_table and not math.isnan(self.in_table.unreachable_below):
            findings |= {FAMILY_CANNOT_REJECT}
        return findings

    def notes(self, alpha: float, leaving_out: About | None = None) -> tuple[str, ...]:
        findings = self.findings(alpha)
        if leaving_out:
            findings = not_about(leaving_out, findings)
        smallest = self.outcome.smallest_pvalue[0]
        if self.in_table and FAMILY_CANNOT_REJECT in findings:
            smallest = self.in_table.unreachable_below
        return (
            *self.topic.notes,
            *self.design.lone_notes(self.design.n_lone(self.counts), self.counts.n_lone_rows[0]),
            *finding_notes(findings, self.options, smallest, alpha),
        )


def statistics_of(arms: list[ArmValues], alpha: float) -> ArmStatistics:
    described = [describe_arm(arm.rows, alpha) for arm in arms]
    return ArmStatistics.join(described)


def averages_of(arms: list[ArmValues], options: Options, alpha: float) -> ArmAverages | None:
    """Return each arm's mean or share, or None if the test's reports show medians."""
    test = options.test
    if not isinstance(test, ShowsAverages):
        return None
    return ArmAverages.join(
        [
            test.average_of(arm.rows, options, alpha) if arm.values.size else ArmAverages.unknown(1)
            for arm in arms
        ]
    )


def data_findings(
    design: Design, raw: Batch, batch: Batch, options: Options, outcome: Outcome
) -> FindingsColumn:
    """Return the findings on data that do not suit the test or its scale.

    The `batch` was made from `raw`.
    """
    findings = options.test.misfits(batch, outcome)
    if design.n_fitted and isinstance(batch, Samples) and not options.test.is_a_model:
        mark(findings, censoring_follows_covariates(batch), CENSORING_FOLLOWS_COVARIATES)
    if isinstance(raw, Samples) and raw.rows.entries is not None:  # reports show the pooled curves
        findings = merged(findings, design.findings_on_rows(raw.pooled().as_cells()))
    if options.effect.takes_logarithms:
        return merged(findings, design.findings_on_zeros(raw))
    return findings


def level_findings(
    design: Design, raw: Batch, options: Options, outcome: Outcome
) -> FindingsColumn:
    """Find the kinds of outcome that make a test's estimate misleading."""
    if options.test.accepts.needs_events or isinstance(options.test, ShowsAverages):
        return no_findings(len(raw))
    is_rejected = (outcome.pvalue <= options.alpha) & (options.null_shift == 0)
    return design.findings_on_levels(raw, np.where(is_rejected, outcome.side, 0))

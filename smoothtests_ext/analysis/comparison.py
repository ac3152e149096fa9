"""One comparison that was run, and what is computed from it on first use."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats, Ints, starts_of
from ..core.batch.base import Batch
from ..core.batch.layout import Counts
from ..core.batch.samples import Samples
from ..core.definition import Estimation, Options
from ..core.effects import EffectUnits
from ..core.engine import run_tests
from ..core.estimation.arm_statistics import ArmStatistics, describe_groups
from ..core.estimation.description import Description
from ..core.estimation.superiority import Superiority
from ..core.outcome import REFUSALS, Finding, Interval, Outcome, flags
from .notes import finding_notes, finding_warnings, strata_notes, why_untestable
from .topic import Topic


@dataclass(frozen=True)
class InTable:
    """What a row has from its table."""

    per: dict[Hashable, Hashable]
    p_adjust: str | None
    pvalue_adj: float
    family_size: int
    unreachable_below: float  # where adjustment puts alpha out of reach, the least p; else NaN


@dataclass(frozen=True, eq=False)
class Comparison:
    """A batch of one, in the core's units. `labels` names the compared group first."""

    labels: tuple[Hashable, Hashable]
    raw: Samples
    counts: Counts
    topic: Topic
    options: Options
    in_table: InTable | None = None
    _intervals: dict[float, Interval] = field(default_factory=dict, init=False)

    @cached_property
    def batch(self) -> Batch:
        """What the test runs on."""
        return self.options.batch_of(self.raw)

    @property
    def units(self) -> EffectUnits:
        return self.options.effect.units(self.topic.units)

    @cached_property
    def outcome(self) -> Outcome:
        return run_tests(self.batch, self.options)

    def run(self) -> list[str]:
        """Test now, and give the warnings that this earns."""
        findings = int(self.outcome.findings[0])
        if findings & REFUSALS:
            raise SmoothTestError(" ".join(finding_notes(findings, self.options)))
        if self.topic.strata and self.counts.has_fine_strata()[0]:
            findings |= Finding.STRATA_TOO_FINE
        return finding_warnings(findings, self.options, self.topic.strata)

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.counts.n_group[0]), int(self.counts.n_reference[0])

    @cached_property
    def description(self) -> Description:
        """Of the values as they were given."""
        return self.estimation.description_of(self.raw)

    @cached_property
    def positions(self) -> dict[str, Floats]:
        return self.options.test.positions(self.raw, self.options)

    @cached_property
    def estimation(self) -> Estimation:
        return self.options.test.estimation(self.batch, self.options, self.outcome)

    def superiority_ends(self, alpha: float) -> tuple[float, float] | None:
        """None with strata, censoring or pairs."""
        if self.counts.n_strata[0] > 1 or self.raw.n_censored()[0] or self.raw.paired:
            return None
        low, high = Superiority.of(self.raw).ends(-scipy.special.ndtri(alpha / 2))
        return float(low[0]), float(high[0])

    @property
    def estimate(self) -> float:
        return float(self.estimation.estimate[0])

    def ends(self, alpha: float) -> tuple[float, float]:
        if alpha not in self._intervals:
            self._intervals[alpha] = self.estimation.interval(alpha)
        return float(self._intervals[alpha].low[0]), float(self._intervals[alpha].high[0])

    def groups(self, alpha: float) -> ArmStatistics:
        return describe_groups(self.raw, alpha).take(self.sides)

    @property
    def sides(self) -> Ints:
        """A single sample has no reference to show."""
        return np.flatnonzero(self.sizes)

    def findings(self, alpha: float) -> int:
        """Of the test, of the interval at that level, and of the groups' shapes."""
        self.ends(alpha)
        findings = int(self.outcome.findings[0] | self._intervals[alpha].findings[0])
        return findings | self._data_findings

    @cached_property
    def _data_findings(self) -> int:
        findings = int(data_findings(self.raw, self.batch, self.options, self.outcome)[0])
        if self.topic.strata and self.counts.has_fine_strata()[0]:
            findings |= Finding.STRATA_TOO_FINE.value
        if self.in_table and not math.isnan(self.in_table.unreachable_below):
            findings |= Finding.FAMILY_CANNOT_REJECT.value
        return findings

    def notes(self, alpha: float, leaving_out: int = 0) -> tuple[str, ...]:
        findings = self.findings(alpha)
        smallest = self.outcome.smallest_pvalue[0]
        if self.in_table and findings & Finding.FAMILY_CANNOT_REJECT:
            smallest = self.in_table.unreachable_below
        return (
            *self.topic.notes,
            *strata_notes(
                self.counts.n_lone_strata[0], self.counts.n_lone_rows[0], self.raw.paired
            ),
            *finding_notes(
                findings & ~int(leaving_out), self.options, smallest, self.topic.strata, alpha
            ),
        )


def data_findings(raw: Samples, batch: Batch, options: Options, outcome: Outcome) -> Ints:
    """Where the data do not suit the test or its scale. The `batch` was made from `raw`."""
    findings = options.test.misfits(batch, outcome)
    return findings | _findings_on_zeros(raw) if options.effect.takes_logarithms else findings


def _findings_on_zeros(raw: Samples) -> Ints:
    if raw.paired:
        group, reference = raw.matched()
        n_void = np.add.reduceat((group == 0) & (reference == 0), starts_of(raw.n_group))
    else:
        starts = np.column_stack([raw.starts, raw.starts + raw.n_group]).ravel()
        side_has_zeros = np.logical_or.reduceat(raw.values == 0, starts)
        n_void = raw.total(side_has_zeros[::2] & side_has_zeros[1::2])
    has_zeros = raw.total(np.logical_or.reduceat(raw.values == 0, raw.starts)) > 0
    return flags({Finding.ZEROS_IN_A_RATIO: has_zeros, Finding.ZERO_OVER_ZERO: n_void > 0})


def require_testable(
    labels: tuple[Hashable, Hashable], counts: Counts, columns: Sequence[Hashable] = ()
) -> None:
    if not counts.can_be_tested()[0]:
        sizes = counts.n_group[0], counts.n_reference[0]
        raise SmoothTestError(why_untestable(*labels, *sizes, columns))

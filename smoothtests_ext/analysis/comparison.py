"""One comparison that was run, and what is computed from it on first use."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats, Ints
from ..core.batch.layout import Counts
from ..core.batch.samples import Samples
from ..core.definition import EffectUnits, Estimation, Options
from ..core.engine import run_tests
from ..core.estimation.description import Description, describe
from ..core.estimation.groups import GroupFigures, describe_groups
from ..core.estimation.spreads import spreads_differ
from ..core.estimation.superiority import Superiority
from ..core.outcome import REFUSALS, Finding, Interval, Outcome
from .notes import finding_notes, finding_warnings, strata_notes, why_untestable
from .subject import Subject


@dataclass(frozen=True)
class InTable:
    """What a row has from its table."""

    per: dict[Hashable, Hashable]
    p_adjust: str | None
    pvalue_adj: float
    family_size: int


@dataclass(frozen=True, eq=False)
class Comparison:
    """A batch of one, in the core's units. `labels` names the compared group first."""

    labels: tuple[Hashable, Hashable]
    raw: Samples
    counts: Counts
    subject: Subject
    options: Options
    in_table: InTable | None = None
    _intervals: dict[float, Interval] = field(default_factory=dict, init=False)

    @cached_property
    def samples(self) -> Samples:
        """On the test's scale."""
        return self.options.on_scale(self.raw)

    @property
    def units(self) -> EffectUnits:
        return self.options.units(self.subject.units)

    @cached_property
    def outcome(self) -> Outcome:
        return run_tests(self.samples, self.options)

    def run(self) -> list[str]:
        """Test now, and give the warnings that this earns."""
        findings = int(self.outcome.findings[0])
        if findings & REFUSALS:
            raise SmoothTestError(" ".join(finding_notes(findings, self.options)))
        return finding_warnings(findings, self.options)

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.counts.n_group[0]), int(self.counts.n_reference[0])

    @cached_property
    def description(self) -> Description:
        """Of the values as they were given."""
        return self.estimation.description if self.samples is self.raw else describe(self.raw)

    @cached_property
    def positions(self) -> dict[str, Floats]:
        return self.options.test.positions(self.raw, self.options)

    @cached_property
    def estimation(self) -> Estimation:
        return self.options.test.estimation(self.samples, self.options, self.outcome)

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

    def groups(self, alpha: float) -> GroupFigures:
        return describe_groups(self.raw, alpha).take(self.sides)

    @property
    def sides(self) -> Ints:
        """A single sample has no reference to show."""
        return np.flatnonzero(self.sizes)

    def findings(self, alpha: float) -> int:
        """Of the test, of the interval at that level, and of the groups' shapes."""
        self.ends(alpha)
        findings = int(self.outcome.findings[0] | self._intervals[alpha].findings[0])
        return findings | int(data_findings(self.raw, self.samples, self.options)[0])

    def notes(self, alpha: float, leaving_out: int = 0) -> tuple[str, ...]:
        findings = self.findings(alpha)
        smallest, is_stratified = self.outcome.smallest_pvalue[0], bool(self.subject.strata)
        return (
            *self.subject.notes,
            *strata_notes(
                self.counts.n_lone_strata[0], self.counts.n_lone_rows[0], self.raw.paired
            ),
            *finding_notes(
                findings & ~int(leaving_out), self.options, smallest, is_stratified, alpha
            ),
        )


def data_findings(raw: Samples, samples: Samples, options: Options) -> Ints:
    """Where the data do not suit the test. `samples` are the `raw` ones on its scale."""
    findings = np.zeros(len(samples), np.intp)
    if options.is_ratio:
        n_zeros = raw.total(np.add.reduceat(raw.values == 0, raw.starts, dtype=np.intp))
        findings |= Finding.ZEROS_IN_A_RATIO.value * (n_zeros > 0)
    if options.test.assumes_one_shape:
        looks_paired = (samples.total(samples.sizes > 2) == 0) & (samples.n_censored() == 0)
        findings |= Finding.LOOKS_PAIRED.value * looks_paired
        findings |= Finding.SPREADS_DIFFER.value * spreads_differ(samples)
    return findings


def require_testable(labels: tuple[Hashable, Hashable], counts: Counts) -> None:
    if not counts.can_be_tested()[0]:
        raise SmoothTestError(why_untestable(*labels, counts.n_group[0], counts.n_reference[0]))

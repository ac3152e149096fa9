"""One comparison that was run, and what is computed from it on first use."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..basics import checks
from ..basics.errors import SmoothTestError, warn_once
from ..core.batch.arrays import Floats
from ..core.batch.layout import Counts
from ..core.batch.samples import Samples
from ..core.definition import Options
from ..core.engine import run_tests
from ..core.estimation.description import Description, describe
from ..core.estimation.estimation import Estimation
from ..core.estimation.groups import GroupFigures, describe_groups
from ..core.estimation.inversion import Interval, run_at_shifts
from ..core.outcome import REFUSALS, Outcome
from .notes import finding_notes, finding_warnings, strata_notes, why_untestable
from .subject import Subject


@dataclass(frozen=True, eq=False)
class Comparison:
    """A batch of one, in the core's units. `labels` names the compared group first."""

    labels: tuple[Hashable, Hashable]
    samples: Samples
    counts: Counts
    subject: Subject
    options: Options
    _intervals: dict[float, Interval] = field(default_factory=dict)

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
        return describe(self.samples)

    @cached_property
    def estimation(self) -> Estimation:
        return Estimation(self.samples, self.options, self.outcome, self.description)

    @property
    def estimate(self) -> float:
        return float(self.estimation.estimate[0])

    def level(self, alpha: float | None) -> float:
        level = self.options.alpha if alpha is None else checks.probability("alpha", alpha)
        if level > 0.5:
            warn_once([f"alpha={level:g} is an error rate. For a 95% interval pass alpha=0.05."])
        return level

    def ends(self, alpha: float) -> tuple[float, float]:
        if alpha not in self._intervals:
            self._intervals[alpha] = self.estimation.interval(alpha)
        return float(self._intervals[alpha].low[0]), float(self._intervals[alpha].high[0])

    def groups(self, alpha: float) -> GroupFigures:
        return describe_groups(self.samples, self.subject.has_events, alpha)

    def notes(self, alpha: float) -> tuple[str, ...]:
        self.ends(alpha)
        findings = int(self.outcome.findings[0] | self._intervals[alpha].findings[0])
        smallest, is_stratified = self.outcome.smallest_pvalue[0], bool(self.subject.strata)
        return (
            *self.subject.notes,
            *strata_notes(self.counts.n_lone_strata[0], self.counts.n_lone_rows[0]),
            *finding_notes(findings, self.options, smallest, is_stratified),
        )

    def pvalues_at(self, shifts: Floats) -> Floats:
        first, side = np.zeros(len(shifts), np.intp), np.full(len(shifts), self.options.side)
        return run_at_shifts(self.samples, self.options, self.outcome, first, shifts, side).pvalue


def require_testable(labels: tuple[Hashable, Hashable], counts: Counts) -> None:
    if not counts.can_be_tested()[0]:
        raise SmoothTestError(why_untestable(*labels, counts.n_group[0], counts.n_reference[0]))

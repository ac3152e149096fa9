"""This module holds what the engine reports, with one entry for each comparison."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...findings.column import FindingsColumn, mark, no_findings
from ...findings.record import Finding
from ..batch.arrays import ArrayRecord, Bools, Floats, Ints

METHOD_NAMES = ("", "exact", "approximate", "monte-carlo", "asymptotic", "published", "sandwich")


@dataclass(frozen=True, kw_only=True)
class Outcome(ArrayRecord):
    """An outcome holds what a test gives, with one entry for each comparison."""

    statistic: Floats
    zvalue: Floats
    pvalue: Floats
    log_pvalue: Floats
    bandwidth: Floats
    smallest_pvalue: Floats
    variance_removed: Floats  # the share of the scores' variance that covariates explain
    longest_horizon: Floats  # where the one that was asked for is too late
    side: Ints  # the tail that gave the p-value: +1 for "greater", -1 for "less"
    method: Ints  # an index into METHOD_NAMES
    findings: FindingsColumn

    @classmethod
    def blank(cls, length: int) -> "Outcome":
        return cls(
            statistic=np.full(length, np.nan),
            zvalue=np.full(length, np.nan),
            pvalue=np.full(length, np.nan),
            log_pvalue=np.full(length, np.nan),
            bandwidth=np.full(length, np.nan),
            smallest_pvalue=np.full(length, np.nan),
            variance_removed=np.full(length, np.nan),
            longest_horizon=np.full(length, np.nan),
            side=np.zeros(length, np.intp),
            method=np.zeros(length, np.intp),
            findings=no_findings(length),
        )

    @classmethod
    def in_two_parts(cls, is_apart: Bools, run: Callable[[Ints], "Outcome"]) -> "Outcome":
        """Run the comparisons that are apart, and then the others, and join their outcomes."""
        outcome = cls.blank(is_apart.size)
        for part in (np.flatnonzero(is_apart), np.flatnonzero(~is_apart)):
            if part.size:
                outcome.put(part, run(part))
        return outcome

    def mark(self, where: Ints, finding: Finding) -> None:
        mark(self.findings, where, finding)


@dataclass(frozen=True, kw_only=True)
class Interval(ArrayRecord):
    """An interval holds each comparison's confidence limits, and the findings about them."""

    low: Floats
    high: Floats
    findings: FindingsColumn

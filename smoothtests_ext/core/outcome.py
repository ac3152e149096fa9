"""What the engine reports, one entry a comparison."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag, auto

import numpy as np

from .batch.arrays import ArrayRecord, Bools, Floats, Ints

METHOD_NAMES = ("", "exact", "approximate", "monte-carlo", "asymptotic", "published")


class Finding(IntFlag):
    """What a reader must be told about a comparison."""

    NO_EVIDENCE = auto()
    CANNOT_REJECT = auto()
    ROUGH_APPROXIMATION = auto()
    TIES_MATTER = auto()
    COMPLETE_TO_MEDIAN = auto()
    MEDIAN_NOT_REACHED = auto()
    TOO_FEW_FOR_CENSORING = auto()
    TOO_FEW_FOR_NORMAL_TAIL = auto()
    TOO_FEW_FOR_VARIANCE = auto()
    VARIANCE_IS_ZERO = auto()
    LOOKS_PAIRED = auto()
    SPREADS_DIFFER = auto()
    EXACT_TOO_LARGE = auto()
    METHOD_NEEDS_COMPLETE_DATA = auto()
    BOOTSTRAP_NEEDS_SPREAD = auto()
    UNBOUNDED_INTERVAL = auto()
    EVERY_SHIFT_REJECTED = auto()
    BEYOND_FOLLOW_UP = auto()
    TOO_FEW_BEYOND = auto()
    FEW_LEVELS = auto()
    MEDIANS_DISAGREE = auto()
    CONSTANT_SHIFT_ASSUMED = auto()
    POINT_INTERVAL = auto()
    INTERVAL_TOUCHES_NULL = auto()
    NULL_IN_A_GAP = auto()
    INTERVAL_BY_OTHER_METHOD = auto()
    ESTIMATE_REJECTED = auto()
    ZEROS_IN_A_RATIO = auto()
    TIES_AT_THE_QUANTILE = auto()
    CLASSICAL_FORM_FAILS = auto()
    ZERO_OVER_ZERO = auto()
    SKEWED_DIFFERENCES = auto()
    STRATA_TOO_FINE = auto()
    FEW_SCORES_DECIDE = auto()
    FAMILY_CANNOT_REJECT = auto()
    CLUSTERS_ARE_MIXED = auto()
    CLUSTERS_ARE_SPLIT = auto()
    CLUSTERS_SPAN_STRATA = auto()
    CLUSTERS_ARE_IDLE = auto()
    TOO_FEW_CLUSTERS = auto()
    SMALL_CLUSTERS_HIDE_VARIANCE = auto()
    COVARIATES_UNBALANCED = auto()
    COVARIATE_IS_OUTCOME = auto()
    COVARIATE_TELLS_LABEL = auto()
    TOO_MANY_COVARIATES = auto()
    HAZARDS_NOT_PROPORTIONAL = auto()
    GROUP_WITHOUT_EVENTS = auto()
    LIKELIHOOD_DISAGREES = auto()
    HAZARD_RATIO_IS_MARGINAL = auto()
    HORIZON_TOO_LATE = auto()
    MEAN_IS_ZERO = auto()
    FEW_EVENTS = auto()
    INTERACTION_LACKS_ERRORS = auto()
    INTERACTION_ON_TIES = auto()
    INTERACTION_OF_UNLIKE = auto()
    INTERACTION_LACKS_LEVELS = auto()
    INTERACTION_SHARES_CLUSTERS = auto()
    INTERACTION_CROSSES_OVER = auto()
    TREND_TURNS = auto()
    RANKS_ARE_POOLED = auto()


def flags(conditions: Mapping[Finding, Bools]) -> Ints:
    """For each comparison, the findings whose condition holds for it."""
    marks = [np.where(holds, finding.value, 0) for finding, holds in conditions.items()]
    found: Ints = np.bitwise_or.reduce(marks)
    return found


REFUSALS = (
    Finding.COVARIATE_IS_OUTCOME
    | Finding.COVARIATE_TELLS_LABEL
    | Finding.TOO_MANY_COVARIATES
    | Finding.HORIZON_TOO_LATE
    | Finding.MEAN_IS_ZERO
    | Finding.EXACT_TOO_LARGE
    | Finding.METHOD_NEEDS_COMPLETE_DATA
    | Finding.BOOTSTRAP_NEEDS_SPREAD
)


@dataclass(frozen=True, kw_only=True)
class Outcome(ArrayRecord):
    """What a test gives, one entry a comparison."""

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
    findings: Ints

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
            findings=np.zeros(length, np.intp),
        )

    def mark(self, where: Ints, finding: Finding) -> None:
        self.findings[where] |= finding.value


@dataclass(frozen=True, kw_only=True)
class Interval(ArrayRecord):
    """Confidence limits and the findings about them, one entry a comparison."""

    low: Floats
    high: Floats
    findings: Ints

"""This module fills in an outcome's z and p-value, from a normal or a permutation law."""

import math

import numpy as np
import scipy

from ...findings.pvalues import CANNOT_REJECT, EXACT_TOO_LARGE, NO_EVIDENCE, ROUGH_APPROXIMATION
from ..batch.arrays import Bools, Floats
from ..contract.definition import Options
from ..contract.exchangeability import Law
from ..contract.outcome import METHOD_NAMES, Outcome


def standardise(outcome: Outcome, deviation: Floats, variance: Floats) -> Bools:
    """Fill in z, turn two-sided tests to its side, and tell which those are."""
    outcome.zvalue[:] = np.where(variance > 0, deviation / np.sqrt(variance), 0.0)
    outcome.mark(variance == 0, NO_EVIDENCE)
    two_sided: Bools = outcome.side == 0
    outcome.side[two_sided] = np.where(outcome.zvalue[two_sided] < 0, -1, 1)
    return two_sided


def _fill_pvalue(outcome: Outcome, tail: Floats, log_tail: Floats, two_sided: Bools) -> None:
    outcome.pvalue[:] = np.minimum(tail * np.where(two_sided, 2, 1), 1)
    outcome.log_pvalue[:] = np.minimum(log_tail + np.where(two_sided, math.log(2), 0.0), 0)


def fill_normal_tail(outcome: Outcome, deviation: Floats, variance: Floats, method: str) -> None:
    two_sided = standardise(outcome, deviation, variance)
    inside = np.where(variance > 0, -outcome.side * outcome.zvalue, np.inf)
    _fill_pvalue(outcome, scipy.special.ndtr(inside), scipy.special.log_ndtr(inside), two_sided)
    outcome.method[:] = METHOD_NAMES.index(method)


def fill_permutation_tail(outcome: Outcome, law: Law, options: Options) -> None:
    if options.takes_normal_tail:
        fill_normal_tail(outcome, law.deviation, law.variance, "asymptotic")
        return
    two_sided = standardise(outcome, law.deviation, law.variance)
    tails = law.tails(outcome.side, np.ones_like(two_sided), options)
    # In a skewed law, the smaller tail need not lie on the side of z.
    doubtful = two_sided & (tails.probability > 0.5) & (law.variance > 0)
    if doubtful.any():
        other = law.tails(-outcome.side, doubtful, options)
        smaller = other.probability < np.minimum(tails.probability, 0.5)
        outcome.side[smaller] *= -1
        tails.probability[smaller] = other.probability[smaller]
        tails.log[smaller] = other.log[smaller]
        tails.is_exact[smaller] = other.is_exact[smaller]
    _fill_pvalue(outcome, tails.probability, tails.log, two_sided)

    least_by_sampling = 0.0
    if options.method == "monte-carlo":
        outcome.method[:] = METHOD_NAMES.index("monte-carlo")
        least_by_sampling = 1 / (1 + options.n_resamples)
    else:
        exact = METHOD_NAMES.index("exact")
        approximate = METHOD_NAMES.index("approximate")
        outcome.method[:] = np.where(tails.is_exact, exact, approximate)
    outcome.mark(tails.is_rough, ROUGH_APPROXIMATION)
    if options.method == "exact":
        outcome.mark(~tails.is_exact, EXACT_TOO_LARGE)
    if options.finds_smallest_pvalue:
        smallest = np.maximum(law.smallest_tail(outcome.side), least_by_sampling)
        fill_smallest_pvalue(outcome, smallest, two_sided, law.variance > 0, options.alpha)


def fill_smallest_pvalue(
    outcome: Outcome, least_tail: Floats, two_sided: Bools, has_evidence: Bools, alpha: float
) -> None:
    """Record the least p-value that any labelling has, and whether that could reject."""
    smallest = np.minimum(least_tail * np.where(two_sided, 2, 1), 1)
    outcome.smallest_pvalue[:] = smallest
    out_of_reach = (smallest > alpha) & (outcome.pvalue > alpha)
    outcome.mark(out_of_reach & has_evidence, CANNOT_REJECT)

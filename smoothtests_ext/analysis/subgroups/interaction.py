"""This module tests whether an effect differs between a factor's levels."""

import math

import numpy as np
import pandas as pd
import scipy

from ...core.batch.arrays import Floats
from ...core.contract.abilities import HasLikelihood
from ...core.contract.definition import freedom_of_gaps
from ...findings.column import holds
from ...findings.intervals import POINT_INTERVAL
from ...findings.record import NO_FINDINGS, Finding, Findings
from ...findings.several import (
    INTERACTION_BY_LIKELIHOOD,
    INTERACTION_LACKS_ERRORS,
    INTERACTION_LACKS_LEVELS,
    INTERACTION_OF_UNLIKE,
    INTERACTION_ON_TIES,
)
from ...findings.values import FEW_LEVELS
from ..tables.table import Table
from .shared_errors import error_correlations

# An interval with such a finding ends on a few steps of the data, and its width is no error.
_ON_TIES = (POINT_INTERVAL, FEW_LEVELS)


def interaction(levels: Table) -> tuple[float, Findings]:
    """Return the p-value for one factor's rows of a table, and what a reader must know of it."""
    tested = levels.take(np.flatnonzero(levels.rows["pvalue"].notna()))
    if np.isinf(tested.rows["estimate"]).any():
        return _by_likelihood(levels)
    findings = _findings_on_levels(len(tested), len(levels))
    if len(tested) < 2:
        return math.nan, findings
    obstacle = _obstacle(tested.rows)
    if obstacle is not None:
        return math.nan, frozenset({obstacle})
    return _by_errors(tested), findings


def _findings_on_levels(n_used: int, n_levels: int) -> Findings:
    return frozenset({INTERACTION_LACKS_LEVELS}) if n_used < max(n_levels, 2) else NO_FINDINGS


def _obstacle(rows: pd.DataFrame) -> Finding | None:
    """Say why the widths of these rows' intervals cannot be compared, if they cannot."""
    if not np.isfinite(rows[["estimate", "ci_low", "ci_high"]].to_numpy()).all():
        return INTERACTION_LACKS_ERRORS
    is_a_point = rows["ci_low"] == rows["ci_high"]
    if holds(rows["findings"].to_numpy(), *_ON_TIES).any() or is_a_point.any():
        return INTERACTION_ON_TIES
    return INTERACTION_OF_UNLIKE if rows["is_of_medians"].nunique() > 1 else None


def _by_errors(levels: Table) -> float:
    """Test by Cochran's Q, with each level's error read off the width of its interval.

    Noisy errors make Q too large. Welch's correction allows for that, as in his one-way test.
    """
    options = levels.plan.options
    rows = levels.rows
    estimates, lows, highs = options.effect.stabilised(
        rows[["estimate", "ci_low", "ci_high"]].to_numpy().T
    )
    errors = (highs - lows) / (2 * options.critical_z(options.alpha))
    weights = (errors.min() / errors) ** 2
    statistic = np.sum(((estimates - np.average(estimates, weights=weights)) / errors) ** 2)

    n_levels = len(levels)
    n_clusters = (rows["clusters_group"] + rows["clusters_reference"]).to_numpy()
    sizes = np.where(n_clusters > 0, n_clusters, rows["n_group"] + rows["n_reference"])
    is_of_medians = rows["is_of_medians"].iloc[0]  # whichever test was run
    freedom_of = freedom_of_gaps if is_of_medians else options.test.freedom_of_width
    freedoms = freedom_of(sizes)
    correlations = error_correlations(levels)
    if correlations is not None:
        freedom = min(float(freedoms.min()), float(sizes.min()) - 2)
        # An estimate from ranks is only nearly a sum of influences. What is left is not shared.
        n_rows = (rows["n_group"] + rows["n_reference"]).to_numpy()
        unshared = 1 / (1 + np.minimum(freedom_of(n_rows), n_rows).min())
        correlations = (1 - unshared) * correlations + unshared * np.eye(n_levels)
        return _by_correlated_errors(estimates, errors, correlations, freedom)
    noise = np.sum((1 - weights / weights.sum()) ** 2 / freedoms) / (n_levels**2 - 1)
    if noise == 0:
        return float(scipy.special.chdtrc(n_levels - 1, statistic))
    ratio = statistic / (n_levels - 1) / (1 + 2 * (n_levels - 2) * noise)
    return float(scipy.special.fdtrc(n_levels - 1, 1 / (3 * noise), ratio))


def _by_correlated_errors(
    estimates: Floats, errors: Floats, correlations: Floats, freedom: float
) -> float:
    """Test the levels' differences from the first by Hotelling's T²."""
    n_contrasts = estimates.size - 1
    if freedom < n_contrasts:
        return 1.0
    contrasts = np.eye(estimates.size)[1:] - np.eye(estimates.size)[0]
    covariance = contrasts @ (correlations * np.outer(errors, errors)) @ contrasts.T
    differences = contrasts @ estimates
    statistic = differences @ np.linalg.solve(covariance, differences)
    left = freedom - n_contrasts + 1
    return float(scipy.special.fdtrc(n_contrasts, left, statistic * left / freedom / n_contrasts))


def _by_likelihood(levels: Table) -> tuple[float, Findings]:
    """Test levels of which some have an infinite estimate, and so no error."""
    has_estimate = levels.rows["pvalue"].notna() & levels.rows["estimate"].notna()
    batches = [levels.comparison(row).batch for row in np.flatnonzero(has_estimate).tolist()]
    findings = _findings_on_levels(len(batches), len(levels))
    if len(batches) < 2:
        return math.nan, findings
    test = levels.plan.options.test
    statistic = (
        test.deviance_of_one_effect(batches) if isinstance(test, HasLikelihood) else math.nan
    )
    if math.isnan(statistic):
        return math.nan, frozenset({INTERACTION_LACKS_ERRORS})
    pvalue = float(scipy.special.chdtrc(len(batches) - 1, statistic))
    return pvalue, findings | {INTERACTION_BY_LIKELIHOOD}

"""Adjust scores for covariates, by regressing them on the covariates' ranks, without the labels.

The idea is Quade's (JASA 62, 1967). The residuals are scores that read no label, so their
permutation law holds in a randomised study (Rosenbaum, Statistical Science 17, 2002).
"""

import math
from dataclasses import replace

import numpy as np

from ..findings.column import findings_where, merged
from ..findings.designs import (
    COVARIATE_IS_OUTCOME,
    COVARIATE_TELLS_LABEL,
    COVARIATES_UNBALANCED,
    TOO_MANY_COVARIATES,
)
from .batch.arrays import (
    Bools,
    Floats,
    Ints,
    Runs,
    log_choose,
    runs_as_rows,
    sort_rows,
    starts_of,
    unsort,
)
from .batch.cells import Cells
from .batch.pool import Pool
from .batch.portions import LinearFit, Portions, as_stack

_LONGEST_RANKED_EXACTLY = 2**16
_FINE_BIN = 0.02  # of the values
_FEWEST_LEFT = 3  # degrees of freedom
_TELLS_THE_LABEL = 0.99  # of the label's variance
_UNBALANCED = 0.15
# Chance alone orders fewer values alike, or parts fewer labellings, too often to be refused.
_PROBED = 16
_FEWEST_FOR_A_COPY = 10
_LOG_FEWEST_LABELLINGS = math.log(1000)


@np.errstate(all="ignore")
def with_covariates(portions: Portions, cells: Cells) -> Portions:
    """The portions with their fit, and with findings on covariates that cannot serve."""
    regressors = _regressors(cells)
    columns = np.empty((len(regressors), portions.sides.size))
    for column, regressor in zip(columns, regressors, strict=True):
        column[:] = portions.centred(portions.means(regressor))
    fit = _least_squares(columns, portions.n_portions)
    portions = replace(portions, fit=fit)

    sides = range(cells.n_sides if cells.n_sides > 2 else 1)
    told = np.fmax.reduce([1 - _label_left(portions, side) for side in sides])
    by_chance = fit.rank + 3 * np.sqrt(2 * fit.rank)
    is_unbalanced = (told > _UNBALANCED) & (told * portions.freedom > by_chance)
    are_too_many = portions.freedom - fit.rank < np.maximum(fit.rank, _FEWEST_LEFT)
    tells = ((told > _TELLS_THE_LABEL) & ~are_too_many) | _parts_the_arms(portions, cells)
    findings = {
        TOO_MANY_COVARIATES: are_too_many,
        COVARIATE_TELLS_LABEL: tells,
        COVARIATE_IS_OUTCOME: _repeats_the_outcome(cells),
        COVARIATES_UNBALANCED: is_unbalanced,
    }
    return replace(portions, findings=merged(portions.findings, findings_where(findings)))


def imbalance_ratio(portions: Portions) -> Floats:
    """Of two arms: the variance of the residuals' sum, over what their permutation law has.

    The fit takes away the part of the labels that the covariates tell, and with it variance.
    """
    if portions.fit is None:
        return np.ones(portions.n_portions.size)
    ratio: Floats = _label_left(portions, 0) * freedom_ratio(portions)
    return ratio


def freedom_ratio(portions: Portions) -> Floats:
    """By how much the residuals' mean square falls short, for the slopes that were fitted."""
    assert portions.fit is not None
    ratio: Floats = portions.freedom / np.maximum(portions.freedom - portions.fit.rank, 1)
    return ratio


def _label_left(portions: Portions, side: int) -> Floats:
    """1 - R² of having that label, on the covariates."""
    assert portions.fit is not None
    has_label = portions.centred(portions.sides == side)
    fitted = portions.fit.fitted(has_label, portions.n_portions)
    left: Floats = 1 - portions.total(fitted * has_label) / portions.total(has_label**2)
    return left


def _regressors(cells: Cells) -> list[Floats]:
    """For each value: the ranks of ordered covariates, and indicators of nominal ones' labels."""
    assert cells.covariates is not None
    regressors = []
    for values, n_labels in zip(cells.covariates.values, cells.covariates.n_labels, strict=True):
        if n_labels:
            regressors += [(values == code).astype(float) for code in range(1, max(n_labels, 2))]
        else:
            regressors.append(_relative_ranks(values, cells.cell_sizes))
    return regressors


def _relative_ranks(values: Floats, lengths: Ints) -> Floats:
    """Midranks within each cell, as the scores are, over its size plus 1."""
    ranks = np.empty(values.size)
    for cells, where in runs_as_rows(lengths):
        rows = values[where].reshape(cells.size, -1)
        found = _binned_ranks(rows[0]) if rows.shape[1] > _LONGEST_RANKED_EXACTLY else None
        if found is None:
            ordered, order = sort_rows(rows)
            pool = Pool.of_runs(ordered, Runs(ordered))
            found = unsort(pool.spread((pool.midranks + 0.5) / (pool.size + 1)), order)
        ranks[where] = found.ravel() if isinstance(where, slice) else found
    return ranks


def _binned_ranks(values: Floats) -> Floats | None:
    """Of very many values, without a sort; None if the bins are too coarse for them.

    A bin is the leading 16 bits of the distance from a middle value, in single precision.
    """
    thin = np.sort(values[:: values.size // 1024])
    centre = float(np.nan_to_num(thin[thin.size // 2], posinf=0, neginf=0))
    distances = np.subtract(values, centre, out=np.empty(values.size, np.float32))
    distances += 0  # -0.0 has other bits than 0.0
    bins = (distances.view(np.uint32) >> 16).astype(np.intp)
    counts = np.bincount(bins, minlength=2**16)
    if counts.max() > _FINE_BIN * values.size:
        member = np.empty(counts.size)
        member[bins] = values
        if not np.array_equal(member.take(bins), values):
            return None
    ascending = np.concatenate([np.arange(2**16 - 1, 2**15 - 1, -1), np.arange(2**15)])
    midranks = np.empty(counts.size)
    midranks[ascending] = (counts[ascending].cumsum() - counts[ascending] / 2) / values.size
    return midranks.take(bins)


def _least_squares(columns: Floats, n_portions: Ints) -> LinearFit:
    products = np.empty((n_portions.size, len(columns), len(columns)))
    for comparisons, where in runs_as_rows(n_portions):
        stack = as_stack(columns, where, comparisons.size)
        products[comparisons] = stack @ stack.swapaxes(1, 2)
    squares, axes = np.linalg.eigh(products)
    # A column that the urns or the other columns explain leaves rounding alone.
    is_real = squares > np.maximum(1e-11 * squares[:, -1:], 1e-20 * n_portions[:, None])
    scaled = axes * np.where(is_real, 1 / squares, 0.0)[:, None, :]
    return LinearFit(
        columns=columns, inverse=scaled @ axes.swapaxes(1, 2), rank=is_real.sum(axis=1)
    )


def _ordered(cells: Cells) -> list[Floats]:
    assert cells.covariates is not None
    kinds = zip(cells.covariates.values, cells.covariates.n_labels, strict=True)
    return [values for values, n_labels in kinds if n_labels == 0]


def _parts_the_arms(portions: Portions, cells: Cells) -> Bools:
    """Whether no two arms overlap in some covariate, which its ranks' R² would not show."""
    starts = starts_of(cells.segment_sizes)
    places = cells.segment_owner, cells.segment_sides
    parts = np.zeros(portions.n_portions.size, dtype=bool)
    for values in _ordered(cells):
        lowest = np.full((parts.size, cells.n_sides), np.inf)
        highest = np.full(lowest.shape, -np.inf)
        np.minimum.at(lowest, places, np.minimum.reduceat(values, starts))
        np.maximum.at(highest, places, np.maximum.reduceat(values, starts))
        order = np.argsort(lowest, axis=1)
        lowest = np.take_along_axis(lowest, order, axis=1)
        highest = np.take_along_axis(highest, order, axis=1)
        parts |= (highest[:, :-1] < lowest[:, 1:]).all(axis=1)
    if parts.any():
        n_first = portions.total(portions.sides == 0)
        parts &= log_choose(portions.n_portions.astype(float), n_first) > _LOG_FEWEST_LABELLINGS
    return parts


def _repeats_the_outcome(cells: Cells) -> Bools:
    """Whether a covariate orders the rows exactly as the outcome does, or the reverse."""
    sizes = cells.n_values
    starts = starts_of(sizes)
    probes = starts[:, None] + np.arange(_PROBED) * (sizes[:, None] - 1) // (_PROBED - 1)
    repeats = np.zeros(sizes.size, dtype=bool)
    for values in _ordered(cells):
        is_suspect = _have_one_order(cells.values[probes], values[probes])
        for at in np.flatnonzero(is_suspect & (sizes >= _FEWEST_FOR_A_COPY)).tolist():
            own = slice(starts[at], starts[at] + sizes[at])
            varies = values[own].min() < values[own].max()
            repeats[at] |= varies and _have_one_order(cells.values[None, own], values[None, own])[0]
    return repeats


def _have_one_order(first: Floats, second: Floats) -> Bools:
    """Row by row."""
    order = np.argsort(first, axis=1)
    first = np.take_along_axis(first, order, axis=1)
    second = np.take_along_axis(second, order, axis=1)
    rises = first[:, 1:] > first[:, :-1]
    has_same_ties = (rises == (second[:, 1:] != second[:, :-1])).all(axis=1)
    ascends = (second[:, 1:] >= second[:, :-1]).all(axis=1)
    descends = (second[:, 1:] <= second[:, :-1]).all(axis=1)
    alike: Bools = has_same_ties & (ascends | descends)
    return alike

"""This module adjusts scores by regressing them on the covariates' ranks, without the labels.

The idea is Quade's (JASA 62, 1967). The residuals are scores that read no label, so their
permutation law holds in a randomised study (Rosenbaum, Statistical Science 17, 2002). A test of
averages takes the covariates' own values, as an analysis of covariance does.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import scipy

from ...findings.column import findings_where, merged
from ...findings.designs import (
    COVARIATE_IS_INFINITE,
    COVARIATE_IS_OUTCOME,
    COVARIATE_TELLS_LABEL,
    COVARIATES_UNBALANCED,
    FITS_AS_LABELS,
    TOO_MANY_COVARIATES,
)
from ...findings.record import Finding
from .arrays import (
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
from .cells import Cells
from .fit_limits import n_regressors
from .linear_fit import LinearFit
from .pool import Pool
from .portions import Portions

_LONGEST_RANKED_EXACTLY = 2**16
_FINE_BIN = 0.02  # of the values
_FEWEST_LEFT = 3  # degrees of freedom
_TELLS_THE_LABEL = 0.99  # of the label's variance
_UNBALANCED = 0.7  # a squared Mahalanobis distance between the arms
_MOST_CODES = 20
_MUCH_BETTER = 0.05  # of the variance that is left
_BEYOND_CHANCE = 0.001
# Chance alone orders fewer values alike, or parts fewer labellings, too often to be refused.
_PROBED = 16
_FEWEST_FOR_A_COPY = 10
_LOG_FEWEST_LABELLINGS = math.log(1000)


@np.errstate(all="ignore")
def with_covariates(portions: Portions, cells: Cells, *, by_ranks: bool) -> Portions:
    """Return the portions with their fit, and with findings on covariates that cannot serve."""
    count = n_regressors([one.n_labels for one in cells.rows.covariates])
    columns = _centred_columns(portions, _regressors(cells, by_ranks=by_ranks), count)
    fit = LinearFit.of(columns, portions.n_portions)
    portions = replace(portions, fit=fit)

    slots = range(cells.n_slots if cells.n_slots > 2 else 1)
    shares_told = np.array([1 - _label_left(portions, slot) for slot in slots])
    told = np.fmax.reduce(shares_told)
    # R² is small wherever an arm is small, however far apart the arms lie. This distance is not.
    squares = [portions.total(portions.centred(portions.slots == slot) ** 2) for slot in slots]
    squared_distances = shares_told / (1 - shares_told) * portions.n_portions / squares
    is_beyond_chance = shares_told * portions.freedom > fit.rank + 3 * np.sqrt(2 * fit.rank)
    is_far = (squared_distances > _UNBALANCED) | (shares_told > _TELLS_THE_LABEL)
    is_unbalanced = (is_far & is_beyond_chance).any(axis=0)
    are_too_many = portions.freedom - fit.rank < np.maximum(fit.rank, _FEWEST_LEFT)
    tells = ((told > _TELLS_THE_LABEL) & ~are_too_many) | _parts_the_arms(portions, cells)
    findings = {
        TOO_MANY_COVARIATES: are_too_many,
        COVARIATE_TELLS_LABEL: tells,
        COVARIATE_IS_OUTCOME: _repeats_the_outcome(cells),
        COVARIATES_UNBALANCED: is_unbalanced,
    }
    if not by_ranks:
        findings[COVARIATE_IS_INFINITE] = _has_infinite_covariate(cells)
    findings |= _fit_better_as_labels(portions, cells)
    return replace(portions, findings=merged(portions.findings, findings_where(findings)))


def imbalance_ratio(portions: Portions) -> Floats:
    """Return the variance of the residuals' sum over that of its permutation law, for two arms.

    The fit takes away the part of the labels that the covariates tell, and with it variance.
    """
    if portions.fit is None:
        return np.ones(portions.n_portions.size)
    ratio: Floats = _label_left(portions, 0) * freedom_ratio(portions)
    return ratio


def freedom_ratio(portions: Portions) -> Floats:
    """Return the factor by which fitting the slopes makes the residuals' mean square too small."""
    assert portions.fit is not None
    ratio: Floats = portions.freedom / np.maximum(portions.freedom - portions.fit.rank, 1)
    return ratio


def _label_left(portions: Portions, slot: int) -> Floats:
    """Return 1 - R² from the regression of having that slot's label on the covariates."""
    assert portions.fit is not None
    has_label = portions.centred(portions.slots == slot)
    fitted = portions.fit.fitted(has_label, portions.n_portions)
    left: Floats = 1 - portions.total(fitted * has_label) / portions.total(has_label**2)
    return left


def _centred_columns(portions: Portions, regressors: Iterable[Floats], count: int) -> Floats:
    columns = np.empty((count, portions.slots.size))
    for column, regressor in zip(columns, regressors, strict=True):
        column[:] = portions.centred(portions.means(regressor))
    return columns


def _fit_better_as_labels(portions: Portions, cells: Cells) -> dict[Finding, Bools]:
    """Find the covariates of a few whole numbers whose indicators fit far better than ranks."""
    ordered = [one for one in cells.rows.covariates if one.n_labels == 0]
    coded = {one.name: (one.values, _codes_of(one.values)) for one in ordered}
    coded = {name: (values, codes) for name, (values, codes) in coded.items() if codes.size > 2}
    if not coded:
        return {}
    ranks = _relative_ranks(cells.values, cells.cell_sizes)
    if cells.observed is not None:  # events less those expected, roughly
        ranks = cells.observed - 2 * cells.observed.mean() * ranks
    outcome = portions.residuals(portions.means(ranks))
    labels = np.array([portions.residuals(portions.slots == at) for at in range(1, cells.n_slots)])

    def left_by(columns: Floats) -> tuple[Floats, Ints]:
        fit = LinearFit.of(columns, portions.n_portions)
        return portions.total((outcome - fit.fitted(outcome, portions.n_portions)) ** 2), fit.rank

    assert portions.fit is not None
    left, rank = left_by(labels)
    found = {}
    for name, (values, codes) in coded.items():
        indicators = [portions.residuals(portions.means(values == code)) for code in codes[1:]]
        still_left, full_rank = left_by(np.vstack([labels, *indicators]))
        n_added = full_rank - rank
        freedom = portions.freedom - portions.fit.rank - full_rank
        ratio = (left - still_left) / n_added / (still_left / freedom)
        is_real = scipy.special.fdtrc(n_added, freedom, ratio) < _BEYOND_CHANCE
        found[FITS_AS_LABELS.naming(column=name)] = is_real & (
            still_left < (1 - _MUCH_BETTER) * left
        )
    return found


def _codes_of(values: Floats) -> Floats:
    """Return the distinct values if they are a few whole numbers, and otherwise none."""
    glance = values[:: max(values.size // 256, 1)]
    if (glance == np.rint(glance)).all() and np.unique(glance).size <= _MOST_CODES:
        codes = np.unique(values)
        if codes.size <= _MOST_CODES and (codes == np.rint(codes)).all():
            return codes
    return np.zeros(0)


def _regressors(cells: Cells, *, by_ranks: bool) -> Iterator[Floats]:
    """Yield each ordered covariate or its ranks, and indicators of each nominal one's labels."""
    for covariate in cells.rows.covariates:
        if covariate.n_labels:
            for code in range(1, max(covariate.n_labels, 2)):
                yield (covariate.values == code).astype(float)
        elif by_ranks:
            yield _relative_ranks(covariate.values, cells.cell_sizes)
        else:
            yield _from_zero_to_one(covariate.values, cells.n_values)


def _from_zero_to_one(values: Floats, lengths: Ints) -> Floats:
    """Rescale each comparison's values, so that no covariate passes for another's round-off."""
    lowest = np.minimum.reduceat(values, starts_of(lengths)) / 2
    span = np.maximum.reduceat(values, starts_of(lengths)) / 2 - lowest
    rescaled = (values / 2 - lowest.repeat(lengths)) / span.repeat(lengths)
    return rescaled if (np.isfinite(span) & (span > 0)).all() else np.nan_to_num(rescaled)


def _has_infinite_covariate(cells: Cells) -> Bools:
    starts = starts_of(cells.n_values)
    has_one = np.zeros(starts.size, dtype=bool)
    for values in _ordered(cells):
        has_one |= np.logical_or.reduceat(np.isinf(values), starts)
    return has_one


def _relative_ranks(values: Floats, lengths: Ints) -> Floats:
    """Return each value's midrank within its cell, over the cell's size plus 1.

    The scores are found within cells too.
    """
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
    """Return the relative ranks of very many values without a sort, or None if bins are coarse.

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


def _ordered(cells: Cells) -> list[Floats]:
    return [one.values for one in cells.rows.covariates if one.n_labels == 0]


def _parts_the_arms(portions: Portions, cells: Cells) -> Bools:
    """Tell for each comparison whether no two arms overlap in some ordered covariate.

    The R² of its ranks would not show that.
    """
    starts = starts_of(cells.segment_sizes)
    places = cells.segment_owner, cells.segment_slots
    parts = np.zeros(portions.n_portions.size, dtype=bool)
    for values in _ordered(cells):
        lowest = np.full((parts.size, cells.n_slots), np.inf)
        highest = np.full(lowest.shape, -np.inf)
        np.minimum.at(lowest, places, np.minimum.reduceat(values, starts))
        np.maximum.at(highest, places, np.maximum.reduceat(values, starts))
        order = np.argsort(lowest, axis=1)
        lowest = np.take_along_axis(lowest, order, axis=1)
        highest = np.take_along_axis(highest, order, axis=1)
        parts |= (highest[:, :-1] < lowest[:, 1:]).all(axis=1)
    if parts.any():
        n_first = portions.total(portions.slots == 0)
        parts &= log_choose(portions.n_portions.astype(float), n_first) > _LOG_FEWEST_LABELLINGS
    return parts


def _repeats_the_outcome(cells: Cells) -> Bools:
    """Tell whether a covariate orders each comparison's rows just as the outcome does.

    The reverse order counts too.
    """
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
    """Tell for each row whether both arrays have the same ties, and the same or reverse order."""
    order = np.argsort(first, axis=1)
    first = np.take_along_axis(first, order, axis=1)
    second = np.take_along_axis(second, order, axis=1)
    rises = first[:, 1:] > first[:, :-1]
    has_same_ties = (rises == (second[:, 1:] != second[:, :-1])).all(axis=1)
    ascends = (second[:, 1:] >= second[:, :-1]).all(axis=1)
    descends = (second[:, 1:] <= second[:, :-1]).all(axis=1)
    alike: Bools = has_same_ties & (ascends | descends)
    return alike

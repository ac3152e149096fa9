"""This module tells whether spreads differ enough to upset a test that assumes one shape."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, evenly_spaced, indices_by_key, starts_of
from ..batch.quantiles import quantiles
from ..batch.rows import Rows
from ..batch.samples import Samples
from ..batch.tally import Tally
from ..batch.weighing import effective_sizes, quantiles_of

_LEAST_RATIO = 1.5
_LEAST_Z = 2.9
_FEWEST = 8
_MOST = 4096
_MOST_QUANTILES = 2000  # that stand for a weighted arm
_FEWEST_IN_A_STRATUM = 3
_TRIMMED = 0.07  # of u(1 - u), which leaves out about that share at each end


# For some ranks, a row of order statistics for each of some samples.
_Reader = Callable[[Ints], Floats]


@np.errstate(all="ignore")
def spreads_differ(samples: Samples) -> Bools:
    """Tell which comparisons have groups whose spreads clearly differ.

    The answer is False under censoring. No shift of a group changes it, in all strata or in one.
    """
    if samples.portion_numbers is not None:
        return _cluster_spreads_differ(samples)
    if samples.rows.weights is not None:
        return spreads_differ(_as_equal_rows(samples))
    differ = np.zeros(len(samples), dtype=bool)
    is_complete = samples.n_censored() == 0
    has_strata = samples.n_strata() > 1
    rows = np.flatnonzero(is_complete & ~has_strata)
    if rows.size:
        differ[rows] = _differ_in_one_stratum(samples.take(rows))
    rows = np.flatnonzero(is_complete & has_strata)
    if rows.size:
        differ[rows] = _differ_over_strata(samples.take(rows))
    return differ


@np.errstate(all="ignore")
def residuals(values: Floats, lengths: Ints, strata: Ints) -> tuple[Floats, Ints]:
    """Return residuals that can be pooled over strata, and how many of them each run gives.

    The values come in ascending runs, each a group in a stratum.

    A run is centred on a middle value, which is then left out, since its residual would make a
    small group look narrow. All runs of a stratum are scaled alike.
    """
    middles = starts_of(lengths) + (lengths - 1) // 2
    centred = values - values[middles].repeat(lengths)
    is_kept = (lengths >= _FEWEST_IN_A_STRATUM).repeat(lengths) & np.isfinite(centred)
    is_kept[middles] = False
    runs = np.arange(lengths.size).repeat(lengths)[is_kept]
    centred = centred[is_kept]
    stratum = strata[runs]
    scales = np.bincount(stratum, np.abs(centred)) / np.bincount(stratum)
    scaled = centred / np.where(scales > 0, scales, 1)[stratum]
    return scaled, np.bincount(runs, minlength=lengths.size)


def _as_equal_rows(samples: Samples) -> Samples:
    """Return evenly spaced quantiles of each weighted arm, as many as its effective size."""
    sizes = effective_sizes(samples.rows, samples.as_cells().segment_sizes)
    sizes = np.minimum(sizes.round(), _MOST_QUANTILES).astype(np.intp)
    arms = zip(samples.arm_rows(), sizes.tolist(), strict=True)
    values = [quantiles_of(rows, (np.arange(size) + 0.5) / size) for rows, size in arms]
    is_complete = (samples.n_censored() == 0)[samples.owner].repeat(2)
    return Samples(
        rows=Rows(values=np.concatenate(values), observed=is_complete.repeat(sizes)),
        n_group=sizes[::2],
        n_reference=sizes[1::2],
        owner=samples.owner,
    )


def _cluster_spreads_differ(samples: Samples) -> Bools:
    """Tell where the spreads of the clusters' means differ, if clusters are what is permuted."""
    portions = samples.portions
    assert portions is not None
    urn = portions.urns
    order = np.argsort(2 * urn + portions.slots, kind="stable")
    n_reference = np.bincount(urn, portions.slots).astype(np.intp)
    means = Samples(
        rows=Rows(values=portions.means(samples.values)[order[portions.is_live[urn]]]),
        n_group=(portions.urn_sizes - n_reference)[portions.is_live],
        n_reference=n_reference[portions.is_live],
        owner=portions.owner[portions.is_live],
    )
    differ: Bools = spreads_differ(means) & (samples.n_censored() == 0) & portions.is_permuted
    return differ


def _differ_over_strata(samples: Samples) -> Bools:
    lengths = np.column_stack([samples.n_group, samples.n_reference]).ravel()
    cells = np.arange(samples.owner.size).repeat(2)
    values, kept = residuals(samples.sorted_segments, lengths, cells)
    n_group = kept[::2]
    n_reference = kept[1::2]
    has_both = (n_group > 0) & (n_reference > 0)
    comparisons, owner = np.unique(samples.owner[has_both], return_inverse=True)
    differ = np.zeros(len(samples), dtype=bool)
    if comparisons.size:
        centred = Samples(
            rows=Rows(values=values[has_both.repeat(n_group + n_reference)]),
            n_group=n_group[has_both],
            n_reference=n_reference[has_both],
            owner=owner,
        )
        differ[comparisons] = _differ_in_one_stratum(centred.pooled())
    return differ


def _differ_in_one_stratum(samples: Samples) -> Bools:
    spreads, noises, n_steps = np.full((3, 2, len(samples)), np.nan)
    for slot, (sizes, starts) in enumerate(samples.segments()):
        for cells in indices_by_key(sizes):
            size = int(sizes[cells[0]])
            if size >= _FEWEST:
                read = partial(_from_runs, samples.sorted_segments, starts[cells, None])
                found = _trimmed_gini(read, size)
                spreads[slot, cells], noises[slot, cells], n_steps[slot, cells] = found
    return _differ(spreads, noises, n_steps, samples.n_group, samples.n_reference)


@np.errstate(all="ignore")
def any_spreads_differ(groups: list[Floats]) -> bool:
    """Tell whether the spreads of the narrowest and the widest of several groups clearly differ."""
    groups = [values for values in groups if values.size]
    if len(groups) < 2:
        return False
    groups.sort(key=lambda values: np.ptp(quantiles(values[None], (0.25, 0.75))))
    return bool(_differ_in_one_stratum(Samples.of_two(groups[0], groups[-1]))[0])


@np.errstate(all="ignore")
def tallied_spreads_differ(tally: Tally) -> Bools:
    """Tell which rows of a tally have groups whose spreads clearly differ.

    All rows must have the same group sizes.
    """
    spreads, noises, n_steps = np.full((3, 2, len(tally.pool)), np.nan)
    for at, pool in enumerate(tally.pools):
        if pool.size >= _FEWEST:
            n_least = int(pool.counts[:, 0].min())
            spreads[at], noises[at], n_steps[at] = _trimmed_gini(pool.at, pool.size, n_least)
    return _differ(spreads, noises, n_steps, tally.n_group, tally.n_reference)


def _from_runs(values: Floats, starts: Ints, ranks: Ints) -> Floats:
    return values.take(starts + ranks)


def _differ(
    spreads: Floats, noises: Floats, n_steps: Floats, n_group: Ints, n_reference: Ints
) -> Bools:
    gap = np.abs(np.log(spreads[0] / spreads[1]))
    error = np.sqrt(noises[0] / n_reference + noises[1] / n_group)  # pooled
    # The error itself is noisy in small samples.
    critical = _LEAST_Z + (28 / (n_group + n_reference)) ** 2
    differ: Bools = (gap > math.log(_LEAST_RATIO)) & (gap > critical * error)
    # Groups of two values have the spreads that their rates give them, and no other shapes.
    differ &= n_steps.max(axis=0) > 1
    return differ


def _trimmed_gini(read: _Reader, size: int, n_least: int = 0) -> tuple[Floats, Floats, Ints]:
    """Return a weighted sum of the gaps, its logarithm's variance for one value, and their count.

    The first `n_least` values of each sample are known to be equal, and need not be read.
    """
    ranks = evenly_spaced(size, _MOST)
    size = ranks.size
    levels = np.arange(1, size) / size
    heights = levels * (1 - levels)
    first, last = np.flatnonzero(heights > max(_TRIMMED, heights[0]) + 1e-9)[[0, -1]]
    first = np.clip(ranks.searchsorted(n_least) - 1, first, last)
    gaps = np.diff(read(ranks[first : last + 2]), axis=1)
    kept = slice(first, last + 1)
    spread = gaps @ (heights[kept] - _TRIMMED) * size / (size - 1)
    # The influence is 0 before these gaps, and stays as it is after them.
    influence = (gaps * (1 - 2 * levels[kept])).cumsum(axis=1)
    repeats = np.ones(gaps.shape[1])
    repeats[-1] = size - 1 - last
    total = influence @ repeats
    squares = np.square(influence, out=influence) @ repeats
    noise = (squares - total**2 / size) / (size - 1) / spread**2
    return spread, noise, np.count_nonzero(gaps, axis=1)

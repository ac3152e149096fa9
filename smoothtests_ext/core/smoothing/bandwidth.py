"""This module chooses bandwidths that depend on the pooled sample alone."""

import math

import numpy as np

from ..batch.arrays import EPSILON, Bools, Floats, Ints, row_dot
from ..survival.kaplan_meier import Curve

NORMAL_QUARTILE = 0.6744897501960817


def published_rate(size: int) -> float:
    return math.pow(size, -0.25) / math.log(size)


def choose_bandwidth(
    rule: float | str,
    size: int,
    half_spread: Floats,
    centre: Floats,
    points: Floats,
    rate: float | None = None,
    *,
    below_only: bool = False,
    counts: Ints | None = None,
) -> Floats:
    """Return one bandwidth for each row, by the given rule.

    `half_spread` is the distance from the median `centre` to a quartile. Where it is of no use,
    the finite `points`, with any `counts`, give another spread.
    `rate` is by default the published one.
    """
    if rule == "published":
        return np.full(len(centre), published_rate(size))
    if not isinstance(rule, str):
        return np.full(len(centre), rule)
    spread = half_spread / NORMAL_QUARTILE
    useless = ~_is_usable(half_spread, centre)
    if useless.any():
        rows = slice(None) if useless.all() else useless
        weights = None if counts is None else counts[rows]
        spread[rows] = _mean_distance(points[rows], weights, centre[rows], below_only=below_only)
    widths: Floats = np.maximum((rate or published_rate(size)) * spread, np.finfo(float).tiny)
    return widths


def bandwidth_of_curve(rule: float | str, size: int, pooled: Curve) -> Floats:
    """Return each row's bandwidth from both quartiles of its pooled Kaplan–Meier curve.

    If the curve does not reach the upper quartile, use those of the part that it does reach.
    """
    reached = np.where(np.isnan(pooled.quantile(0.75)), 1 - pooled.survival[:, -1], 1.0)
    lower = pooled.quantile(0.25 * reached)
    centre = pooled.quantile(0.5 * reached)
    upper = pooled.quantile(0.75 * reached)
    return choose_bandwidth(rule, size, upper / 2 - lower / 2, centre, pooled.event_times())


def _is_usable(spread: Floats, centre: Floats) -> Bools:
    usable: Bools = np.isfinite(spread) & (spread > 4 * EPSILON * np.abs(centre))
    return usable


def _mean_distance(
    points: Floats, counts: Ints | None, centre: Floats, *, below_only: bool
) -> Floats:
    finite = np.isfinite(points)
    if not np.isfinite(centre).all():
        lowest = points.min(axis=1, where=finite, initial=np.inf)
        highest = points.max(axis=1, where=finite, initial=-np.inf)
        centre = np.where(np.isfinite(centre), centre, np.clip(centre, lowest, highest))
    distance = points - centre[:, None]
    below = finite & (distance < 0)
    np.abs(distance, out=distance)
    counted = finite
    if below_only:
        # With nothing below the median, a bandwidth that reads only there changes no score.
        counted = np.where(below.any(axis=1, keepdims=True), below, finite)
    if counts is None:
        spread = distance.sum(axis=1, where=counted) / counted.sum(axis=1)
    else:
        spread = (distance * counts).sum(axis=1, where=counted) / row_dot(counts, counted)
    return np.where(np.isfinite(spread) & (spread > 0), spread, 1.0)

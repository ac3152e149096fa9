"""This module draws the marks of one panel: boxes, points and the lines between pairs."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.common.topic import Topic
from ...core.batch.arrays import Floats, Ints, evenly_spaced
from ...core.batch.rows import Rows
from ...core.batch.weighing import as_if_repeated, quantiles_of
from ...core.contract.abilities import ShowsAverages
from ...core.contract.definition import Options
from ...designs.base import ArmValues
from .canvas import Axes
from .colours import GREY, ink, pen_of
from .limits import BeyondTheAxis
from .scales import ValueAxis, extremes

_MOST_POINTS = 1000
_MOST_LINES = 200
MOST_CLUSTERS = 200
JITTER = 0.12  # of a level, so that its points can be seen to be many or few
_FAR_OFF = 100  # times the range of the finite values: where a box with an infinite part ends


def draw_arms(
    ax: Axes, place: ValueAxis, topic: Topic, arms: list[ArmValues], options: Options
) -> None:
    """Draw each arm's box and points.

    Every mark stands at its own height, whether the axis reaches that or not.
    """
    colours = [pen_of(topic, arm)["color"] for arm in arms]
    _draw_points(ax, place, [*map(_as_points, arms)], colours)
    heights = [place(arm.values) for arm in arms]
    reach = _reach(place, np.concatenate(heights))
    for x, own in enumerate(heights):
        if own.size:
            rows = replace(arms[x].rows, values=own)
            _draw_box(ax, place, x, rows, reach)
            _draw_tested_figure(ax, x, rows, reach, options)
            if rows.weights is None:
                _draw_cluster_medians(ax, x, own, rows.clusters, colours[x])
            BeyondTheAxis(ax, x, rows, colours[x])


def _as_points(arm: ArmValues) -> ArmValues:
    if arm.rows.repeats is None or arm.values.size == 0:
        return arm
    return replace(arm, rows=Rows(values=as_if_repeated(arm.rows, _MOST_POINTS)))


def _reach(place: ValueAxis, heights: Floats) -> tuple[float, float]:
    low, high = extremes(heights[np.isfinite(heights)])
    margin = _FAR_OFF * (high - low or 1)
    return low / _FAR_OFF if place.is_logarithmic else low - margin, high + margin


def most_drawn(arm: ArmValues) -> int:
    return _MOST_POINTS if arm.subjects is None else _MOST_LINES


def _drawn(arm: ArmValues, chosen: Ints) -> Ints:
    """Return the positions of the arm's values that are drawn as points.

    They are those of the `chosen` subjects, or else evenly spaced in rank, the extremes among them.
    """
    if arm.subjects is not None:
        return np.flatnonzero(np.isin(arm.subjects, chosen))
    return np.argsort(arm.values)[evenly_spaced(arm.values.size, _MOST_POINTS)]


def _point_look(n_points: int) -> tuple[int, float]:
    """Return the size and opacity of the points, which are smaller and fainter when many."""
    if n_points <= 40:
        return 18, 0.8
    if n_points <= 250:
        return 9, 0.55
    return 4, 0.35


def _draw_points(ax: Axes, place: ValueAxis, arms: list[ArmValues], colours: list[Any]) -> None:
    """Draw each arm's values as jittered points.

    In a paired design the same subjects are drawn in each arm, and joined.
    """
    rng = np.random.default_rng(0)
    subjects = [arm.subjects for arm in arms if arm.subjects is not None]
    everyone = np.unique(np.concatenate([np.zeros(0, np.intp), *subjects]))
    chosen = np.sort(rng.permutation(everyone)[:_MOST_LINES])
    offsets = rng.uniform(-0.08, 0.08, chosen.size)
    size, alpha = _point_look(max(min(arm.values.size, most_drawn(arm)) for arm in arms))
    if any(arm.rows.clusters is not None for arm in arms):  # the clusters' medians must stand out
        alpha /= 2
    tracks = []
    for box, arm in enumerate(arms):
        at = _drawn(arm, chosen)
        x = box + rng.uniform(-0.2, 0.2, at.size)
        y = place(arm.values[at])
        y[np.isinf(y)] = np.nan
        # Drawn even if unused, so that the next arm's x is the same with levels or without.
        jitter = rng.uniform(-JITTER, JITTER, at.size)
        if place.has_levels:
            y += jitter
        if arm.subjects is not None:
            who = chosen.searchsorted(arm.subjects[at])
            x = box + offsets[who]
            track = np.full((chosen.size, 2), np.nan)
            track[who] = np.column_stack([x, y])
            tracks.append(track)
        is_drawn = ~np.isnan(y)
        if is_drawn.any():
            look: dict[str, Any] = {"color": colours[box], "lw": 0, "zorder": 2, "alpha": alpha}
            ax.scatter(x[is_drawn], y[is_drawn], size, **look)
    _join_subjects(ax, tracks)


def _draw_cluster_medians(
    ax: Axes, x: int, heights: Floats, clusters: Ints | None, colour: Any
) -> None:
    if clusters is None:
        return
    medians = np.sort(pd.Series(heights).groupby(clusters).median().to_numpy())
    medians = medians[evenly_spaced(medians.size, MOST_CLUSTERS)]
    size, alpha = _point_look(medians.size)
    offsets = np.random.default_rng(x).uniform(-0.16, 0.16, medians.size)
    look: dict[str, Any] = {"marker": "D", "color": colour, "edgecolor": ink(), "lw": 0.6}
    ax.scatter(x + offsets, medians, 2 * size, alpha=min(alpha + 0.2, 1), zorder=2.5, **look)


def _join_subjects(ax: Axes, tracks: list[Floats]) -> None:
    """Draw a line between each subject's points in neighbouring arms.

    A track has each subject's x and y in one arm, or NaN.
    """
    from matplotlib.collections import LineCollection

    for before, after in pairwise(tracks):
        segments = np.stack([before, after], axis=1)
        segments = segments[~np.isnan(segments).any(axis=(1, 2))]
        lines = LineCollection(list(segments), colors=GREY, lw=0.5, alpha=0.5)
        ax.add_collection(lines, autolim=False)


@np.errstate(invalid="ignore")
def _draw_box(ax: Axes, place: ValueAxis, x: int, rows: Rows, reach: tuple[float, float]) -> None:
    """Draw Tukey's box, whose whiskers end at the last value within 1.5 box lengths of it."""
    values = rows.values
    lower, median, upper = quantiles_of(rows, (0.25, 0.5, 0.75))
    low, high = place.straighten([lower, upper])
    low, high = place.bend([low - 1.5 * (high - low), high + 1.5 * (high - low)])
    inside = values[(values >= low) & (values <= high)]
    ends = inside.min(initial=lower), inside.max(initial=upper)
    figures = np.clip([lower, median, upper, *ends], *reach)
    line = {"color": ink(), "linewidth": 0.8, "zorder": 3}
    ax.bxp(
        [dict(zip(("q1", "med", "q3", "whislo", "whishi"), figures, strict=True))],
        [x],
        widths=0.56,
        showfliers=False,
        manage_ticks=False,
        boxprops=line,
        whiskerprops=line,
        capprops=line,
        medianprops=line | {"linewidth": 2, "solid_capstyle": "butt"},
    )


@np.errstate(invalid="ignore")
def _draw_tested_figure(
    ax: Axes, x: int, rows: Rows, reach: tuple[float, float], options: Options
) -> None:
    """Mark the mean or the quantile that the test compares, unless that is the median."""
    if isinstance(options.test, ShowsAverages):
        mark = np.average(rows.values, weights=rows.weights, keepdims=True)
    elif options.q != 0.5:
        mark = quantiles_of(rows, [options.q])
    else:
        return
    heights = mark.clip(*reach).repeat(2)
    ax.plot([x - 0.35, x + 0.35], heights, "--", color=ink(), linewidth=1.3, zorder=3)

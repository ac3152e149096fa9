"""This module draws distribution functions, or Kaplan–Meier curves with their bands.

It takes any number of groups.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ...analysis.common.notes import quantile_name
from ...analysis.common.topic import Topic
from ...core.batch.arrays import Floats, evenly_spaced
from ...core.contract.abilities import ShowsAverages
from ...core.contract.definition import Options
from ...core.survival.life_table import curve_of
from ...designs.base import ArmValues
from ..averages import are_shares, share_of
from ..numbers import NOT_REACHED, level, positions
from ..wording import position_name
from .at_risk import ROW_INCHES, NumbersAtRisk, names_at_risk
from .canvas import (
    USUAL_SIZE,
    Axes,
    axes,
    extent,
    label,
    labels,
    literal,
    n_lines,
    wrapped,
    write_legend,
)
from .colours import GREY, pen_of
from .limits import show
from .scales import ValueAxis, extremes

_MOST_POINTS = 4000
_MOST_CENSOR_MARKS = 300
_MOST_IN_THE_PLOT = 4  # arms whose legend can lie over the curves
_WIDE_POINTS = 480  # an Axes that can give way to its legend


def draw_curves(
    ax: Axes | None,
    topic: Topic,
    options: Options,
    arms: Sequence[ArmValues],
    marks: Sequence[float],
    counts: Sequence[str],
) -> Axes:
    """Draw each arm's distribution function, or its Kaplan–Meier curve, and return the Axes.

    `marks` has each arm's median, or else the figure that the test compares. `counts` join the
    numbers at risk.
    """
    is_survival = topic.has_events
    is_own_figure = ax is None
    ax = axes(ax, _figure_size(arms, is_survival=is_survival))
    finite = np.concatenate([arm.values[np.isfinite(arm.values)] for arm in arms])
    first, last = extremes(finite)
    if is_survival:
        first = min(first, 0)
    share = 1 - options.q if is_survival else options.q
    is_ratio = options.effect.takes_logarithms and not is_survival
    place = ValueAxis(ax, "x", topic, finite, is_ratio=is_ratio)
    lines = []
    for arm, mark in zip(arms, marks, strict=True):
        pen = pen_of(topic, arm)
        if is_survival:
            lines.append(_draw_survival(ax, place, arm, first, options.alpha, len(arms), pen))
        else:
            lines.append(_draw_distribution(ax, place, arm, first, last, pen))
        _draw_mark(ax, place, options, arm, mark, share, pen["color"])
    shows_averages = isinstance(options.test, ShowsAverages)
    if not shows_averages:
        ax.axhline(share, color=GREY, linewidth=0.5)
    show(ax, "y", 0, 1.02)
    if is_survival:
        bands = topic.design.words.bands.format(level=level(options.alpha))
        ax.set_ylabel(literal(f"Survival probability\n(Kaplan–Meier, {bands})"))
        lines[0].sticky_edges.x.append(place(first))
        ax.autoscale(axis="x")
        if math.isfinite(options.horizon):
            ax.axvline(place(options.horizon), color=GREY, linestyle=":")
        NumbersAtRisk(ax, place, arms, counts)
    else:
        ax.set_ylabel("Cumulative share")
        bulk = place.bulk([arm.values for arm in arms], options.q)
        if bulk:
            show(ax, "x", *bulk)
            ax.set_xlabel(ax.get_xlabel() + "; the far tails are off the axis")

    spread = float(np.ptp(np.quantile(finite, [0.25, 0.75]))) if finite.size else 0.0
    shown = positions(marks, options.effect.position_units(topic.units), 3, spread, NOT_REACHED)
    figure = position_name(options) if shows_averages else quantile_name(options.q)
    if are_shares(options):
        figure = f"{share_of(topic, options)}:"
    names = [
        wrapped(name, 44 if is_own_figure else 28) for name in labels(arm.name for arm in arms)
    ]
    entries = [
        f"{name} (n = {arm.values.size:,}, {figure} {label(value)})"
        for arm, name, value in zip(arms, names, shown, strict=True)
    ]
    _draw_legend(ax, topic, lines, entries, is_own_figure=is_own_figure)
    return ax


def _draw_mark(
    ax: Axes,
    place: ValueAxis,
    options: Options,
    arm: ArmValues,
    mark: float,
    height: float,
    colour: Any,
) -> None:
    """Mark an arm's figure on its curve. A quantile lies at the given height."""
    if not np.isfinite(mark):
        return
    if are_shares(options):
        ax.plot(place(options.horizon), 1 - mark, "o", ms=4, color=colour)
        return
    if isinstance(options.test, ShowsAverages):
        height = float(np.mean(arm.values <= mark))
    drop: dict[str, Any] = {"marker": "o", "markevery": [1], "ms": 4, "linewidth": 0.6}
    ax.plot([place(mark)] * 2, [0, height], color=colour, **drop)


def _figure_size(arms: Sequence[ArmValues], *, is_survival: bool) -> tuple[float, float]:
    width, height = USUAL_SIZE
    if len(arms) > _MOST_IN_THE_PLOT:
        width += 3  # for the legend
    if is_survival:
        height += ROW_INCHES * (
            sum(map(n_lines, names_at_risk(arms))) + 2
        )  # for the numbers at risk
    return width, height


def _draw_legend(
    ax: Axes, topic: Topic, lines: list[Any], entries: list[str], *, is_own_figure: bool
) -> None:
    where: dict[str, Any] = {"loc": "best"}
    if len(lines) > _MOST_IN_THE_PLOT and (is_own_figure or extent(ax)[0] > _WIDE_POINTS):
        where = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    title = None if topic.by is None else label(topic.by)
    write_legend(
        ax, lines, entries, title, edgecolor="none", framealpha=0.85, handlelength=3.5, **where
    )


def _draw_distribution(
    ax: Axes, place: ValueAxis, arm: ArmValues, first: float, last: float, pen: dict[str, Any]
) -> Any:
    ordered = np.sort(arm.values)
    x = np.r_[first, np.unique(_thin(ordered[np.isfinite(ordered)])), last]
    y: Any = ordered.searchsorted(x, "right") / ordered.size
    y[0] = np.isneginf(ordered).mean()
    return ax.step(place(x), y, where="post", **pen)[0]


@np.errstate(all="ignore")
def _draw_survival(
    ax: Axes,
    place: ValueAxis,
    arm: ArmValues,
    first: float,
    alpha: float,
    n_arms: int,
    pen: dict[str, Any],
) -> Any:
    is_event = np.ones(arm.values.size, bool) if arm.observed is None else arm.observed
    curve = curve_of(arm.rows)
    times = curve.times[0]
    survival = curve.survival[0]
    at = _thin(np.flatnonzero(np.isfinite(times)))
    start = survival[0] if times[0] == -np.inf else 1.0
    (line,) = ax.step(
        place(np.r_[first, times[at]]), np.r_[start, survival[at]], where="post", **pen
    )

    if arm.rows.clusters is None:  # Greenwood's variance is that of independent rows
        band = curve.band(-scipy.special.ndtri(alpha / 2))
        # Where the curve reaches 0 the band has no limits, but its last step must still be drawn.
        low, high = (np.where(survival > 0, edge[0], 0)[at] for edge in band)
        shade: dict[str, Any] = {"color": pen["color"], "alpha": min(0.16, 0.5 / n_arms), "lw": 0}
        ax.fill_between(place(times[at]), low, high, step="post", **shade)
    censored = _thin(np.unique(arm.values[~is_event]), _MOST_CENSOR_MARKS)
    if censored.size:
        heights = survival[times.searchsorted(censored)]
        ax.plot(place(censored), heights, "|", color=pen["color"], ms=5, mew=0.6)
    return line


def _thin(points: Floats, most: int = _MOST_POINTS) -> Floats:
    return points.take(evenly_spaced(points.size, most))

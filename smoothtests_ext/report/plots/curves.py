"""This module draws distribution functions, or curves in time, with their marks and legend.

It takes any number of groups.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.common.notes import quantile_name
from ...analysis.common.topic import Topic
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Floats
from ...core.contract.abilities import ShowsAverages
from ...core.contract.definition import Options
from ...designs.base import ArmValues
from ..averages import are_shares, share_of
from ..numbers import NOT_REACHED, positions
from ..wording import counted, position_name
from .at_risk import ROW_INCHES, names_at_risk
from .canvas import (
    USUAL_SIZE,
    Axes,
    axes,
    extent,
    label,
    labels,
    n_lines,
    wrapped,
    write_legend,
)
from .colours import GREY, pen_of
from .curves_in_time import draw_in_time, thinned
from .limits import show
from .scales import ValueAxis, extremes

_MOST_IN_THE_PLOT = 4  # arms whose legend can lie over the curves
_WIDE_POINTS = 480  # an Axes that can give way to its legend


def draw_curves(
    ax: Axes | None,
    topic: Topic,
    options: Options,
    arms: Sequence[ArmValues],
    marks: Sequence[float],
    counts: Sequence[str],
    *,
    rises: bool = False,
) -> Axes:
    """Draw each arm's distribution function, or its curve in time, and return the Axes.

    `marks` has each arm's median, or else the figure that the test compares. `counts` join the
    numbers at risk. A curve that `rises` is the cumulative incidence.
    """
    if rises and not topic.has_events:
        raise SmoothTestError(
            "kind='incidence' is for times to an event, and this test was run without event=. Use "
            "kind='ecdf'."
        )
    rises |= topic.has_competing
    is_own_figure = ax is None
    ax = axes(ax, _figure_size(arms, is_survival=topic.has_events))
    finite = np.concatenate([arm.values[np.isfinite(arm.values)] for arm in arms])
    is_ratio = options.effect.takes_logarithms and not topic.has_events
    place = ValueAxis(ax, "x", topic, finite, is_ratio=is_ratio)
    if topic.has_events:
        lines = draw_in_time(ax, place, topic, options, arms, counts, rises=rises)
    else:
        lines = _draw_distributions(ax, place, topic, options, arms, finite)
    falls = topic.has_events and not rises
    height = 1 - options.q if falls else options.q
    for arm, mark, line in zip(arms, marks, lines, strict=True):
        if are_shares(options):
            at_horizon = 1 - mark if falls else mark
            ax.plot(place(options.horizon), at_horizon, "o", ms=4, color=line.get_color())
        else:
            _draw_mark(ax, place, options, arm, mark, height, line.get_color())
    if not (isinstance(options.test, ShowsAverages) or topic.has_competing):
        ax.axhline(height, color=GREY, linewidth=0.5)
    names = labels(arm.name for arm in arms)
    figures = _figures(topic, options, arms, marks, finite)
    entries = [
        f"{wrapped(name, 44 if is_own_figure else 28)} (n = {arm.rows.count():,}, {figure})"
        for arm, name, figure in zip(arms, names, figures, strict=True)
    ]
    _draw_legend(ax, topic, lines, entries, is_own_figure=is_own_figure)
    return ax


def _figures(
    topic: Topic,
    options: Options,
    arms: Sequence[ArmValues],
    marks: Sequence[float],
    finite: Floats,
) -> list[str]:
    """Write what the legend says of each arm, besides its size."""
    name = quantile_name(options.q)
    if are_shares(options):
        name = f"{share_of(topic, options)}:"
    elif isinstance(options.test, ShowsAverages):
        name = position_name(options)
    elif topic.has_competing:
        n_events = (np.count_nonzero(np.asarray(arm.observed)) for arm in arms)
        return [counted(int(n), "event") for n in n_events]
    spread = float(np.ptp(np.quantile(finite, [0.25, 0.75]))) if finite.size else 0.0
    shown = positions(marks, options.effect.position_units(topic.units), 3, spread, NOT_REACHED)
    return [f"{name} {label(value)}" for value in shown]


def _draw_distributions(
    ax: Axes,
    place: ValueAxis,
    topic: Topic,
    options: Options,
    arms: Sequence[ArmValues],
    finite: Floats,
) -> list[Any]:
    first, last = extremes(finite)
    lines = [_draw_distribution(ax, place, arm, first, last, pen_of(topic, arm)) for arm in arms]
    show(ax, "y", 0, 1.02)
    ax.set_ylabel("Cumulative share")
    bulk = place.bulk([arm.values for arm in arms], options.q)
    if bulk:
        show(ax, "x", *bulk)
        ax.set_xlabel(ax.get_xlabel() + "; the far tails are off the axis")
    return lines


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
    if isinstance(options.test, ShowsAverages):
        height = float(np.average(arm.values <= mark, weights=arm.rows.weights))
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
    order = np.argsort(arm.values)
    ordered = arm.values[order]
    weights = np.ones(order.size) if arm.rows.weights is None else arm.rows.weights[order]
    so_far = np.append(0, weights.cumsum())
    x = np.r_[first, np.unique(thinned(ordered[np.isfinite(ordered)])), last]
    y: Any = so_far[ordered.searchsorted(x, "right")] / so_far[-1]
    y[0] = so_far[np.isneginf(ordered).sum()] / so_far[-1]
    return ax.step(place(x), y, where="post", **pen)[0]

"""This module draws survival curves and cumulative incidences, with bands and numbers at risk."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ...analysis.common.topic import Topic
from ...core.batch.arrays import Floats, evenly_spaced
from ...core.contract.definition import Options
from ...core.survival.incidence import Incidence
from ...core.survival.life_table import curve_of
from ...designs.base import ArmValues
from ..numbers import level
from .at_risk import NumbersAtRisk
from .canvas import Axes, literal
from .colours import GREY, pen_of
from .limits import show
from .scales import ValueAxis, extremes

_MOST_POINTS = 4000
_MOST_CENSOR_MARKS = 300
_ROOM_FOR_LEGEND = 1.3  # times the highest incidence


def draw_in_time(
    ax: Axes,
    place: ValueAxis,
    topic: Topic,
    options: Options,
    arms: Sequence[ArmValues],
    counts: Sequence[str],
    *,
    rises: bool,
) -> list[Any]:
    """Draw each arm's curve, and return their lines."""
    starts = [
        np.append(arm.values, 0) if arm.rows.entries is None else arm.rows.entries for arm in arms
    ]
    times = np.concatenate(starts)
    first = extremes(times[np.isfinite(times)])[0]
    opacity = min(0.16, 0.5 / len(arms))
    lines = [
        _draw_arm(ax, place, arm, first, options.alpha, opacity, pen_of(topic, arm), rises=rises)
        for arm in arms
    ]
    is_low = rises and 0 < _ROOM_FOR_LEGEND * ax.dataLim.y1 < 1
    show(ax, "y", 0, _ROOM_FOR_LEGEND * ax.dataLim.y1 if is_low else 1.02)
    bands = topic.design.words.bands.format(level=level(options.alpha))
    name = "Cumulative incidence" if rises else "Survival probability"
    method = "Aalen–Johansen" if topic.has_competing else "Kaplan–Meier"
    ax.set_ylabel(literal(f"{name}\n({method}, {bands})"))
    lines[0].sticky_edges.x.append(place(first))
    ax.autoscale(axis="x")
    if math.isfinite(options.horizon):
        ax.axvline(place(options.horizon), color=GREY, linestyle=":")
    NumbersAtRisk(ax, place, arms, counts)
    return lines


@np.errstate(all="ignore")
def _draw_arm(
    ax: Axes,
    place: ValueAxis,
    arm: ArmValues,
    first: float,
    alpha: float,
    opacity: float,
    pen: dict[str, Any],
    *,
    rises: bool,
) -> Any:
    def height(without: Floats) -> Floats:
        return 1 - without if rises else without

    incidence = Incidence(curve_of(arm.rows))
    times = incidence.curve.times[0]
    without, *band = (one[0] for one in incidence.share_without(-scipy.special.ndtri(alpha / 2)))
    at = thinned(np.flatnonzero(np.isfinite(times)))
    start = without[0] if times[0] == -np.inf else 1.0
    if arm.rows.entries is not None:
        first = max(first, times[0])
    x = place(np.r_[first, times[at]])
    (line,) = ax.step(x, height(np.r_[start, without[at]]), where="post", **pen)

    # Greenwood's variance is that of independent rows that weigh alike.
    if arm.rows.clusters is None and not arm.rows.has_sampling_weights:
        # Where the curve reaches 0 the band has no limits, but its last step must still be drawn.
        low, high = (height(np.where(without > 0, edge, 0)[at]) for edge in band)
        shade: dict[str, Any] = {"color": pen["color"], "alpha": opacity, "lw": 0}
        ax.fill_between(place(times[at]), low, high, step="post", **shade)
    censored = thinned(np.unique(arm.values[~arm.rows.has_any_event()]), _MOST_CENSOR_MARKS)
    if censored.size:
        heights = height(without[times.searchsorted(censored)])
        ax.plot(place(censored), heights, "|", color=pen["color"], ms=5, mew=0.6)
    return line


def thinned(points: Floats, most: int = _MOST_POINTS) -> Floats:
    return points.take(evenly_spaced(points.size, most))

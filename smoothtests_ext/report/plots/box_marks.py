"""The marks of one panel: boxes, points and the lines between pairs."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.batch.arrays import Floats, Ints, evenly_spaced
from ...core.batch.quantiles import quantiles
from ...designs.base import ArmValues
from .canvas import BLUE, GREY, Axes
from .scales import ValueAxis

_MOST_POINTS = 1000
_MOST_LINES = 200
JITTER = 0.12  # of a level, so that its points can be seen to be many or few


@dataclass(frozen=True, kw_only=True)
class Edges:
    """A height outside `least` to `most` is drawn as a triangle, at `low` or `high`."""

    least: float
    most: float
    low: float
    high: float


def draw_arms(ax: Axes, place: ValueAxis, arms: list[ArmValues], edges: Edges, q: float) -> int:
    """Gives the number of values beyond the edges."""
    _draw_points(ax, place, arms, edges)
    heights = [place(arm.values) for arm in arms]
    for x, own in enumerate(heights):
        if own.size:
            _draw_box(ax, place, x, own, edges, q)
    return sum(int(((own < edges.least) | (own > edges.most)).sum()) for own in heights)


def most_drawn(arm: ArmValues) -> int:
    return _MOST_POINTS if arm.subjects is None else _MOST_LINES


def _drawn(arm: ArmValues, chosen: Ints) -> Ints:
    """The `chosen` subjects, or else values evenly spaced in rank, the extremes among them."""
    if arm.subjects is not None:
        return np.flatnonzero(np.isin(arm.subjects, chosen))
    return np.argsort(arm.values)[evenly_spaced(arm.values.size, _MOST_POINTS)]


def _draw_points(ax: Axes, place: ValueAxis, arms: list[ArmValues], edges: Edges) -> None:
    """In a paired design the same subjects are drawn in each arm, and joined."""
    from matplotlib.collections import LineCollection

    rng, tracks = np.random.default_rng(0), []
    subjects = [arm.subjects for arm in arms if arm.subjects is not None]
    everyone = np.unique(np.concatenate([np.zeros(0, np.intp), *subjects]))
    chosen = np.sort(rng.permutation(everyone)[:_MOST_LINES])
    offsets = rng.uniform(-0.08, 0.08, chosen.size)
    most = max(min(arm.values.size, most_drawn(arm)) for arm in arms)
    size, alpha = (18, 0.8) if most <= 40 else (9, 0.55) if most <= 250 else (4, 0.35)
    for box, arm in enumerate(arms):
        at = _drawn(arm, chosen)
        x, y = box + rng.uniform(-0.2, 0.2, at.size), place(arm.values[at])
        kinds = {
            "o": y == y.clip(edges.least, edges.most),
            "^": y > edges.most,
            "v": y < edges.least,
        }
        y = np.select([kinds["^"], kinds["v"]], [edges.high, edges.low], y)
        y += place.has_levels * rng.uniform(-JITTER, JITTER, at.size)
        if arm.subjects is not None:
            who, track = chosen.searchsorted(arm.subjects[at]), np.full((chosen.size, 2), np.nan)
            x = box + offsets[who]
            track[who] = np.column_stack([x, y])
            tracks.append(track)
        for marker, where in kinds.items():
            if where.any():
                look: dict[str, Any] = {"marker": marker, "color": BLUE, "lw": 0, "zorder": 2}
                ax.scatter(x[where], y[where], size + 20 * (marker != "o"), alpha=alpha, **look)
    for before, after in pairwise(tracks):
        segments = np.stack([before, after], axis=1)
        segments = segments[~np.isnan(segments).any(axis=(1, 2))]
        ax.add_collection(LineCollection(list(segments), colors=GREY, lw=0.5, alpha=0.5), False)


@np.errstate(invalid="ignore")
def _draw_box(ax: Axes, place: ValueAxis, x: int, values: Floats, edges: Edges, q: float) -> None:
    """Tukey's: whiskers end at the last value within 1.5 box lengths of the box."""
    lower, median, upper = (one[0] for one in quantiles(values[None], (0.25, 0.5, 0.75)))
    low, high = place.straighten([lower, upper])
    low, high = place.bend([low - 1.5 * (high - low), high + 1.5 * (high - low)])
    inside = values[(values >= low) & (values <= high)]
    ends = inside.min(initial=lower), inside.max(initial=upper)
    figures = np.clip([lower, median, upper, *ends], edges.low, edges.high)
    line = {"color": "black", "linewidth": 0.8, "zorder": 3}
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
    if q != 0.5:
        mark = quantiles(values[None], [q])[0].clip(edges.low, edges.high).repeat(2)
        ax.plot([x - 0.35, x + 0.35], mark, "--", color="black", linewidth=1.3, zorder=3)

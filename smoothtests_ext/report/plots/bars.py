"""This module draws the marks of one panel of bars: each arm's shares of some ordered levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.common.topic import Topic
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Floats
from ...core.descriptive.arm_averages import ArmAverages
from ...designs.base import ArmValues
from ..numbers import percent, percents, positions
from .canvas import Axes, label, labels, literal, wrapped, write_legend
from .colours import BLUE, ink, pen_of
from .limits import show

_MOST_LEVELS = 12
_LEAST_LABELLED = 0.06  # a share whose bar has room for its figure
_WIDTH = 0.66
_PALE = "#DDDDDD"


def levels_of(arms: Sequence[ArmValues]) -> Floats:
    """Return the distinct values of some arms, or refuse too many."""
    levels = np.unique(np.concatenate([arm.values for arm in arms]))
    if levels.size > _MOST_LEVELS:
        raise SmoothTestError(
            f"Bars show the shares of up to {_MOST_LEVELS} levels, and these data have "
            f"{levels.size:,} values. Use kind='box', or cut them into classes with pd.cut."
        )
    return levels


def draw_answers(ax: Axes, topic: Topic, arms: Sequence[ArmValues], figures: ArmAverages) -> None:
    """Draw each arm's share of yeses with its limits, on an axis that suits rare outcomes too."""
    shares = 100 * figures.average
    highs = 100 * figures.ci_high
    places = np.arange(len(arms))
    ax.bar(places, shares, _WIDTH, color=[pen_of(topic, arm)["color"] for arm in arms], alpha=0.6)
    ax.vlines(places, 100 * figures.ci_low, highs, color=ink(), linewidth=1)
    texts = percents(figures.average.tolist(), 3)
    for place, high, text in zip(places, highs, texts, strict=True):
        if np.isfinite(high):
            look: dict[str, Any] = {"ha": "center", "fontsize": "small"}
            ax.annotate(literal(text), (place, high), (0, 3), textcoords="offset points", **look)
    name = "a yes" if topic.variable is None else label(topic.value_name)
    ax.set_ylabel(literal(wrapped(f"Share with {name} (%)", 40)))


def draw_shares(
    ax: Axes, topic: Topic, arms: Sequence[ArmValues], levels: Floats, *, has_legend: bool
) -> None:
    """Stack each arm's shares, from the lowest level up, in shades that darken with the level."""
    from matplotlib.colors import LinearSegmentedColormap

    shade = LinearSegmentedColormap.from_list("levels", [_PALE, BLUE, "#002A44"])
    depths = np.linspace(0, 1 if levels.size > 2 else 0.5, levels.size)
    bottoms = np.zeros(len(arms))
    bars = []
    for level, depth in zip(levels, depths, strict=True):
        shares = np.array(
            [
                np.average(arm.values == level, weights=arm.rows.weights) if arm.values.size else 0
                for arm in arms
            ]
        )
        look: dict[str, Any] = {"color": shade(depth), "edgecolor": "white", "linewidth": 0.5}
        bars.append(ax.bar(range(len(arms)), 100 * shares, _WIDTH, 100 * bottoms, **look))
        for place in np.flatnonzero(shares >= _LEAST_LABELLED).tolist():
            middle = 100 * (bottoms[place] + shares[place] / 2)
            look = {"ha": "center", "va": "center", "color": "white" if depth > 0.35 else "black"}
            ax.text(place, middle, literal(percent(100 * shares[place], 2)), size="small", **look)
        bottoms += shares
    show(ax, "y", 0, 100)
    ax.set_ylabel(literal("Share (%)"))
    if has_legend:
        names = labels(positions(levels.tolist(), topic.units, 6, np.nan))
        entries = [wrapped(name, 20) for name in names]
        title = wrapped(label(topic.value_name), 20)
        where = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        write_legend(ax, bars[::-1], entries[::-1], title, **where)

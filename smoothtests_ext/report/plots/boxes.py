"""This module draws box plots with their points, in a panel for each set of arms."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...analysis.common.topic import Topic
from ...analysis.two_groups.comparison import averages_of
from ...basics.errors import SmoothTestError
from ...core.contract.abilities import ShowsAverages
from ...core.contract.definition import Options
from ...designs.base import ArmValues
from ..averages import shows_bars
from ..numbers import level
from ..wording import counted, position_name
from .bars import draw_answers, draw_shares, levels_of
from .box_marks import JITTER, MOST_CLUSTERS, draw_arms, most_drawn
from .brackets import Bracket, draw_brackets, fitting, keep_room, stack, tier_points
from .canvas import (
    POINTS,
    Axes,
    axes,
    entitle,
    extent,
    label,
    labels,
    literal,
    panels,
    text_width,
    wrapped,
)
from .limits import show
from .scales import ValueAxis, extremes
from .users_boxes import BoxNames, among_groups, groups_shown

_MOST_BRACKETS = 28  # all pairs of eight arms
_BOX_INCHES = 0.85
_DATA_INCHES = 2.6
_WIDEST_INCHES = 13
_LEGEND_INCHES = 1.3
_MARGIN = 0.06
_TITLE_LETTERS = 36


@dataclass(frozen=True, kw_only=True)
class Panel:
    """A panel holds the boxes that share one Axes, and the brackets over them."""

    topic: Topic
    arms: list[ArmValues]
    brackets: list[Bracket]
    title: str = ""
    has_letters: bool = False  # then each bracket is one box's letters, and none may be left out

    def tiers(self, points_per_box: float, most_tiers: int) -> list[list[Bracket]]:
        if self.has_letters:
            return stack(self.brackets, points_per_box)
        smallest = sorted(self.brackets, key=lambda one: one.pvalue)[:_MOST_BRACKETS]
        return fitting(smallest, points_per_box, most_tiers)


def draw_boxes(
    ax: Axes | None,
    all_panels: Sequence[Panel],
    titles: Sequence[str],
    options: Options,
    *,
    as_bars: bool = False,
) -> Axes:
    """Draw the panels, as boxes or as bars. A yes/no outcome always gets bars."""
    as_bars |= shows_bars(options)
    arms = [arm for panel in all_panels for arm in panel.arms]
    if any(
        arm.observed is not None and not (arm.observed.all() and arm.rows.entries is None)
        for arm in arms
    ):
        raise SmoothTestError(
            "Boxes or bars would show censored times as if they were events. Draw Kaplan–Meier "
            "curves instead, with plot() of an omnibus or of one result, such as table[0]."
        )
    n_boxes = max(len(panel.arms) for panel in all_panels)
    width = 0.9 + _BOX_INCHES * max(n_boxes, 2.5)
    n_rows = math.ceil(len(all_panels) / min(max(_WIDEST_INCHES // width, 1), 4))
    n_columns = math.ceil(len(all_panels) / n_rows)
    n_tiers = max(len(one.tiers(_BOX_INCHES * POINTS, _MOST_BRACKETS)) for one in all_panels)
    height = _DATA_INCHES + n_tiers * tier_points() / POINTS + 0.9
    size = (
        max(width * n_columns, 5.5) + _LEGEND_INCHES * (as_bars and not shows_bars(options)),
        height * n_rows + 0.6,
    )
    shown = None if ax is None else groups_shown(axes(ax, may_have_groups=len(all_panels) == 1))
    if shown is not None:
        moved = (among_groups(shown, one.arms, one.brackets) for one in all_panels)
        all_panels = [
            replace(panel, arms=own_arms, brackets=brackets)
            for panel, (own_arms, brackets) in zip(all_panels, moved, strict=True)
        ]
    all_axes = panels(ax, size, [1] * len(all_panels), n_columns, may_have_groups=True)

    n_hidden = 0
    has_triangles = False
    # In our own figure, every panel keeps the same room for brackets.
    n_reserved_tiers = n_tiers if ax is None else 0
    for own, panel in zip(all_axes, all_panels, strict=True):
        if ax is None:
            room = POINTS * np.array([size[0] / n_columns - 0.9, height - 1.1])
        else:
            room = 0.85 * np.array(extent(own))  # a layout may yet shrink the user's Axes
        points_per_box = room[0] / len(panel.arms)
        most_tiers = max(int(0.55 * room[1] / tier_points()), n_reserved_tiers, 1)
        tiers = panel.tiers(points_per_box, most_tiers)
        if as_bars:
            _draw_bars(own, panel, all_panels, options)
        else:
            has_triangles |= _draw_panel(own, panel, all_panels, options)
        keep_room(own, max(len(tiers), n_reserved_tiers))
        if shown is None or own is not ax:
            _name_boxes(own, panel, points_per_box)
        else:
            _drop_other_sizes(own, panel)
        show(own, "x", -0.5, len(panel.arms) - 0.5)
        own.set_title(literal(wrapped(panel.title, _TITLE_LETTERS)), fontsize="medium")
        draw_brackets(own, tiers)
        n_hidden += len(panel.brackets) - sum(map(len, tiers))
    remarks = [f"no room for the {n_hidden:,} largest p-values"] if n_hidden else []
    if shows_bars(options):
        remarks.append(f"lines: each group's own {level(options.alpha)} interval")
    elif not as_bars:
        remarks += _remarks(arms, options, has_triangles=has_triangles)
    lines = [*titles, "; ".join(remarks)]
    entitle(
        all_axes,
        lines,
        is_own_figure=ax is None,
        first_panel=wrapped(all_panels[0].title, _TITLE_LETTERS),
    )
    return all_axes[0]


def _draw_bars(ax: Axes, panel: Panel, all_panels: Sequence[Panel], options: Options) -> None:
    """Draw a panel's arms as bars. The panels of one variable share their levels and y axis."""
    alike = [one for one in all_panels if one.topic.variable == panel.topic.variable]
    all_arms = [arm for one in alike for arm in one.arms]
    if not shows_bars(options):
        draw_shares(ax, panel.topic, panel.arms, levels_of(all_arms), has_legend=panel is alike[-1])
        return
    own, of_all = (averages_of(arms, options, options.alpha) for arms in (panel.arms, all_arms))
    assert own is not None
    assert of_all is not None
    draw_answers(ax, panel.topic, panel.arms, own)
    show(ax, "y", 0, 112 * float(np.fmax.reduce(of_all.ci_high)))


def _draw_panel(ax: Axes, panel: Panel, all_panels: Sequence[Panel], options: Options) -> bool:
    """Draw a panel's arms, and tell whether any value lies beyond its y axis.

    The panels of one variable all get the same y axis.
    """
    alike = [one for one in all_panels if one.topic.variable == panel.topic.variable]
    groups = [arm.values for one in alike for arm in one.arms]
    values = np.concatenate(groups)
    finite = values[np.isfinite(values)]
    place = ValueAxis(ax, "y", panel.topic, finite, is_ratio=options.effect.takes_logarithms)
    drawn_before = ax.dataLim.intervaly.tolist() if ax.has_data() else []
    draw_arms(ax, place, panel.topic, panel.arms, options)
    low, high = place.bulk(groups, options.q) or extremes(place(finite))
    low, high = extremes(np.array([low, high, *filter(math.isfinite, drawn_before)]))
    if place.has_levels:
        show(ax, "y", low - JITTER, high + JITTER, _MARGIN)
    else:
        show(ax, "y", low, high, _MARGIN)
    bottom, top = ax.get_ylim()
    return bool(((place(values) < bottom) | (place(values) > top)).any())


def _remarks(arms: Sequence[ArmValues], options: Options, *, has_triangles: bool) -> list[str]:
    """Say what the figure leaves out, and what its unusual marks mean."""
    remarks = []
    if any(arm.rows.count() > most_drawn(arm) for arm in arms):
        remarks.append(f"boxes of all values, points of {most_drawn(arms[0]):,} a group")
    n_clusters = max(
        np.unique(arm.rows.clusters).size if arm.rows.clusters is not None else 0 for arm in arms
    )
    if arms[0].rows.has_sampling_weights:
        n_clusters = 0  # their medians are not drawn
    if n_clusters > MOST_CLUSTERS:
        remarks.append(f"diamonds: the medians of {MOST_CLUSTERS} clusters a group")
    elif n_clusters:
        remarks.append("diamonds: each cluster's median")
    if options.q != 0.5 or isinstance(options.test, ShowsAverages):
        remarks.append(f"dashed: the {position_name(options)}")
    if has_triangles:
        remarks.append("triangles count the values beyond the axis")
    return remarks


def _name_boxes(ax: Axes, panel: Panel, points_per_box: float) -> None:
    names = labels(arm.name for arm in panel.arms)
    sizes = [f"n = {arm.rows.count():,}" for arm in panel.arms]
    for at, arm in enumerate(panel.arms):
        if arm.rows.clusters is not None:
            sizes[at] += f"\n{counted(np.unique(arm.rows.clusters).size, 'cluster')}"
    n_letters = max(int(points_per_box / text_width("n", "small")), 1)
    lines = [textwrap.wrap(name, n_letters, break_long_words=False) for name in names]
    texts = ["\n".join([*own, size]) for own, size in zip(lines, sizes, strict=True)]
    widest = max(text_width(line, "small") for text in texts for line in text.split("\n"))
    fits = widest < points_per_box - 2 and max(map(len, lines)) <= 4
    slant: dict[str, Any] = {}
    if not fits:
        sizes = [size.replace("\n", " in ") for size in sizes]
        texts = [f"{wrapped(name, 30)} ({size})" for name, size in zip(names, sizes, strict=True)]
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    texts = [*map(literal, texts)]
    ax.set_xticks(range(len(names)), texts, fontsize="small", **slant)
    ax.xaxis.set_major_formatter(
        BoxNames(
            texts, [str(arm.name) for arm in panel.arms], [arm.rows.count() for arm in panel.arms]
        )
    )
    ax.set_xlabel("" if panel.topic.by is None else literal(label(panel.topic.by)))


def _drop_other_sizes(ax: Axes, panel: Panel) -> None:
    """Take the sizes off names that we wrote for other boxes, unless they hold for these too."""
    written = ax.xaxis.get_major_formatter()
    if not isinstance(written, BoxNames):
        return
    sizes = [arm.rows.count() for arm in panel.arms]
    if sizes != written.sizes:
        texts = [literal(wrapped(name, 30)) for name in labels(written.names)]
        ax.xaxis.set_major_formatter(BoxNames(texts, written.names, []))

"""Box plots with their points: a panel for each set of arms."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...analysis.arms import Arm
from ...analysis.subject import Subject
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Floats
from .box_marks import JITTER, draw_arms, most_drawn
from .brackets import Bracket, draw_brackets, fitting, stack, tier_points
from .canvas import POINTS, Axes, entitle, extent, label, panels, text_width
from .headroom import Headroom
from .scales import ValueAxis

_MOST_BRACKETS = 28  # all pairs of eight arms
_BOX_INCHES, _DATA_INCHES, _WIDEST_INCHES = 0.85, 2.6, 13


class Panel(NamedTuple):
    subject: Subject
    arms: list[Arm]
    brackets: list[Bracket]
    title: str = ""


def draw_boxes(
    ax: Axes | None, all_panels: Sequence[Panel], titles: Sequence[str], is_ratio: bool
) -> Axes:
    arms = [arm for panel in all_panels for arm in panel.arms]
    if any(arm.observed is not None and not arm.observed.all() for arm in arms):
        raise SmoothTestError(
            "A box plot would show censored times as if they were events. Draw Kaplan–Meier "
            "curves instead, with plot() of an omnibus or of one result, such as table[0]."
        )
    n_boxes = max(len(panel.arms) for panel in all_panels)
    width = 0.9 + _BOX_INCHES * max(n_boxes, 2.5)
    n_rows = math.ceil(len(all_panels) / min(max(_WIDEST_INCHES // width, 1), 4))
    n_columns = math.ceil(len(all_panels) / n_rows)
    n_tiers = max(len(stack(_smallest(one.brackets), _BOX_INCHES * POINTS)) for one in all_panels)
    height = _DATA_INCHES + n_tiers * tier_points() / POINTS + 0.9
    size = max(width * n_columns, 5.5), height * n_rows + 0.6
    all_axes = panels(ax, size, [1] * len(all_panels), n_columns)

    n_hidden = 0
    for own, panel in zip(all_axes, all_panels, strict=True):
        # A layout may yet shrink the user's Axes.
        room = 0.85 * np.array(extent(own))
        if ax is None:
            room = POINTS * np.array([_BOX_INCHES * n_boxes, height - 1.1])
        most_tiers = max(int(0.55 * room[1] / tier_points()), n_tiers * (ax is None), 1)
        tiers = fitting(_smallest(panel.brackets), room[0] / len(panel.arms), most_tiers)
        alike = [one for one in all_panels if one.subject.variable == panel.subject.variable]
        values = np.concatenate([arm.values for one in alike for arm in one.arms])
        place = ValueAxis(own, "y", panel.subject, values[np.isfinite(values)], is_ratio)
        draw_arms(own, place, panel.arms, _frame(own, place, values))
        Headroom(own, place, max(len(tiers), n_tiers * (ax is None)) * tier_points())
        _name_boxes(own, panel, room[0] / len(panel.arms))
        draw_brackets(own, tiers)
        n_hidden += len(panel.brackets) - sum(map(len, tiers))
    omitted = [f"no room for the {n_hidden:,} largest p-values"] * bool(n_hidden)
    if any(arm.values.size > most_drawn(arm) for arm in arms):
        omitted.append(f"boxes of all values, points of {most_drawn(arms[0]):,} a group")
    entitle(all_axes, [*titles, "; ".join(omitted)], ax is None)
    return all_axes[0]


def _smallest(brackets: Sequence[Bracket]) -> list[Bracket]:
    return sorted(brackets, key=lambda one: one.pvalue)[:_MOST_BRACKETS]


def _frame(ax: Axes, place: ValueAxis, values: Floats) -> tuple[float, float]:
    """Fit the y axis to the values, and give the heights at which infinities are drawn."""
    finite = place.straighten(place(values[np.isfinite(values)]))
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    margin = max(0.06 * (high - low), place.has_levels * 2 * JITTER) or 0.05 * max(abs(low), 1)
    low, high = low - margin * np.isneginf(values).any(), high + margin * np.isposinf(values).any()
    bottom, low, high, top = place.bend([low - margin, low, high, high + margin])
    ax.set_ylim(bottom, top)
    if not place.has_levels:
        ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= top])
    return low, high


def _name_boxes(ax: Axes, panel: Panel, points_per_box: float) -> None:
    names = [label(arm.name, 22) for arm in panel.arms]
    sizes = [f"n = {arm.values.size:,}" for arm in panel.arms]
    fits = max(text_width(text, "small") for text in (*names, *sizes)) < points_per_box - 2
    texts = [*map("{}\n{}".format if fits else "{} ({})".format, names, sizes)]
    slant: dict[str, Any] = (
        {} if fits else {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    )
    ax.set_xticks(range(len(names)), texts, fontsize="small", **slant)
    ax.set_xlim(-0.5, len(names) - 0.5)
    ax.set_xlabel("" if panel.subject.by is None else label(panel.subject.by))
    ax.set_title(panel.title, fontsize="medium")

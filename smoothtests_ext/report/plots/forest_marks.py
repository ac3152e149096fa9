"""This module draws the marks of a forest: each row's estimate with its interval."""

from typing import Any

import numpy as np

from ...analysis.tables.table import Table
from ...analysis.tables.table_plan import TablePlan
from ...core.batch.arrays import Bools, Floats
from ...core.contract.effects import HazardRatio
from ...findings.column import holds
from ...findings.survival import CONSTANT_SHIFT_ASSUMED
from ..row_estimates import RowEstimates
from ..wording import gap_of_positions
from .canvas import Axes, label, literal, make_room, wrapped
from .captions import arms_in
from .choices import PlotChoices
from .colours import BLUE, GREY, ORANGE, paper
from .limits import IntervalBars, show
from .scales import EffectAxis

_BELOW_THE_AXIS = 60  # points


def _sides(plan: TablePlan, better: str) -> list[str]:
    """Return whom each side of the null favours, if it is known which effect is `better`."""
    why = ""
    if not better and isinstance(plan.options.effect, HazardRatio) and len(plan.pairs) == 1:
        better = "lower"
        why = "\n(lower hazard)"
    if better not in ("lower", "higher"):
        return []
    left, right = arms_in(plan) if better == "lower" else arms_in(plan)[::-1]
    return [f"← Favours {left}{why}", f"Favours {right} →{why}"]


def _write_sides(ax: Axes, null: float, texts: list[str]) -> None:
    """Write the texts under the axis's label, on either side of the null."""
    for text, side in zip(texts, (-1, 1), strict=False):
        ax.annotate(
            literal(text),
            (null, 0),
            (6 * side, -3),
            xycoords=("data", ax.xaxis.label),
            textcoords="offset points",
            annotation_clip=False,
            ha="right" if side < 0 else "left",
            va="top",
            size="small",
        )
    if texts:
        make_room(ax, below=_BELOW_THE_AXIS)


class ForestAxis:
    """A forest axis is the x axis of one panel, and holds all its finite figures and the null."""

    def __init__(
        self, ax: Axes, table: Table, estimates: RowEstimates, choices: PlotChoices
    ) -> None:
        options = table.plan.options
        variables = np.unique(table.places.variable)
        topic = table.plan.topic(variables[0])
        self._ax = ax
        self._figures = estimates.figures
        landmarks = np.append(self._figures[np.isfinite(self._figures)], options.null)
        units = options.effect.units(topic.units).estimate
        self.place = EffectAxis(ax, units, float(np.ptp(landmarks)), in_percent=choices.percent)
        margin = 0.08 * np.ptp(landmarks) or 1.0
        self._edges = self.place([landmarks.min() - margin, landmarks.max() + margin])
        self._bars: list[IntervalBars] = []
        ax.axvline(self.place(options.null), color=GREY, linestyle="--", linewidth=1)

        quantity = options.effect.name
        if estimates.is_of_medians[0] or options.test.position_names:
            quantity = gap_of_positions(options)
        if options.horizon_name:
            quantity += f" up to {options.horizon_name}"
        if variables.size == 1 and not isinstance(options.effect, HazardRatio):
            quantity += f" in {label(topic.value_name)}"
        if holds(estimates.findings, CONSTANT_SHIFT_ASSUMED).any():
            quantity += ", assumed constant"
        ax.set_xlabel(literal(wrapped(quantity + self.place.unit_name, 60)))
        _write_sides(ax, float(self.place(options.null)), _sides(table.plan, choices.favours))

    def draw(self, where: Bools, heights: Floats, marker: str, **pen: Any) -> None:
        figures = self._figures[where]
        heights = heights[where]
        places = self.place(figures.T)
        self._bars.append(IntervalBars(self._ax, heights, places[1:], pen))
        estimates = np.where(np.isfinite(figures[:, 0]), places[0], np.nan)
        self._ax.plot(estimates, heights, marker, **pen)
        show(self._ax, "x", *self._edges)
        for bars in self._bars:
            bars.follow()

    def draw_by_verdict(self, reject: Bools, heights: Floats) -> None:
        self.draw(reject, heights, "s", color=ORANGE, mfc=ORANGE, label="rejected")
        self.draw(~reject, heights, "o", color=BLUE, mfc=paper(self._ax), label="not rejected")

"""This module draws the marks of a forest: each row's estimate with its interval."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.tables.table import Table
from ...basics.progress import progress_bar
from ...core.batch.arrays import ArrayRecord, Bools, Floats, Ints, indices_by_key
from ...findings.column import FindingsColumn, holds
from ...findings.intervals import ESTIMATE_REJECTED
from ...findings.survival import CONSTANT_SHIFT_ASSUMED, HAZARDS_NOT_PROPORTIONAL
from ..wording import gap_of_positions
from .canvas import Axes, label, literal, wrapped
from .choices import PlotChoices
from .colours import BLUE, GREY, ORANGE, paper
from .limits import IntervalBars, show
from .scales import EffectAxis


@dataclass(frozen=True, kw_only=True)
class RowEstimates(ArrayRecord):
    """This record holds the estimate, the interval and the findings of each row of a table."""

    figures: Floats  # the estimate and its ends
    is_of_medians: Bools
    findings: FindingsColumn

    @classmethod
    def of(cls, table: Table) -> "RowEstimates":
        """Return the estimates of a table's rows, and find them now unless the table has them."""
        found = cls(
            figures=table.rows[["estimate", "ci_low", "ci_high"]].to_numpy(copy=True),
            is_of_medians=table.rows["is_of_medians"].to_numpy(copy=True),
            findings=table.rows["findings"].to_numpy(copy=True),
        )
        alpha = table.plan.options.alpha
        is_tested = table.rows["pvalue"].notna().to_numpy()
        lacking = [] if table.plan.with_interval else np.flatnonzero(is_tested).tolist()
        with progress_bar("auto", len(lacking), "interval") as advance:
            for row in lacking:
                result = table.comparison(row)
                found.figures[row] = [result.estimate, *result.ends(alpha)]
                found.is_of_medians[row] = result.estimation.is_of_medians[0]
                found.findings[row] = result.findings(alpha)
                advance(1)
        if is_tested.any():  # a row without a test needs no panel of its own
            found.is_of_medians[~is_tested] = found.is_of_medians[is_tested][0]
        return found

    def by_panel(self, table: Table) -> list[Ints]:
        """Return the positions of the rows that each panel shows.

        An axis has one kind of estimate. Outcomes share it only where that has no unit.
        """
        keys = (self.is_of_medians != self.is_of_medians[0]).astype(np.intp)
        if table.plan.options.effect.has_unit:
            keys += 2 * table.places.variable
        return indices_by_key(keys)

    def remarks(self, table: Table) -> list[str]:
        """Return a remark on each row's mark, which is empty if there is nothing to say."""
        remarks = []
        for pvalue, (estimate, *_), findings in zip(
            table.rows["pvalue"], self.figures, self.findings, strict=True
        ):
            if math.isnan(pvalue):
                remarks.append("no test")
            elif ESTIMATE_REJECTED in findings:
                remarks.append("no shift fits")
            elif HAZARDS_NOT_PROPORTIONAL in findings:
                remarks.append("not proportional")
            else:
                remarks.append("" if math.isfinite(estimate) else "no finite estimate")
        return remarks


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
        if variables.size == 1:
            quantity += f" in {label(topic.value_name)}"
        if holds(estimates.findings, CONSTANT_SHIFT_ASSUMED).any():
            quantity += ", assumed constant"
        ax.set_xlabel(literal(wrapped(quantity + self.place.unit_name, 60)))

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

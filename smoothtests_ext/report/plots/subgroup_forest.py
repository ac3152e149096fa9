"""This module draws a journal's forest of subgroups.

Headings and counts stand on the left, and figures on the right.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.subgroups.by_factors import rows_by_factor
from ...analysis.tables.table import Table
from ...basics.errors import SmoothTestError
from ...core.contract.abilities import ShowsAverages
from ..averages import counts_of_yes, shows_counts_of_yes
from ..caveats import caution_for_table
from ..numbers import MISSING, effects, finest, level, percent_change, positions, pvalue_figure
from ..row_estimates import RowEstimates
from ..wording import events_header, position_name
from .canvas import POINTS, Axes, entitle, label, labels, literal, make_room, panels, text_width
from .captions import arms_in, forest_titles
from .choices import PlotChoices
from .colours import BLUE, GREY, ink
from .forest_marks import ForestAxis

_SIZE = "small"
_GAP = 12  # points between columns
_ROW_INCHES = 0.23
_MARKS_INCHES = 3.2
_MOST_ROWS = 100


@dataclass(frozen=True, kw_only=True)
class _Line:
    """A line of the forest shows a factor's heading, or a row of the table."""

    name: str
    is_bold: bool
    row: int | None = None
    interaction: str = ""


@dataclass(frozen=True, kw_only=True)
class _TextColumn:
    """A text column holds a text for each line, under a header of one line or two."""

    header: str
    texts: list[str]

    @property
    def width(self) -> float:
        """Return the column's width in points, with room for bold type."""
        return max(
            *(1.15 * text_width(line, _SIZE) for line in self.header.split("\n")),
            *(1.05 * text_width(text, _SIZE) for text in self.texts),
        )


class _Sheet:
    """A sheet holds the lines and columns of one panel, and draws them."""

    def __init__(self, table: Table, estimates: RowEstimates, choices: PlotChoices) -> None:
        self._table = table
        self._estimates = estimates
        self._choices = choices
        self.lines = _lines(table)
        names = _TextColumn(header="\nSubgroup", texts=[line.name for line in self.lines])
        self._left = [names, *self._counts()]
        interactions = [line.interaction for line in self.lines]
        self._right = [
            self._figures(),
            _TextColumn(header="p for\ninteraction", texts=interactions),
        ]
        self.margins = [
            sum(one.width + _GAP for one in panel) for panel in (self._left, self._right)
        ]

    def _column(self, header: str, of_rows: Sequence[str]) -> _TextColumn:
        texts = ["" if line.row is None else of_rows[line.row] for line in self.lines]
        return _TextColumn(header=header, texts=texts)

    def _counts(self) -> list[_TextColumn]:
        rows = self._table.rows
        plan = self._table.plan
        topic = plan.topic()
        columns = []
        for name, role in zip(arms_in(self._table.plan), ("group", "reference"), strict=True):
            header = "n"
            texts = [f"{n:,}" for n in rows[f"n_{role}"]]
            if shows_counts_of_yes(topic, plan.options):
                header = "yes/n"
                texts = list(map("{:,}/{}".format, counts_of_yes(self._table, role), texts))
            elif topic.has_events:
                header = f"{events_header(self._table.plan.options).lower()}/n"
                texts = list(map("{:,}/{}".format, rows[f"events_{role}"], texts))
            for counted in topic.design.count_names:
                header += f" ({counted})"
                texts = list(map("{} ({:,})".format, texts, rows[f"{counted}_{role}"]))
            if isinstance(plan.options.test, ShowsAverages):
                header += f", {position_name(plan.options)}"
                texts = list(map("{}, {}".format, texts, self._averages(role)))
            columns.append(self._column(f"{name}\n{header}", texts))
        return columns

    def _averages(self, role: str) -> list[str]:
        plan = self._table.plan
        rows = self._table.rows
        units = plan.options.effect.position_units(plan.legend.units[0])
        amounts = rows[f"{position_name(plan.options)}_{role}"].tolist()
        return positions(amounts, units, 3, finest(rows["spread"]))

    def _figures(self) -> _TextColumn:
        options = self._table.plan.options
        units = options.effect.units(self._table.plan.legend.units[0]).estimate
        amounts = self._estimates.figures.ravel().tolist()
        if self._choices.percent:
            shown = [percent_change(units.length(amount)) for amount in amounts]
        else:
            shown = effects(amounts, units, self._choices.digits or 2, options.null)
        texts = []
        for at, remark in enumerate(self._estimates.remarks(self._table)):
            estimate, low, high = shown[3 * at : 3 * at + 3]
            text = remark if low == MISSING else f"{estimate} ({low} to {high})"
            if low != MISSING and remark and math.isfinite(amounts[3 * at]):
                text += f", {remark}"
            texts.append(label(text))
        name = options.effect.name
        if self._choices.percent:
            name = "Change"
        elif self._estimates.is_of_medians[0] or options.test.position_names:
            name = options.effect.gap.capitalize()
        if units.is_share:
            name += ", points"
        return self._column(label(name) + "\n" + label(f"({level(options.alpha)} CI)"), texts)

    def draw(self, ax: Axes) -> None:
        table = self._table
        heights = np.empty(len(table))
        for height, line in enumerate(self.lines):
            if line.row is not None:
                heights[line.row] = height
        axis = ForestAxis(ax, table, self._estimates, self._choices)
        is_all = table.places.subset == 0
        axis.draw(is_all, heights, "D", color=ink(), mfc=ink(), ms=7, label="all")
        axis.draw(~is_all, heights, "s", color=BLUE, mfc=BLUE, ms=5, label="subgroups")
        for overall in self._estimates.figures[is_all, 0]:
            if math.isfinite(overall):
                ax.axvline(axis.place(overall), color=GREY, linestyle=":", linewidth=0.8)
        ax.set(yticks=[], ylim=(len(self.lines) - 0.4, -2.2))
        ax.spines[["left", "top", "right"]].set_visible(False)
        self._write(ax, self._left, 0, -self.margins[0])
        self._write(ax, self._right, 1, _GAP)
        make_room(ax, left=self.margins[0], right=self.margins[1])

    def _write(self, ax: Axes, columns: list[_TextColumn], edge: int, offset: float) -> None:
        """Write the columns, from `offset` points beside the Axes' left (0) or right (1) `edge`."""
        for column in columns:
            is_names = column is self._left[0]
            x = offset if is_names else offset + column.width
            entries = [(-1.35, column.header, True)]
            for height, (text, line) in enumerate(zip(column.texts, self.lines, strict=True)):
                if text:
                    entries.append((height, text, is_names and line.is_bold))
            for y, text, is_bold in entries:
                look: dict[str, Any] = {"weight": "bold" if is_bold else "normal", "size": _SIZE}
                ax.annotate(
                    literal(text),
                    (edge, y),
                    (x + (8 if is_names and not is_bold else 0), 0),
                    xycoords=("axes fraction", "data"),
                    textcoords="offset points",
                    annotation_clip=False,
                    ha="left" if is_names else "right",
                    va="center",
                    **look,
                )
            offset += column.width + _GAP


def _lines(table: Table) -> list[_Line]:
    plan = table.plan
    lines = []
    for rows in rows_by_factor(table):
        subsets = table.places.subset[rows]
        if subsets[0] == 0:
            lines += [_Line(name="All", is_bold=True, row=row) for row in rows.tolist()]
            continue
        pvalue = table.rows["pvalue_interaction"].iloc[rows[0]]
        shown = "<0.001" if pvalue < 0.001 else pvalue_figure(pvalue, plan.options.alpha, 2)
        factor = label(plan.per["factor"][subsets[0]])
        lines.append(_Line(name=factor, is_bold=True, interaction=label(shown)))
        names = labels(plan.per["level"].take(subsets).tolist())
        lines += [
            _Line(name=name, is_bold=False, row=row)
            for name, row in zip(names, rows.tolist(), strict=True)
        ]
    return lines


def plot_subgroups(table: Table, ax: Axes | None, choices: PlotChoices) -> Axes:
    if len(table) > _MOST_ROWS:
        raise SmoothTestError(
            f"The forest would have {len(table):,} rows, and a figure holds {_MOST_ROWS}. Choose "
            "some factors first, such as table[table['factor'].isin([...])]."
        )
    estimates = RowEstimates.of(table)
    sheets = [
        _Sheet(table.take(rows), estimates.take(rows), choices)
        for rows in estimates.by_panel(table)
    ]
    heights = [len(sheet.lines) + 2 for sheet in sheets]
    margins = np.max([sheet.margins for sheet in sheets], axis=0).sum() / POINTS
    size = _MARKS_INCHES + margins, 0.7 + _ROW_INCHES * sum(heights) + 0.65 * len(sheets)
    all_axes = panels(ax, size, heights, 1)
    for own, sheet in zip(all_axes, sheets, strict=True):
        sheet.draw(own)
    titles = forest_titles(table.plan, " in subgroups")
    if len(table) != len(table.plan):
        titles.append(
            f"{len(table)} of {len(table.plan)} rows; each interaction is over all of its levels"
        )
    titles.append(caution_for_table(table, estimates.findings))
    left, right = sheets[0].margins
    entitle(all_axes, titles, is_own_figure=ax is None, indent=abs(left - right))
    return all_axes[0]

"""This module draws the forest plot of a table."""

import math

import numpy as np

from ...analysis.tables.table import Table
from ..caveats import caution_for_table
from ..row_estimates import RowEstimates
from .canvas import Axes, entitle, literal, n_lines, panels, widest_line, wrapped
from .captions import adjustment, forest_titles, row_names
from .choices import PlotChoices
from .forest_marks import ForestAxis
from .subgroup_forest import plot_subgroups

_MOST_ROWS = 40
_MOST_STACKED = 10
_NAME_LETTERS = 48
_ROW_INCHES = 0.28
_AXIS_INCHES = 0.65


def plot_forest(whole: Table, ax: Axes | None, choices: PlotChoices) -> Axes:
    choices.allow(
        percent=whole.plan.options.effect.is_ratio,
        digits=whole.is_of_subgroups,
        favours=len(whole.plan.pairs) == 1,
    )
    if whole.is_of_subgroups:
        return plot_subgroups(whole, ax, choices)
    table = whole.take(np.array(whole.shown(_MOST_ROWS)))
    estimates = RowEstimates.of(table)
    parts = estimates.by_panel(table)
    n_columns = math.ceil(len(parts) / _MOST_STACKED)
    names = [_names(table.take(part), estimates.take(part)) for part in parts]
    heights = [len(own) * (0.4 + 0.6 * max(map(n_lines, own))) + 0.3 for own in names]
    rows = [max(heights[at : at + n_columns]) for at in range(0, len(parts), n_columns)]
    size = 3.5 + 4 * n_columns, 1.2 + _ROW_INCHES * sum(rows) + _AXIS_INCHES * len(rows)
    all_axes = panels(ax, size, heights, n_columns)
    for own, part, texts in zip(all_axes, parts, names, strict=True):
        _draw_panel(own, table.take(part), estimates.take(part), choices)
        own.set_yticks(range(part.size), [*map(literal, texts)])
        own.set_ylim(part.size - 0.4, -0.6)
    some = ""
    if len(table) < len(whole):
        some = f": the {len(table)} smallest p-values of {len(whole):,}"
    titles = [*forest_titles(table.plan, some), f"filled: rejected, with {adjustment(table)}"]
    titles.append(caution_for_table(table, estimates.findings))
    entitle(all_axes, titles, is_own_figure=ax is None, indent=widest_line(names[0], "medium"))
    return all_axes[0]


def _draw_panel(ax: Axes, table: Table, estimates: RowEstimates, choices: PlotChoices) -> None:
    heights = np.arange(len(table))
    axis = ForestAxis(ax, table, estimates, choices)
    axis.draw_by_verdict(table.rows["reject"].to_numpy(), heights)


def _names(table: Table, estimates: RowEstimates) -> list[str]:
    names = row_names(table, with_variable=np.unique(table.places.variable).size > 1)
    remarks = estimates.remarks(table)
    texts = [f"{name} ({why})" if why else name for name, why in zip(names, remarks, strict=True)]
    return [wrapped(text, _NAME_LETTERS) for text in texts]

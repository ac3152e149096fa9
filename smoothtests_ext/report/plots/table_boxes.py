"""The box plots of a table: a panel for each subset and variable."""

import numpy as np

from ...analysis.arms import arms_of_rows
from ...analysis.table import Table
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import indices_by_key
from ..numbers import pvalue_clause
from .boxes import Panel, draw_boxes
from .brackets import Bracket
from .canvas import Axes
from .captions import adjustment, design, subset_names
from .choices import PlotChoices

_MOST_PANELS = 24


def plot_table_boxes(
    table: Table, ax: Axes | None, choices: PlotChoices, title: str = "", overall: str = ""
) -> Axes:
    choices.allow()
    plan = table.plan
    subsets = table.places.subset
    keys = table.places.variable * plan.shape[0] + subsets
    n_panels = np.unique(keys).size
    if n_panels > _MOST_PANELS:
        raise SmoothTestError(
            f"The table needs {n_panels:,} panels, and a figure holds {_MOST_PANELS}. Choose rows "
            "first, such as table[table['pvalue'].argsort()[:6]], or use kind='volcano'."
        )
    parts = indices_by_key(keys)
    titles = subset_names(plan, subsets[[rows[0] for rows in parts]])
    panels = [_panel(table, rows.tolist(), name) for rows, name in zip(parts, titles, strict=True)]
    title = title or f"{plan.options.test.words.title}s"
    rest = "each against the rest; " if plan.against_rest else ""
    caption = f"{overall}{rest}{adjustment(table)}{design(plan.topic(), plan.options)}"
    return draw_boxes(ax, panels, [title, caption], plan.options)


def _panel(table: Table, rows: list[int], title: str) -> Panel:
    plan = table.plan
    arms = arms_of_rows(table, rows)
    places = {code: place for place, code in enumerate(arms)}
    brackets = []
    for row in rows:
        pvalue = table.rows["pvalue_adj"].iloc[row]
        is_rejected = table.rows["reject"].iloc[row]
        if not np.isnan(pvalue):
            ends = [places[code] for code in plan.pairs[table.places.pair[row]] if code in places]
            text = pvalue_clause(pvalue, plan.options.alpha)
            brackets.append(
                Bracket(
                    left=min(ends),
                    right=max(ends),
                    pvalue=pvalue,
                    text=text,
                    is_rejected=is_rejected,
                )
            )
    return Panel(
        topic=plan.topic(table.places.variable[rows[0]]),
        arms=[*arms.values()],
        brackets=brackets,
        title=title,
    )

"""This module draws the box plots of a table, in a panel for each subset and variable."""

import numpy as np

from ...analysis.tables.arms import arms_of_rows
from ...analysis.tables.letters import letters_of_rows
from ...analysis.tables.table import Table
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import indices_by_key
from ...findings.record import NO_FINDINGS, Findings
from ..caveats import caution_for_table, findings_on_tests
from .boxes import Panel, draw_boxes
from .brackets import Bracket, bracket_text, key_to
from .canvas import Axes, refuse_crowd
from .captions import adjustment, design, subset_names
from .choices import PlotChoices

_MOST_PANELS = 24


def plot_table_boxes(
    table: Table,
    ax: Axes | None,
    choices: PlotChoices,
    title: str = "",
    overall: str = "",
    of_overall: Findings = NO_FINDINGS,
    *,
    as_bars: bool = False,
) -> Axes:
    choices.allow(annotate=True)
    plan = table.plan
    require_one_quantile(table)
    options = plan.options_at(table.places.quantile[0])
    subsets = table.places.subset
    keys = table.places.variable * plan.shape[0] + subsets
    n_panels = np.unique(keys).size
    if n_panels > _MOST_PANELS:
        raise SmoothTestError(
            f"The table needs {n_panels:,} panels, and a figure holds {_MOST_PANELS}. Choose rows "
            "first, such as table[table.pvalue.nsmallest(6).index], or use kind='volcano'."
        )
    parts = indices_by_key(keys)
    pairs = plan.pairs[table.places.pair]
    n_slots = 1 if plan.against_rest else 2
    refuse_crowd(max(np.unique(pairs[rows, :n_slots]).size for rows in parts))
    titles = subset_names(plan, subsets[[rows[0] for rows in parts]])
    panels = [
        _panel(table, rows.tolist(), name, choices.annotate)
        for rows, name in zip(parts, titles, strict=True)
    ]
    title = title or f"{plan.options.test.words.title}s"
    rest = "each against the rest; " if plan.against_rest else ""
    caption = f"{overall}{rest}{adjustment(table)}{design(plan.topic(), options)}"
    if table.rows["n_lone_rows"].any():
        caption += "; the boxes also hold unmatched rows, which p leaves out"
    key = key_to(choices.annotate, plan.options.alpha)
    warning = caution_for_table(table, findings_on_tests(table), of_overall)
    return draw_boxes(ax, panels, [title, caption, key, warning], options, as_bars=as_bars)


def require_one_quantile(table: Table) -> None:
    if np.ptp(table.places.quantile):
        raise SmoothTestError(
            "A box plot shows the tests of one quantile. Choose it first, such as "
            f"table[table['q'] == {table.q[0]}]."
        )


def _letters(table: Table, rows: list[int], places: dict[int, int]) -> list[Bracket]:
    letters, has_gaps = letters_of_rows(table, rows)
    if has_gaps:
        raise SmoothTestError(
            "Some pairs could not be tested, and letters would show them as alike. Use 'stars'."
        )
    return [
        Bracket(left=places[code], right=places[code], pvalue=1, text=text, is_rejected=False)
        for code, text in letters.items()
        if text
    ]


def brackets_of_rows(
    table: Table, rows: list[int], places: dict[int, int], annotate: str
) -> list[Bracket]:
    """Return the brackets of one subset and variable, whose arms' codes have those `places`."""
    if annotate == "letters":
        return _letters(table, rows, places)
    plan = table.plan
    brackets = []
    for row in rows:
        pvalue = table.rows["pvalue_adj"].iloc[row]
        if not np.isnan(pvalue):
            ends = [places[code] for code in plan.pairs[table.places.pair[row]] if code in places]
            brackets.append(
                Bracket(
                    left=min(ends),
                    right=max(ends),
                    pvalue=pvalue,
                    text=bracket_text(pvalue, plan.options.alpha, annotate),
                    is_rejected=table.rows["reject"].iloc[row],
                )
            )
    return brackets


def _panel(table: Table, rows: list[int], title: str, annotate: str) -> Panel:
    plan = table.plan
    arms = arms_of_rows(table, rows)
    places = {code: place for place, code in enumerate(arms)}
    return Panel(
        has_letters=annotate == "letters",
        topic=plan.topic(table.places.variable[rows[0]]),
        arms=[*arms.values()],
        brackets=brackets_of_rows(table, rows, places, annotate),
        title=title,
    )

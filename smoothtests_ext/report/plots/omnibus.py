"""This module draws the plots of an overall test."""

from collections.abc import Callable
from functools import partial

from ...analysis.several.omnibus import Omnibus
from ...analysis.tables.table import run_table
from ...findings.record import About, not_about
from ..averages import shows_bars
from ..caveats import caution
from ..numbers import pvalue_clause
from ..wording import course, omnibus_title
from .at_risk import indent_for
from .canvas import Axes, entitle
from .captions import design
from .choices import PlotChoices
from .curves import draw_curves
from .table_boxes import plot_table_boxes


def _pvalue(omnibus: Omnibus) -> str:
    options = omnibus.options
    clause = pvalue_clause(omnibus.pvalue, options.alpha)
    return f"{clause} for {course(options.side)}" if options.side else clause


def _plot_curves(
    omnibus: Omnibus, ax: Axes | None, choices: PlotChoices, *, rises: bool = False
) -> Axes:
    if shows_bars(omnibus.options) and not rises:
        return _plot_boxes(omnibus, ax, choices)
    choices.allow(counts=omnibus.topic.has_events)
    topic = omnibus.topic
    options = omnibus.options
    arms = [arm for arm in omnibus.arms() if arm.values.size]
    averages = omnibus.averages(options.alpha)
    marks = omnibus.groups(options.alpha).median if averages is None else averages.average
    drawn = draw_curves(
        ax, topic, options, arms, marks[omnibus.sizes > 0].tolist(), choices.counts, rises=rises
    )
    titles = [omnibus_title(omnibus), _pvalue(omnibus) + design(topic, options)]
    titles.append(caution(not_about(About.ESTIMATE, omnibus.findings) | topic.findings))
    indent = indent_for(arms) if topic.has_events else 0
    entitle([drawn], titles, is_own_figure=ax is None, indent=indent)
    return drawn


def _plot_boxes(
    omnibus: Omnibus, ax: Axes | None, choices: PlotChoices, *, as_bars: bool = False
) -> Axes:
    sided = "two-sided " if omnibus.options.side else ""
    whom = ""
    if omnibus.rows.counts.n_lone_rows[0]:
        whom = f"without the {omnibus.rows.counts.n_lone_rows[0]:,} rows that are unmatched; "
    return plot_table_boxes(
        run_table(omnibus.own_rows(), omnibus.request()),
        ax,
        choices,
        omnibus_title(omnibus),
        f"{whom}{'trend' if omnibus.is_trend else 'overall'} {_pvalue(omnibus)}; pairs' {sided}",
        not_about(About.ESTIMATE, omnibus.findings),
        as_bars=as_bars,
    )


OMNIBUS_PLOTS: dict[str, Callable[[Omnibus, Axes | None, PlotChoices], Axes]] = {
    "ecdf": _plot_curves,
    "incidence": partial(_plot_curves, rises=True),
    "box": _plot_boxes,
    "bars": partial(_plot_boxes, as_bars=True),
}

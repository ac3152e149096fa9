"""The forest plot of a table."""

import math
from typing import Any

import numpy as np

from ...analysis.table import Table
from ...core.batch.arrays import Floats, indices_by_key
from ...core.outcome import Finding
from ..numbers import level
from ..wording import direction, gap_of_positions
from .canvas import BLUE, GREY, ORANGE, Axes, entitle, label, panels
from .captions import LONGEST_PHRASE, adjustment, arms_in, row_names
from .scales import EffectAxis

_MOST_ROWS = 40
_MOST_STACKED = 10
_ROW_INCHES = 0.28
_AXIS_INCHES = 0.65


def plot_forest(whole: Table, ax: Axes | None) -> Axes:
    table = whole.take(np.array(whole.shown(_MOST_ROWS)))
    options = whole.plan.options
    # Ratios and probabilities have no unit, so their outcomes can share an axis.
    variables = table.places.variable
    panel_keys = variables if options.effect.has_unit else np.zeros_like(variables)
    parts = [table.take(np.sort(rows)) for rows in indices_by_key(panel_keys)]
    n_columns = math.ceil(len(parts) / _MOST_STACKED)
    heights = [len(part) + 0.3 for part in parts]
    rows = [max(heights[at : at + n_columns]) for at in range(0, len(parts), n_columns)]
    size = 3.5 + 4 * n_columns, 1.2 + _ROW_INCHES * sum(rows) + _AXIS_INCHES * len(rows)
    all_axes = panels(ax, size, heights, n_columns)
    for own, part in zip(all_axes, parts, strict=True):
        _draw_panel(own, part)
    some = ""
    if len(table) < len(whole):
        some = f": the {len(table)} smallest p-values of {len(whole):,}"
    qualifiers = table.plan.design.words.qualifiers
    within = "".join(f", {label(qualifier, LONGEST_PHRASE)}" for qualifier in qualifiers)
    arms = direction(options, *arms_in(table.plan))
    titles = [
        f"{options.test.words.title}s{some}{within}",
        f"{arms}, with {level(options.alpha)} intervals that are not adjusted",
        f"filled: rejected, with {adjustment(table)}",
    ]
    entitle(all_axes, titles, is_own_figure=ax is None)
    return all_axes[0]


def _figures(table: Table) -> tuple[Floats, str, list[str]]:
    """Each row's estimate and ends, what they are, and what to say after its name."""
    options = table.plan.options
    effect = options.effect.name
    figures = np.full((len(table), 3), np.nan)
    remarks = [" (no test)"] * len(table)
    quantities = set()
    for row in np.flatnonzero(table.rows["pvalue"].notna()).tolist():
        result = table.comparison(row)
        is_of_quantiles = result.estimation.is_of_medians[0] or options.test.position_names
        quantities.add(gap_of_positions(options) if is_of_quantiles else effect)
        figures[row] = [result.estimate, *result.ends(options.alpha)]
        remarks[row] = "" if math.isfinite(result.estimate) else " (no finite estimate)"
        if result.findings(options.alpha) & Finding.ESTIMATE_REJECTED:
            remarks[row] = " (no shift fits)"
    return figures, " or ".join(sorted(quantities)).capitalize() or effect, remarks


def _draw_panel(ax: Axes, table: Table) -> None:
    options = table.plan.options
    variables = np.unique(table.places.variable)
    topic = table.plan.topic(variables[0])
    figures, quantity, remarks = _figures(table)
    landmarks = np.append(figures[np.isfinite(figures)], options.null)
    place = EffectAxis(ax, options.effect.units(topic.units).estimate, float(np.ptp(landmarks)))
    margin = 0.08 * np.ptp(landmarks) or 1.0
    left, right = place([landmarks.min() - margin, landmarks.max() + margin])
    estimate, low, high = place(figures.T)

    heights = np.arange(len(table))
    reject = table.rows["reject"].to_numpy()
    kinds = (
        (reject, ORANGE, "s", ORANGE, "rejected"),
        (~reject, BLUE, "o", "white", "not rejected"),
    )
    for where, colour, marker, fill, name in kinds:
        ends = low[where].clip(left, right), high[where].clip(left, right)
        ax.hlines(heights[where], *ends, color=colour)
        ax.plot(estimate[where], heights[where], marker, color=colour, mfc=fill, label=name)
        for end, edge, arrow in ((-figures[:, 1], left, "<"), (figures[:, 2], right, ">")):
            unbounded = heights[where & (end == np.inf)]
            if unbounded.size:  # an empty unclipped line would wreck a constrained layout
                pen: dict[str, Any] = {"color": colour, "mfc": fill, "clip_on": False}
                ax.plot([edge] * unbounded.size, unbounded, arrow, **pen)
    ax.axvline(place(options.null), color=GREY, linestyle="--", linewidth=1)
    rows = row_names(table, with_variable=variables.size > 1)
    ax.set_yticks(heights, [name + remark for name, remark in zip(rows, remarks, strict=True)])
    ax.set(xlim=(left, right), ylim=(len(table) - 0.4, -0.6))
    outcome = f" in {label(topic.value_name)}" if variables.size == 1 else ""
    ax.set_xlabel(f"{quantity}{outcome}{place.unit_name}")

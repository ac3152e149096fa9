"""This module draws the volcano plot of a long table."""

import math
from typing import Any

import numpy as np

from ...analysis.tables.table import Table
from ...basics.errors import SmoothTestError
from ...basics.units import Units
from ...core.batch.arrays import Floats, Ints
from ..caveats import caution_for_table
from ..wording import direction, gap_of_positions
from .canvas import Axes, axes, entitle, extent, font_points, literal, text_width, wrapped
from .captions import adjustment, arms_in, design, row_names
from .choices import PlotChoices
from .colours import GREY, ORANGE
from .limits import show
from .scales import EffectAxis

_MOST_NAMED = 10
_MOST_VECTOR_POINTS = 5000
_SIZE = "x-small"


@np.errstate(all="ignore")
def _effects(table: Table) -> tuple[Floats, str, Units, float]:
    """Return each row's effect in the core's units, and the effect's name, units and null.

    Superiority has no unit, so it suits any mix of outcomes, and rows whose medians are 0.
    """
    plan = table.plan
    options = plan.options
    rows = table.rows
    chances = rows["prob_superior"].to_numpy()
    is_tested = rows["pvalue"].notna().to_numpy()
    group, reference = (rows[name].to_numpy() for name in plan.position_columns)
    effects = np.log(group / reference) if options.effect.is_ratio else group - reference
    if options.effect.polarity < 0 and not plan.with_interval:
        raise SmoothTestError(
            f"A volcano needs each row's {options.effect.name.lower()}. Pass conf_int=True."
        )
    name = gap_of_positions(options)
    if plan.with_interval:
        effects = rows["estimate"].to_numpy()
        name = name if options.test.position_names else options.effect.name
    is_telling = np.mean((np.isfinite(effects) & (effects != 0))[is_tested]) > 0.5
    is_wanted = (plan.with_interval or options.effect.takes_logarithms) and is_telling
    has_own_figures = bool(options.test.position_names) or options.test.accepts.needs_events
    is_needed = has_own_figures or np.isnan(chances[is_tested]).any()
    if not options.effect.is_directed or not (is_wanted or is_needed):
        return chances, "Superiority", Units(), 0.5
    units = [options.effect.units(own).estimate for own in plan.legend.kinds[0]]
    if len({own.is_time for own in units}) > 1:
        raise SmoothTestError(
            "Times and plain numbers cannot share an axis. Make a table for each."
        )
    if plan.legend.n_variables > 1 and options.effect.has_unit:
        name += ", in each outcome's own units"
    return effects, name, units[0], options.null


def plot_volcano(table: Table, ax: Axes | None, choices: PlotChoices) -> Axes:
    if not table.rows["pvalue"].count():
        raise SmoothTestError("No row has a p-value, so there is nothing to draw. Read the notes.")
    effects, name, units, null = _effects(table)
    choices.allow(percent=units.is_ratio)
    heights = table.rows["log_pvalue"].to_numpy() / -math.log(10)
    reject = table.rows["reject"].to_numpy()
    is_drawn = np.isfinite(effects) & np.isfinite(heights)
    reach = 1.15 * np.abs(effects[is_drawn] - null).max(initial=0) or 0.5
    drawn = axes(ax, (6.4, 5))
    place = EffectAxis(drawn, units, 2 * reach, in_percent=choices.percent)
    x = place(effects)
    size = 22 if len(table) <= 300 else 7
    look: dict[str, Any] = {"linewidths": 0.5, "rasterized": len(table) > _MOST_VECTOR_POINTS}
    for where, kind, marker, colour, fill in (
        (~reject & np.isfinite(heights), "not rejected", "o", GREY, "none"),
        (reject, "rejected", "D", ORANGE, ORANGE),
    ):
        pen = {"marker": marker, "edgecolors": colour, "facecolors": fill, **look}
        at = where & is_drawn
        drawn.scatter(x[at], heights[at], size, label=f"{kind} ({where.sum():,})", **pen)
    drawn.axvline(place(null), color=GREY, linestyle="--", linewidth=0.8)
    top = 1.1 * heights[np.isfinite(heights)].max(initial=2)
    drawn.set_xlabel(literal(wrapped(_effect_label(table, name, place.unit_name), 75)))
    drawn.set_ylabel(literal("−log10 p (not adjusted)"))
    drawn.legend(loc="best", fontsize="small", edgecolor="none", framealpha=0.85)
    # An infinite effect is a triangle at the edge.
    for sign, marker in ((-1, "<"), (1, ">")):
        where = effects == sign * np.inf
        if where.any():
            x[where] = place(null + 0.96 * sign * reach)
            fills = np.where(reject[where], ORANGE, "none")
            edge = np.full(fills.size, 0.5 + 0.48 * sign)
            pen = {"marker": marker, "edgecolors": GREY, "transform": drawn.get_yaxis_transform()}
            drawn.scatter(edge, heights[where], 25, fills, **pen, **look)
    show(drawn, "x", *place([null - reach, null + reach]))
    show(drawn, "y", -0.02 * top, top)
    hits = np.flatnonzero(reject & ~np.isnan(x))
    highest_first = hits[np.argsort(-heights[hits], kind="stable")]
    _name_points(drawn, table, highest_first[:_MOST_NAMED], x, heights)
    entitle([drawn], _titles(table, effects, heights), is_own_figure=ax is None)
    return drawn


def _effect_label(table: Table, name: str, unit_name: str) -> str:
    plan = table.plan
    group, reference = arms_in(plan)
    is_estimate = plan.with_interval and name != "Superiority"
    remark = ""
    if plan.design.words.covariates and not is_estimate:
        remark = ", unadjusted"
    if name == "Superiority":
        return f"Superiority{remark}: the chance that {group} exceeds {reference}"
    return f"{name}{unit_name}{remark}: {direction(plan.options, group, reference)}"


def _titles(table: Table, effects: Floats, heights: Floats) -> list[str]:
    options = table.plan.options
    titles = [
        f"{options.test.words.title}s{design(table.plan.topic(), options)}",
        f"rejected at {options.alpha:g} with {adjustment(table)}",
    ]
    if np.isinf(effects).any():
        titles.append("triangles: the effect is off any axis")
    is_lost = np.isnan(effects) | np.isnan(heights)
    if is_lost.any():
        lost = f"not drawn, for lack of a test or an effect: {is_lost.sum():,}"
        n_rejected = (is_lost & table.rows["reject"].to_numpy()).sum()
        if n_rejected:
            lost += f", of which {n_rejected:,} rejected"
        titles.append(lost)
    return [*titles, caution_for_table(table, table.rows["findings"].to_numpy())]


def _name_points(ax: Axes, table: Table, rows: Ints, x: Floats, y: Floats) -> None:
    """Write the names of some rows beside their points.

    A name goes on whichever side covers no point and no other name, or is left out.
    """
    ax.autoscale_view()
    room = 0.85 * np.array(extent(ax))
    line = 1.3 * font_points(_SIZE)
    points = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y])) * room
    names = row_names(table.take(rows), with_variable=len(table.plan.legend.roles.values) > 1)
    taken: list[tuple[float, float, float]] = []
    for row, name in zip(rows, names, strict=True):
        across, up = points[row]
        width = text_width(name, _SIZE)
        neighbours = points[np.abs(points[:, 1] - up) < 0.6 * line, 0]
        for sign, align in ((1, "left"), (-1, "right")):
            left, right = sorted((across + 3 * sign, across + (width + 6) * sign))
            is_free = all(
                right < other_left or other_right < left or abs(up - other_up) > line
                for other_left, other_right, other_up in taken
            )
            is_free &= not ((left < neighbours) & (neighbours < right)).any()
            if is_free and left > 0 and right < room[0]:
                taken.append((left, right, up))
                look: dict[str, Any] = {"ha": align, "va": "center", "size": _SIZE}
                ax.annotate(
                    literal(name),
                    (x[row], y[row]),
                    (5 * sign, 0),
                    textcoords="offset points",
                    **look,
                )
                break

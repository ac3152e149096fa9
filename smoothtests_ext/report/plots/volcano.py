"""The volcano plot of a long table."""

import math
from typing import Any

import numpy as np

from ...analysis.table import Table
from ...basics.errors import SmoothTestError
from ...basics.units import Units
from ...core.batch.arrays import Floats, Ints
from ..wording import direction, gap_of_quantiles
from .canvas import GREY, ORANGE, Axes, axes, entitle, extent, font_points, text_width
from .captions import adjustment, arms_in, row_names
from .scales import EffectAxis

_MOST_NAMED = 10
_MOST_VECTOR_POINTS = 5000
_SIZE = "x-small"


@np.errstate(all="ignore")
def _effects(table: Table) -> tuple[Floats, str, Units, float]:
    """Each row's effect in the core's units, its name, its units and its null.

    Superiority has no unit, so it suits any mix of outcomes, and rows whose medians are 0.
    """
    plan, options, rows = table.plan, table.plan.options, table.rows
    chances, is_tested = rows["prob_superior"].to_numpy(), rows["pvalue"].notna().to_numpy()
    group, reference = (rows[name].to_numpy() for name in plan.position_columns)
    effects = np.log(group / reference) if options.effect.takes_logarithms else group - reference
    name = gap_of_quantiles(options)
    if plan.with_interval:
        effects = rows["estimate"].to_numpy()
        name = name if options.test.position_names else options.effect.name
    is_telling = np.mean((np.isfinite(effects) & (effects != 0))[is_tested]) > 0.5
    is_wanted = (plan.with_interval or options.effect.takes_logarithms) and is_telling
    is_needed = options.test.position_names or np.isnan(chances[is_tested]).any()
    if not options.effect.moves_values or not (is_wanted or is_needed):
        return chances, "Superiority", Units(), 0.5
    units = [options.effect.units(own).estimate for own in plan.legend.kinds[0]]
    if len({own.is_time for own in units}) > 1:
        raise SmoothTestError(
            "Times and plain numbers cannot share an axis. Make a table for each."
        )
    if plan.legend.n_variables > 1 and not options.effect.takes_logarithms:
        name += ", in each outcome's own units"
    return effects, name, units[0], options.null


def plot_volcano(table: Table, ax: Axes | None) -> Axes:
    plan, options, rows = table.plan, table.plan.options, table.rows
    if not rows["pvalue"].count():
        raise SmoothTestError("No row has a p-value, so there is nothing to draw. Read the notes.")
    effects, name, units, null = _effects(table)
    heights, reject = rows["log_pvalue"].to_numpy() / -math.log(10), rows["reject"].to_numpy()
    is_drawn = np.isfinite(effects) & np.isfinite(heights)
    drawn, reach = axes(ax, (6.4, 5)), 1.15 * np.abs(effects[is_drawn] - null).max(initial=0) or 0.5
    place = EffectAxis(drawn, units, 2 * reach)
    x, size = place(effects), 22 if len(table) <= 300 else 7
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
    drawn.set(xlim=place([null - reach, null + reach]), ylim=(-0.02 * top, top))
    drawn.set_xlabel(f"{name}{place.unit_name}: {direction(options, *arms_in(plan))}")
    if name == "Superiority":
        drawn.set_xlabel("Superiority: the chance that {} exceeds {}".format(*arms_in(plan)))
    drawn.set_ylabel("−log10 p (not adjusted)")
    drawn.legend(loc="best", fontsize="small", edgecolor="none", framealpha=0.85)
    for side, marker in ((-1, "<"), (1, ">")):
        if (where := effects == side * np.inf).any():
            x[where], fills = (
                place(null + 0.96 * side * reach),
                np.where(reject[where], ORANGE, "none"),
            )
            drawn.scatter(
                x[where], heights[where], 25, fills, marker=marker, edgecolors=GREY, **look
            )
    hits = np.flatnonzero(reject & ~np.isnan(x))
    _name_points(
        drawn, table, hits[np.argsort(-heights[hits], kind="stable")][:_MOST_NAMED], x, heights
    )
    is_lost = np.isnan(effects) | np.isnan(heights)
    lost = f"not drawn, for lack of a test or an effect: {is_lost.sum():,}"
    lost += f", of which {(is_lost & reject).sum():,} rejected" * bool((is_lost & reject).any())
    titles = [
        f"{options.test.words.title}s",
        f"rejected at {options.alpha:g} with {adjustment(table)}",
        "triangles: the effect is off any axis" * bool(np.isinf(effects).any()),
        lost * bool(is_lost.any()),
    ]
    entitle([drawn], titles, ax is None)
    return drawn


def _name_points(ax: Axes, table: Table, rows: Ints, x: Floats, y: Floats) -> None:
    """A name goes on whichever side covers no point and no other name, or is left out."""
    room, line = 0.85 * np.array(extent(ax)), 1.3 * font_points(_SIZE)
    points = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y])) * room
    names = row_names(table.take(rows), with_variable=len(table.plan.legend.roles.values) > 1)
    taken: list[tuple[float, float, float]] = []
    for row, name in zip(rows, names, strict=True):
        (across, up), width = points[row], text_width(name, _SIZE)
        neighbours = points[np.abs(points[:, 1] - up) < 0.6 * line, 0]
        for side, align in ((1, "left"), (-1, "right")):
            left, right = sorted((across + 3 * side, across + (width + 6) * side))
            is_free = all(right < a or b < left or abs(up - c) > line for a, b, c in taken)
            is_free &= not ((left < neighbours) & (neighbours < right)).any()
            if is_free and left > 0 and right < room[0]:
                taken.append((left, right, up))
                look: dict[str, Any] = {"ha": align, "va": "center", "size": _SIZE}
                ax.annotate(
                    name, (x[row], y[row]), (5 * side, 0), textcoords="offset points", **look
                )
                break

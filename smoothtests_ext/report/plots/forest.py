"""The forest plot of a table."""

import numpy as np

from ...analysis.table import Table
from ...basics.errors import SmoothTestError
from ..numbers import level
from ..wording import direction, effect_name
from .canvas import BLUE, GREY, ORANGE, Axes, EffectAxis, axes, label


def plot_forest(table: Table, shown: list[int], ax: Axes | None) -> Axes:
    plan, options = table.plan, table.plan.options
    if len({options.units(units).estimate.is_time for units in plan.subjects.kinds[0]}) > 1:
        raise SmoothTestError(
            "Times and plain numbers cannot share an axis. Make a table for each."
        )
    ax = axes(ax, (7.5, 1.9 + 0.28 * len(shown)))
    rows = table.rows.iloc[shown]
    figures = np.full((len(shown), 3), np.nan)
    quantities, effect = set(), effect_name(options)
    of_medians = f"{'Ratio' if options.is_ratio else 'Difference'} of medians"
    for at in np.flatnonzero(rows["pvalue"].notna()):
        result = table.comparison(shown[at])
        quantities.add(of_medians if result.estimation.is_of_medians[0] else effect)
        figures[at] = result.estimate, *result.ends(options.alpha)
    landmarks = np.append(figures[np.isfinite(figures)], options.null)
    place = EffectAxis(ax, options.units(plan.subjects[0].units).estimate, float(np.ptp(landmarks)))
    margin = 0.08 * np.ptp(landmarks) or 1.0
    left, right = place([landmarks.min() - margin, landmarks.max() + margin])
    estimate, low, high = place(figures.T)

    heights, reject = np.arange(len(shown)), rows["reject"].to_numpy()
    basis = "" if plan.p_adjust is None else " after adjustment"
    kinds = (
        (reject, ORANGE, "s", ORANGE, f"rejected{basis}"),
        (~reject, BLUE, "o", "white", "not rejected"),
    )
    for where, colour, marker, fill, name in kinds:
        ax.hlines(heights[where], low[where].clip(left), high[where].clip(max=right), color=colour)
        ax.plot(estimate[where], heights[where], marker, color=colour, mfc=fill, label=name)
        for end, edge, arrow in ((figures[:, 1], left, "<"), (figures[:, 2], right, ">")):
            unbounded = heights[where & np.isinf(end)]
            if unbounded.size:  # an empty unclipped line would wreck a constrained layout
                ax.plot([edge] * unbounded.size, unbounded, arrow, color=colour, clip_on=False)
    for height in heights[np.isnan(estimate) & rows["pvalue"].notna().to_numpy()]:
        ax.text(right, height - 0.1, "no estimate ", ha="right", va="bottom", fontsize="x-small")
    ax.axvline(place(options.null), color=GREY, linestyle="--", linewidth=1)
    ax.set_yticks(heights, _row_names(table, shown))
    ax.set(xlim=(left, right), ylim=(len(shown) - 0.5, -0.5))

    outcome = f" in {label(plan.subjects[0].value_name)}" if len(plan.subjects) == 1 else ""
    quantity = " or ".join(sorted(quantities)).capitalize() or effect
    arms = ["first label", "second"]
    if len(plan.pairs) == 1:
        arms = [label(plan.subjects[0].short_arm(arm), 18) for arm in plan.pair_labels(0)]
    ax.set_xlabel(
        f"{quantity}{outcome}{place.unit_name}: {direction(options, *arms)}\n"
        f"with {level(options.alpha)} intervals, not adjusted"
    )
    part = (
        f": the {len(shown)} smallest p-values of {len(table):,}" if len(shown) < len(table) else ""
    )
    ax.set_title(f"{options.test.words.title}s{part}", fontsize="medium", pad=22)
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        frameon=False,
        borderaxespad=0,
        fontsize="small",
    )
    return ax


def _row_names(table: Table, shown: list[int]) -> list[str]:
    plan, names = table.plan, []
    for row in shown:
        group, variable, pair = map(int, np.unravel_index(row, plan.shape))
        parts = [f"{label(key, 14)} {label(values[group], 18)}" for key, values in plan.per.items()]
        if len(plan.subjects) > 1:
            parts.append(label(plan.subjects[variable].value_name, 18))
        if len(plan.pairs) > 1 or not parts:
            parts.append(" vs ".join(label(name, 18) for name in plan.pair_labels(pair)))
        names.append(
            ", ".join(parts) + " (no test)" * bool(np.isnan(table.rows["pvalue"].iloc[row]))
        )
    return names

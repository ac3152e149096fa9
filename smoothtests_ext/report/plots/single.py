"""This module draws the plots of one comparison."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...analysis.two_groups.comparison import Comparison
from ...analysis.two_groups.like_study import LikeStudy
from ...basics.errors import SmoothTestError
from ...basics.units import Units
from ...core.batch.arrays import Floats
from ...core.contract.abilities import ComparesQuantiles, PlansItself, ShowsAverages
from ..averages import shows_bars
from ..caveats import caution, findings_to_mention
from ..numbers import level, pvalue_clause
from ..sentences import estimate_clause
from ..wording import direction, gap_of_positions
from .at_risk import indent_for
from .boxes import Panel, draw_boxes
from .brackets import Bracket, bracket_text, key_to
from .canvas import Axes, axes, entitle, label, labels, literal, wrapped
from .captions import design
from .choices import PlotChoices
from .colours import BLUE, GREY, ORANGE, ink
from .curves import draw_curves
from .limits import show
from .scales import EffectAxis

_SHIFTS = 201
_SHIFTS_IF_LARGE = 31
_LARGE = 20_000
_LONGEST_ESTIMATE = 400  # letters, with the groups' names


def plot_distributions(
    result: Comparison, ax: Axes | None, choices: PlotChoices, *, rises: bool = False
) -> Axes:
    if shows_bars(result.options) and not rises:
        return plot_boxes(result, ax, choices)
    choices.allow(counts=result.topic.has_events, estimate=True)
    topic = result.topic
    options = result.options
    arms = result.arms()
    medians = [result.description.median_group[0], result.description.median_reference[0]]
    marks = medians
    if isinstance(options.test, ComparesQuantiles):
        marks = options.test.quantiles(result.raw, options)[:, 0].tolist()
    if isinstance(options.test, ShowsAverages):
        marks = [one[0] for one in result.positions.values()]
    drawn = draw_curves(ax, topic, options, arms, marks[: len(arms)], choices.counts, rises=rises)
    pvalue = pvalue_clause(result.outcome.pvalue[0], options.alpha)
    titles = [f"{options.test.words.title}: {pvalue}{_remarks(result)}"]
    if choices.estimate:
        titles.append(label(estimate_clause(result), _LONGEST_ESTIMATE))
    titles.append(caution(findings_to_mention(result, options.alpha if choices.estimate else None)))
    indent = indent_for(arms) if topic.has_events else 0
    entitle([drawn], titles, is_own_figure=ax is None, indent=indent)
    return drawn


def bracket_of(result: Comparison, n_arms: int, annotate: str) -> Bracket:
    if annotate == "letters":
        raise SmoothTestError(
            "Letters sum up all the pairs of a table or an omnibus. For one test, use 'stars'."
        )
    pvalue = result.outcome.pvalue[0]
    return Bracket(
        left=0,
        right=n_arms - 1,
        pvalue=pvalue,
        text=bracket_text(pvalue, result.options.alpha, annotate),
        is_rejected=pvalue <= result.options.alpha,
    )


def plot_boxes(
    result: Comparison, ax: Axes | None, choices: PlotChoices, *, as_bars: bool = False
) -> Axes:
    choices.allow(annotate=True, estimate=shows_bars(result.options))
    options = result.options
    arms = result.arms()[::-1]
    bracket = bracket_of(result, len(arms), choices.annotate)
    panel = Panel(topic=result.topic, arms=arms, brackets=[bracket])
    titles = [options.test.words.title + _remarks(result), key_to(choices.annotate, options.alpha)]
    if choices.estimate:
        titles.append(label(estimate_clause(result), _LONGEST_ESTIMATE))
    titles.append(caution(findings_to_mention(result, options.alpha if choices.estimate else None)))
    return draw_boxes(ax, [panel], titles, options, as_bars=as_bars)


def _remarks(result: Comparison) -> str:
    row = result.in_table
    remarks = ""
    if row:
        if result.pools_ranks:
            remarks += "; p is Dunn's"
        if row.family_size > 1:
            remarks += "; p not adjusted"
        for key, value in row.per.items():
            remarks += f"; {label(key)} {label(value)}"
    return remarks + design(result.topic, result.options)


def _nulls_to_draw(result: Comparison, low: float, high: float) -> Floats:
    """Return a grid of nulls that covers the interval, the estimate and the tested null."""
    options = result.options
    landmarks = np.array([x for x in (low, high, result.estimate, options.null) if np.isfinite(x)])
    margin = 0.4 * np.ptp(landmarks)
    if not 0 < high - low < np.inf:
        margin = max(margin, _typical_shift(result))
    n_nulls = _SHIFTS_IF_LARGE if sum(result.sizes) > _LARGE else _SHIFTS
    nulls = np.linspace(landmarks.min() - margin, landmarks.max() + margin, n_nulls)
    least, most = options.effect.limits
    return np.linspace(max(nulls[0], least), min(nulls[-1], most), n_nulls)


def plot_pvalues(result: Comparison, ax: Axes | None, choices: PlotChoices) -> Axes:
    choices.allow(percent=result.options.effect.is_ratio)
    if result.pools_ranks:
        raise SmoothTestError(
            "Dunn's test has no p for other shifts. Draw this from pairwise() with ranks='pair'."
        )
    is_own_figure = ax is None
    ax = axes(ax)
    options = result.options
    low, high = result.ends(options.alpha)
    estimate = result.estimate
    nulls = _nulls_to_draw(result, low, high)
    is_of_medians = result.estimation.is_of_medians[0]
    name = gap_of_positions(options) if is_of_medians else f"Null {options.effect.name.lower()}"
    place = _effect_axis(ax, result, name, result.units.estimate, nulls, choices)
    pvalues = result.estimation.pvalues_at(nulls, options.estimate_side)
    ax.plot(place(nulls), pvalues, color=BLUE, label="medians alone" if is_of_medians else None)
    ends = place(np.clip([low, high], nulls[0], nulls[-1]))
    span = literal(f"{level(options.alpha)} interval")
    ax.axvspan(*ends, facecolor=BLUE, edgecolor=BLUE, alpha=0.15, label=span)
    ax.axhline(
        options.alpha, color=GREY, linestyle="--", linewidth=1, label=f"alpha = {options.alpha:g}"
    )
    if np.isfinite(estimate):
        ax.axvline(place(estimate), color=ORANGE, linestyle=":", label="estimate")
    ax.plot(
        place(options.null),
        result.outcome.pvalue[0],
        "o",
        color=ink(),
        label="this test, of the curves" if is_of_medians else "this test",
    )
    ax.set_ylabel(f"p-value ({options.alternative})")
    show(ax, "x", *place(nulls[[0, -1]]))
    show(ax, "y", 0, 1, 0.02)
    ax.legend(frameon=False)
    title = f"{options.test.words.title}: p for each {name.lower()}"
    titles = [title, caution(findings_to_mention(result, options.alpha))]
    entitle([ax], titles, is_own_figure=is_own_figure)
    return ax


def plot_power(like: LikeStudy, ax: Axes | None, choices: PlotChoices) -> tuple[Axes, list[str]]:
    """Draw the power curve, and return the Axes with the warnings that its plans earn."""
    result = like.comparison
    choices.allow(percent=result.options.effect.is_ratio)
    options = result.options
    reach = 5 * _typical_shift(result) * np.sqrt(result.estimation.outline.inverse_size[0])
    # A far quantile, or few events, are much less certain than the spread suggests.
    if isinstance(options.test, ComparesQuantiles | PlansItself):
        two_sided = result.with_options(replace(options, alternative="two-sided"))
        low, high = two_sided.ends(0.05)
        if high - low < np.inf:
            reach = max(reach if options.effect.moves_values else 0, 1.2 * (high - low))
    side = options.estimate_side
    steps = np.linspace(0, side, 21) if side else np.linspace(-1, 1, 31)
    shifts = options.null_shift + reach * steps
    least, most = like.study.effect_limits()
    shifts = shifts.clip(0.99 * least, 0.99 * most)
    powers = like.study.power_curve(shifts, options.alpha, like.sizes)
    ax = axes(ax)
    name = f"True {options.effect.name.lower()}" if options.effect.is_directed else "True shift"
    place = _effect_axis(ax, result, name, result.units.shift, shifts, choices)
    ax.plot(place(shifts), powers, color=BLUE)
    ax.axhline(0.8, color=ORANGE, linestyle=":", label="power 0.8")
    ax.axhline(
        options.alpha, color=GREY, linestyle="--", linewidth=1, label=f"alpha = {options.alpha:g}"
    )
    ax.set_ylabel(f"Power ({options.alternative})")
    show(ax, "y", 0, 1.02)
    ax.legend(frameon=False)
    title = f"{options.test.words.title}: power at {result.design.sizes_in_words(like.sizes)}"
    ax.set_title(literal(title), fontsize="medium")
    return ax, like.study.warnings_at(shifts, like.sizes)


def _typical_shift(result: Comparison) -> float:
    effect = result.options.effect
    if effect.is_ratio and not effect.takes_logarithms:
        return 2.0  # the spread of the values is in other units
    if result.units.estimate.is_share:
        return 0.5
    outline = result.estimation.outline
    candidates = (outline.spread[0], outline.extent[0] / 2, 1.0)
    return float(next(size for size in candidates if 0 < size < np.inf))


def _effect_axis(
    ax: Axes, result: Comparison, name: str, units: Units, span: Floats, choices: PlotChoices
) -> EffectAxis:
    axis = EffectAxis(ax, units, float(np.ptp(span)), in_percent=choices.percent)
    topic = result.topic
    arms = direction(result.options, *labels(map(topic.short_arm, result.labels)))
    ax.set_xlabel(
        literal(wrapped(f"{name} in {label(topic.value_name)}{axis.unit_name}: {arms}", 70))
    )
    return axis


SINGLE_PLOTS: dict[str, Callable[[Comparison, Axes | None, PlotChoices], Axes]] = {
    "ecdf": plot_distributions,
    "incidence": partial(plot_distributions, rises=True),
    "box": plot_boxes,
    "bars": partial(plot_boxes, as_bars=True),
    "pvalue": plot_pvalues,
}

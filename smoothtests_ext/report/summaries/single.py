"""This module builds the summary of one comparison."""

import numpy as np

from ...analysis.common.notes import quantile_name
from ...analysis.two_groups.comparison import Comparison
from ...core.contract.effects import HazardRatio
from ...core.contract.outcome import METHOD_NAMES
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import (
    Numeral,
    aligned,
    effects,
    figure,
    interval,
    level,
    percent_change,
    pvalue_figure,
    with_steps,
)
from ..wording import (
    direction,
    estimate_of,
    events_header,
    hypotheses,
    in_steps,
    method_name,
    position_name,
    superiority_of,
    title_of_test,
)
from .groups import averages_table, follow_up_rows, groups_table


def summarise(result: Comparison, alpha: float, digits: int) -> SafeSummary:
    words = result.options.test.words
    title = title_of_test(result.options, pools_ranks=result.pools_ranks)
    tables = [
        SafeTable(_answer(result, alpha, digits), title=title + words.subtitle),
        _groups(result, alpha, digits),
        SafeTable(_setting(result, digits)),
    ]
    return SafeSummary(
        tables, [f"Note: {note}" for note in result.notes(alpha)], result.topic.design.words.advice
    )


def _setting(result: Comparison, digits: int) -> list[list[str]]:
    topic = result.topic
    options = result.options
    outcome = result.outcome
    rows = []
    if topic.variable is not None:
        rows.append(["Outcome", topic.value_name])
    group, reference = map(topic.arm, result.labels)
    role = "" if topic.by is None else " (the reference)"
    rows.append(["Comparison", f"{group} against {reference}{role}"])
    rows += result.design.setting(result.counts, outcome.variance_removed[0])
    rows += follow_up_rows(topic, result.arms(), digits) if topic.has_events else []
    rows += hypotheses(topic, options, *map(topic.short_arm, result.labels))
    rows.append(["Method", method_name(METHOD_NAMES[outcome.method[0]], options)])
    if "kernel" in options.test.accepts.names:
        rows.append(["Kernel", _kernel(result, digits)])
    if outcome.statistic[0] != outcome.zvalue[0]:
        rows.append(["Statistic", figure(outcome.statistic[0], digits)])
    rows.append(["z", figure(outcome.zvalue[0], digits)])
    rows.append(["Rows", f"{sum(result.sizes):,} used, {result.counts.n_dropped[0]:,} dropped"])
    return rows


def _kernel(result: Comparison, digits: int) -> str:
    options = result.options
    (bandwidth,) = effects([result.outcome.bandwidth[0]], result.units.bandwidth, digits)
    mean = " (mean over strata)" if result.sums_over_strata else ""
    return f"{options.kernel.name}, bandwidth {bandwidth}{options.effect.scale_remark}{mean}"


def _groups(result: Comparison, alpha: float, digits: int) -> SafeTable:
    name = position_name(result.options)
    counts = dict(zip(result.labels, result.arm_counts, strict=False))
    averages = result.averages(alpha)
    if averages is not None:
        return averages_table(result.topic, result.options, counts, averages, alpha, digits)
    own = {}
    if name != quantile_name(0.5):
        own[name.capitalize()] = np.concatenate([*result.positions.values()])
    events = events_header(result.options)
    return groups_table(result.topic, counts, result.groups(alpha), alpha, digits, own, events)


def estimate_rows(result: Comparison, alpha: float, digits: int, pvalue: str) -> list[list[str]]:
    """Return the rows that give the estimate, its interval and p, and say what is estimated."""
    options = result.options
    units = result.units.estimate
    amounts = result.estimate, *result.ends(alpha)
    estimate, low, high = effects(amounts, units, digits, options.null)
    span = interval(low, high)
    if options.side:
        span += " (one-sided)"
    rows = [
        ["Estimate", with_steps(estimate, units)],
        [f"{level(alpha)} interval", Numeral(span)],
        ["p-value", pvalue],
    ]
    if options.effect.is_ratio:
        change, low, high = (percent_change(units.length(amount)) for amount in amounts)
        rows.append([options.effect.change.capitalize(), interval(low, high, change)])
    return [*rows, [options.effect.name, _meaning_of_estimate(result)]]


def _meaning_of_estimate(result: Comparison) -> str:
    options = result.options
    topic = result.topic
    meaning = f"the {estimate_of(result)}"
    if options.effect.takes_logarithms:
        meaning += ", found on logarithms"
    if options.effect.is_directed:
        meaning = f"{direction(options, *map(topic.short_arm, result.labels))}: {meaning}"
        meaning += in_steps(result.units.estimate)
    if topic.variable is not None and not isinstance(options.effect, HazardRatio):
        meaning = f"in {topic.value_name}, {meaning}"
    return meaning


def _answer(result: Comparison, alpha: float, digits: int) -> list[list[str]]:
    options = result.options
    outcome = result.outcome
    pvalue = pvalue_figure(outcome.pvalue[0], options.alpha, digits, outcome.log_pvalue[0])
    rows = estimate_rows(result, alpha, digits, pvalue)
    if options.effect.moves_values and not result.is_censored:
        chances = result.description.prob_superior[0], *(result.superiority_ends(alpha) or ())
        shown, *ends = aligned(chances, max(digits - 1, 2), gaps=[1 - x for x in chances])
        shown = interval(ends[0], ends[1], shown) if ends else shown
        chance = superiority_of(result)
        rows.append(["Superiority", f"{shown}: {result.design.words.before_superiority}{chance}"])
    return rows

"""What the summary of one comparison says."""

import numpy as np

from ...analysis.comparison import Comparison
from ...analysis.notes import quantile_name
from ...core.outcome import METHOD_NAMES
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
)
from ..wording import (
    direction,
    estimate_of,
    hypotheses,
    method_name,
    superiority_of,
)
from .groups import groups_table


def summarise(result: Comparison, alpha: float, digits: int) -> SafeSummary:
    words = result.options.test.words
    tables = [
        SafeTable(_answer(result, alpha, digits), title=words.title + words.subtitle),
        _groups(result, alpha, digits),
        SafeTable(_setting(result, digits)),
    ]
    return SafeSummary(tables, [f"Note: {note}" for note in result.notes(alpha)])


def _setting(result: Comparison, digits: int) -> list[list[str]]:
    topic, options = result.topic, result.options
    (group, reference), outcome = map(topic.arm, result.labels), result.outcome
    (bandwidth,) = effects([outcome.bandwidth[0]], result.units.bandwidth, digits)
    role = "" if topic.by is None else " (the reference)"
    rows = [] if topic.variable is None else [["Outcome", topic.value_name]]
    rows.append(["Comparison", f"{group} against {reference}{role}"])
    rows += result.design.setting(result.counts)
    mean = " (mean over strata)" if result.sums_over_strata else ""
    kernel = f"{options.kernel.name}, bandwidth {bandwidth}{options.effect.scale_remark}{mean}"
    return [
        *rows,
        *hypotheses(topic, options, *map(topic.short_arm, result.labels)),
        ["Method", method_name(METHOD_NAMES[result.outcome.method[0]], options)],
        *[["Kernel", kernel]] * ("kernel" in options.test.accepts.names),
        *[["Statistic", figure(outcome.statistic[0], digits)]]
        * bool(outcome.statistic[0] != outcome.zvalue[0]),
        ["z", figure(outcome.zvalue[0], digits)],
        ["Rows", f"{sum(result.sizes):,} used, {result.counts.n_dropped[0]:,} dropped"],
    ]


def _groups(result: Comparison, alpha: float, digits: int) -> SafeTable:
    q = result.options.q
    numbers = zip(result.counts.sizes[0], result.counts.events[0], strict=True)
    counts = dict(zip(result.labels, numbers, strict=False))
    own = {} if q == 0.5 else {quantile_name(q): np.concatenate([*result.positions.values()])}
    return groups_table(result.topic, counts, result.groups(alpha), alpha, digits, own)


def estimate_rows(result: Comparison, alpha: float, digits: int, pvalue: str) -> list[list[str]]:
    """The answer, and then what it estimates."""
    options, topic, units = result.options, result.topic, result.units.estimate
    amounts = result.estimate, *result.ends(alpha)
    estimate, low, high = effects(amounts, units, digits, options.null)
    span = Numeral(interval(low, high) + " (one-sided)" * bool(options.side))
    rows = [["Estimate", estimate], [f"{level(alpha)} interval", span]]
    rows.append(["p-value", pvalue])
    if options.effect.takes_logarithms:
        change, low, high = (percent_change(units.length(amount)) for amount in amounts)
        rows.append(["Change", interval(low, high, change)])
    meaning = (
        f"the {estimate_of(result)}" + ", found on logarithms" * options.effect.takes_logarithms
    )
    if options.effect.moves_values:
        meaning = f"{direction(options, *map(topic.short_arm, result.labels))}: {meaning}"
        meaning += ", in levels" * bool(topic.units.levels)
    meaning = f"in {topic.value_name}, " * (topic.variable is not None) + meaning
    return [*rows, [options.effect.name, meaning]]


def _answer(result: Comparison, alpha: float, digits: int) -> list[list[str]]:
    options, outcome = result.options, result.outcome
    pvalue = pvalue_figure(outcome.pvalue[0], options.alpha, digits, outcome.log_pvalue[0])
    rows = estimate_rows(result, alpha, digits, pvalue)
    if options.effect.moves_values and not result.is_censored:
        chances = result.description.prob_superior[0], *(result.superiority_ends(alpha) or ())
        shown, *ends = aligned(chances, max(digits - 1, 2), gaps=[1 - x for x in chances])
        shown = interval(ends[0], ends[1], shown) if ends else shown
        chance = superiority_of(result)
        rows.append(["Superiority", f"{shown}: {result.design.words.before_superiority}{chance}"])
    return rows

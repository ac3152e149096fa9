"""What the summary of one comparison says."""

import numpy as np

from ...analysis.comparison import Comparison
from ...analysis.notes import quantile_name
from ...core.outcome import METHOD_NAMES
from ..formats.summary import SafeSummary, SafeTable
from ..wording import (
    Figure,
    direction,
    effect_name,
    estimate_name,
    figure,
    hypotheses,
    level,
    method_name,
    percent_change,
    pvalue_figure,
)
from .groups import groups_table


def summarise(result: Comparison, alpha: float) -> SafeSummary:
    words = result.options.test.words
    tables = [
        SafeTable(_setting(result), title=words.title + words.design),
        _groups(result, alpha),
        SafeTable(_findings(result, alpha)),
    ]
    return SafeSummary(tables, [f"Note: {note}" for note in result.notes(alpha)])


def _setting(result: Comparison) -> list[list[str]]:
    subject, options, n_strata = result.subject, result.options, int(result.counts.n_strata[0])
    group, reference = map(subject.arm, result.labels)
    bandwidth = figure(result.units.bandwidth.length(result.outcome.bandwidth[0]))
    rows = [] if subject.variable is None else [["Outcome", subject.value_name]]
    role = "" if subject.by is None else " (the reference)"
    rows.append(["Comparison", f"{group} against {reference}{role}"])
    if subject.strata:
        rows.append(["Strata", f"{', '.join(map(str, subject.strata))} ({n_strata:,} used)"])
    if result.raw.paired:
        n_lost = result.counts.n_lone_strata[0]
        rows.append(
            ["Pairs", f"{result.sizes[0]:,} used, {n_lost:,} dropped; by {subject.paired_by}"]
        )
    mean = " (mean over strata)" if n_strata > 1 else ""
    kernel = (
        f"{options.kernel.name}, bandwidth {bandwidth}{' on logarithms' * options.is_ratio}{mean}"
    )
    return [
        *rows,
        *hypotheses(subject, options, *map(subject.short_arm, result.labels)),
        ["Method", method_name(METHOD_NAMES[result.outcome.method[0]], options)],
        *[["Kernel", kernel]] * ("kernel" in options.test.takes),
        ["Rows", f"{sum(result.sizes):,} used, {result.counts.n_dropped[0]:,} dropped"],
    ]


def _groups(result: Comparison, alpha: float) -> SafeTable:
    events, q = (result.counts.events_group[0], result.counts.events_reference[0]), result.options.q
    counts = {result.labels[at]: (result.sizes[at], events[at]) for at in result.sides.tolist()}
    own = {} if q == 0.5 else {quantile_name(q): np.concatenate([*result.positions.values()])}
    spread = float(result.description.spread[0])
    return groups_table(result.subject, counts, result.groups(alpha), alpha, spread, own)


def estimate_rows(result: Comparison, alpha: float) -> list[list[str]]:
    options, arms = result.options, [*map(result.subject.short_arm, result.labels)]
    name = estimate_name(
        options, int(result.counts.n_strata[0]), bool(result.raw.n_censored()[0]), arms
    )
    ends, length = result.ends(alpha), result.units.estimate.length
    width = length(ends[1]) - length(ends[0]) if options.is_ratio else ends[1] - ends[0]
    estimate, low, high = (figure(length(x), width) for x in (result.estimate, *ends))
    lead = f"{direction(options, *arms)}: " * options.test.estimates_a_shift
    rows = [
        [effect_name(options), f"{lead}the {name}"],
        ["Estimate", estimate],
        [f"{level(alpha)} interval", f"[{low}, {high}]"],
    ]
    if options.is_ratio:
        change, low, high = (percent_change(length(x)) for x in (result.estimate, *ends))
        rows.append(["Change", Figure(f"{change} [{low}, {high}]")])
    return rows


def _findings(result: Comparison, alpha: float) -> list[list[str]]:
    rows, outcome = estimate_rows(result, alpha), result.outcome
    if result.options.test.estimates_a_shift and not result.raw.n_censored()[0]:
        group, reference = map(result.subject.short_arm, result.labels)
        ends = result.superiority_ends(alpha)
        interval = "" if ends is None else f" [{ends[0]:.3f}, {ends[1]:.3f}]"
        chance = f"the chance that {group} exceeds {reference}, ties counting half"
        chance = f"within a pair, {chance}" if result.raw.paired else chance
        rows.append(
            ["Superiority", f"{figure(result.description.prob_superior[0])}{interval}: {chance}"]
        )
    if outcome.statistic[0] != outcome.zvalue[0]:
        rows.append(["Statistic", figure(outcome.statistic[0])])
    return [
        *rows,
        ["z", figure(outcome.zvalue[0])],
        ["p-value", pvalue_figure(outcome.pvalue[0], outcome.log_pvalue[0])],
    ]

"""What the summary of one comparison says."""

from ..analysis.comparison import Comparison
from ..analysis.notes import quantile_name
from ..core.outcome import METHOD_NAMES
from .render import SafeSummary, SafeTable
from .wording import (
    Figure,
    count,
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
    has_events = result.subject.has_events
    median = "Kaplan–Meier median" if has_events else "Median"
    if result.counts.n_strata[0] > 1:
        median += " (all strata)"
    groups, spread = result.groups(alpha), float(result.description.spread[0])
    positions = [*result.positions.values()] * (result.options.q != 0.5)
    rows, events = [], (result.counts.events_group[0], result.counts.events_reference[0])
    for at, label in enumerate(result.labels[: result.sides.size]):
        middle, low, high = (
            figure(result.subject.units.position(column[at]), spread, "not reached")
            for column in (groups.median, groups.ci_low, groups.ci_high)
        )
        counts = [count(result.sizes[at]), *[count(events[at])] * has_events]
        own = [
            figure(result.subject.units.position(one[0]), spread, "not reached")
            for one in positions[at::2]
        ]
        rows.append([str(label), *counts, middle, f"[{low}, {high}]", *own])
    headers = ["Group", "n", *["Events"] * has_events, median, f"{level(alpha)} interval"]
    headers += [quantile_name(result.options.q)] * bool(positions)
    return SafeTable(rows, headers, n_text_columns=1)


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

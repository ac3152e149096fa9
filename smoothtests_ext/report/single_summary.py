"""What the summary of one comparison says."""

from ..analysis.comparison import Comparison
from ..core.outcome import METHOD_NAMES
from .render import SafeSummary, SafeTable
from .wording import count, estimate_name, figure, hypotheses, level, method_name, pvalue_figure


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
    bandwidth = figure(subject.units.length(result.outcome.bandwidth[0]))
    rows = [] if subject.variable is None else [["Outcome", subject.value_name]]
    role = "" if subject.by is None else " (the reference)"
    rows.append(["Comparison", f"{group} against {reference}{role}"])
    if subject.strata:
        rows.append(["Strata", f"{', '.join(map(str, subject.strata))} ({n_strata:,} used)"])
    mean = " (mean over strata)" if n_strata > 1 else ""
    return [
        *rows,
        *hypotheses(subject, options, *map(subject.short_arm, result.labels)),
        ["Method", method_name(METHOD_NAMES[result.outcome.method[0]], options)],
        ["Kernel", f"{options.kernel.name}, bandwidth {bandwidth}{mean}"],
        ["Rows", f"{sum(result.sizes):,} used, {result.counts.n_dropped[0]:,} dropped"],
    ]


def _groups(result: Comparison, alpha: float) -> SafeTable:
    has_events = result.subject.has_events
    median = "Kaplan–Meier median" if has_events else "Median"
    if result.counts.n_strata[0] > 1:
        median += " (all strata)"
    groups, spread = result.groups(alpha), float(result.description.spread[0])
    rows, events = [], (result.counts.events_group[0], result.counts.events_reference[0])
    for at, label in enumerate(result.labels):
        middle, low, high = (
            figure(result.subject.units.position(column[at]), spread, "not reached")
            for column in (groups.median, groups.ci_low, groups.ci_high)
        )
        counts = [count(result.sizes[at]), *[count(events[at])] * has_events]
        rows.append([str(label), *counts, middle, f"[{low}, {high}]"])
    headers = ["Group", "n", *["Events"] * has_events, median, f"{level(alpha)} interval"]
    return SafeTable(rows, headers, n_text_columns=1)


def _findings(result: Comparison, alpha: float) -> list[list[str]]:
    is_censored = bool(result.samples.n_censored()[0])
    name = estimate_name(result.options, int(result.counts.n_strata[0]), is_censored)
    (group, reference), outcome = map(result.subject.short_arm, result.labels), result.outcome
    ends, length = result.ends(alpha), result.subject.units.length
    estimate, low, high = (figure(length(x), ends[1] - ends[0]) for x in (result.estimate, *ends))
    rows = [
        ["Shift", f"{group} minus {reference}: the {name}"],
        ["Estimate", estimate],
        [f"{level(alpha)} interval", f"[{low}, {high}]"],
        ["Statistic", figure(outcome.statistic[0])],
        ["z", figure(outcome.zvalue[0])],
        ["p-value", pvalue_figure(outcome.pvalue[0], outcome.log_pvalue[0])],
    ]
    if not is_censored:
        chance = f"the chance that {group} exceeds {reference}, ties counting half"
        rows.insert(3, ["Superiority", f"{figure(result.description.prob_superior[0])}: {chance}"])
    return rows

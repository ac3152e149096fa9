"""What the summary of one comparison says."""

from ..results.single import SmoothedResult
from .render import SafeSummary, SafeTable
from .wording import (
    TEST_TITLES,
    count,
    estimate_name,
    figure,
    hypotheses,
    level,
    method_name,
    pvalue_figure,
)


def summarise(result: SmoothedResult, alpha: float) -> SafeSummary:
    title = TEST_TITLES[result._options.test]
    if result._options.test == "wilcoxon":
        title += " (independent samples)"
    tables = [
        SafeTable(_setting(result), title=title),
        _groups(result, alpha),
        SafeTable(_findings(result, alpha)),
    ]
    return SafeSummary(tables, [f"Note: {note}" for note in result._notes(alpha)])


def _short_arms(result: SmoothedResult) -> tuple[str, str]:
    return result._subject.short_arm(result.group), result._subject.short_arm(result.reference)


def _setting(result: SmoothedResult) -> list[list[str]]:
    subject, n_strata = result._subject, int(result._counts.n_strata[0])
    group, reference = subject.arm(result.group), subject.arm(result.reference)
    rows = [] if subject.variable is None else [["Outcome", subject.value_name]]
    role = "" if subject.by is None else " (the reference)"
    rows.append(["Comparison", f"{group} against {reference}{role}"])
    if subject.strata:
        rows.append(["Strata", f"{', '.join(map(str, subject.strata))} ({n_strata:,} used)"])
    mean = " (mean over strata)" if n_strata > 1 else ""
    return [
        *rows,
        *hypotheses(subject, result._options, *_short_arms(result)),
        ["Method", method_name(result.method, result._options)],
        ["Kernel", f"{result.kernel}, bandwidth {figure(result.bandwidth)}{mean}"],
        ["Rows", f"{result.nobs:,} used, {result.n_dropped:,} dropped"],
    ]


def _groups(result: SmoothedResult, alpha: float) -> SafeTable:
    has_events = result._subject.has_events
    median = "Kaplan–Meier median" if has_events else "Median"
    if result._counts.n_strata[0] > 1:
        median += " (all strata)"
    groups, spread = result._groups(alpha), float(result._description.spread[0])
    sides = (
        (result.group, result.n_group, result.events_group),
        (result.reference, result.n_reference, result.events_reference),
    )
    rows = []
    for at, (label, size, events) in enumerate(sides):
        middle, low, high = (
            figure(result._subject.units.position(column[at]), spread, "not reached")
            for column in (groups.median, groups.ci_low, groups.ci_high)
        )
        counts = [count(size), *[count(events or 0)] * has_events]
        rows.append([str(label), *counts, middle, f"[{low}, {high}]"])
    headers = ["Group", "n", *["Events"] * has_events, median, f"{level(alpha)} interval"]
    return SafeTable(rows, headers, n_text_columns=1)


def _findings(result: SmoothedResult, alpha: float) -> list[list[str]]:
    is_censored = bool(result._samples.n_censored()[0])
    name = estimate_name(result._options, int(result._counts.n_strata[0]), is_censored)
    interval, (group, reference) = result._interval(alpha), _short_arms(result)
    width = float(interval.high[0]) - float(interval.low[0])
    low, high = (figure(end, width) for end in result.conf_int(alpha))
    estimate = figure(result.estimate, width)
    rows = [
        ["Shift", f"{group} minus {reference}: the {name}"],
        ["Estimate", estimate],
        [f"{level(alpha)} interval", f"[{low}, {high}]"],
        ["Statistic", figure(result.statistic)],
        ["z", figure(result.zvalue)],
        ["p-value", pvalue_figure(result.pvalue, result.log_pvalue)],
    ]
    if not is_censored:
        chance = f"the chance that {group} exceeds {reference}, ties counting half"
        rows.insert(3, ["Superiority", f"{figure(result.prob_superior)}: {chance}"])
    return rows

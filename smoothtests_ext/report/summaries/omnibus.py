"""This module builds the summary of an overall test, or of a test of trend."""

import math

from ...analysis.several.omnibus import Omnibus
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import figure, pvalue_figure
from ..wording import (
    course,
    is_about_times,
    method_name,
    names,
    null_of_several,
    omnibus_title,
    position_name,
)
from .groups import averages_table, follow_up_rows, groups_table


def summarise(omnibus: Omnibus, alpha: float, digits: int) -> SafeSummary:
    topic = omnibus.topic
    null = f"all labels of {topic.by} have the same {null_of_several(omnibus.options)}"
    null += topic.design.words.after_null_of_several
    setting = [["Outcome", topic.value_name]]
    setting += topic.design.setting_of_several(
        omnibus.rows.counts, omnibus.outcome.variance_removed
    )
    setting += follow_up_rows(topic, omnibus.arms(), digits) if topic.has_events else []
    is_chi_square = omnibus.outcome.method == "asymptotic" and not omnibus.is_trend
    is_chi_square &= omnibus.sums_scores
    setting += [
        ["Null", null],
        *_alternative(omnibus),
        ["Assumption", topic.design.words.assumption],
        [
            "Method",
            "asymptotic chi-square tail"
            if is_chi_square
            else method_name(omnibus.outcome.method, omnibus.options),
        ],
        ["Rows", f"{omnibus.sizes.sum():,} used, {omnibus.n_dropped:,} dropped"],
    ]
    pvalue = pvalue_figure(
        omnibus.pvalue, omnibus.options.alpha, digits, omnibus.outcome.log_pvalue
    )
    answer = [["p-value", pvalue], *_statistics(omnibus, digits)]
    tables = [
        SafeTable(answer, title=omnibus_title(omnibus)),
        _groups(omnibus, alpha, digits),
        SafeTable(setting),
    ]
    return SafeSummary(
        tables, [f"Note: {note}" for note in omnibus.notes], topic.design.words.advice
    )


def _groups(omnibus: Omnibus, alpha: float, digits: int) -> SafeTable:
    counts = dict(zip(omnibus.labels, omnibus.rows.arm_counts, strict=True))
    averages = omnibus.averages(alpha)
    if averages is not None:
        return averages_table(omnibus.topic, omnibus.options, counts, averages, alpha, digits)
    return groups_table(omnibus.topic, counts, omnibus.groups(alpha), alpha, digits, {})


def _alternative(omnibus: Omnibus) -> list[list[str]]:
    if not omnibus.is_trend:
        return [
            ["Alternative", "some group tends to differ from the others; pairwise() says which"]
        ]
    options = omnibus.options
    topic = omnibus.topic
    values = "time to the event" if topic.has_events else topic.value_name
    if topic.has_competing:
        values = "freedom from the event"
    if not omnibus.sums_scores:
        values = f"the {null_of_several(options)}"
    claim = f"{course(options.side)} in {values} as {topic.by} rises ({options.alternative})"
    order = f"{names(omnibus.labels[omnibus.tested.sizes > 0])}; each step counts the same"
    return [["Alternative", claim], ["Order", order]]


def _statistics(omnibus: Omnibus, digits: int) -> list[list[str]]:
    outcome = omnibus.outcome
    if omnibus.is_trend:
        larger = (
            "longer times" if is_about_times(omnibus.topic, omnibus.options) else "larger values"
        )
        if omnibus.topic.has_competing:
            larger = "a lower risk"
        if not omnibus.sums_scores:
            larger = f"larger {position_name(omnibus.options)}s"
        return [["z", f"{figure(outcome.zvalue, digits)}; above 0, later labels have {larger}"]]
    rows = [["Statistic", f"{figure(outcome.statistic, digits)} on {outcome.df} df"]]
    if not math.isnan(outcome.effect_size):
        words = omnibus.topic.design.words
        name = words.effect_size if omnibus.sums_scores else "eta squared"
        scores = words.scores if omnibus.sums_scores else words.scores.replace("scores", "values")
        meaning = f"{name}, the share of the {scores}' variance that lies between groups"
        meaning += words.after_null_of_several
        rows.append(["Effect size", f"{outcome.effect_size:.{max(digits - 1, 2)}f}: {meaning}"])
    return rows

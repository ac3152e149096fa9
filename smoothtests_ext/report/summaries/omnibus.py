"""This module builds the summary of an overall test, or of a test of trend."""

import math

from ...analysis.several.omnibus import Omnibus
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import figure, pvalue_figure
from ..wording import course, method_name, names, omnibus_title
from .groups import groups_table


def summarise(omnibus: Omnibus, alpha: float, digits: int) -> SafeSummary:
    topic = omnibus.topic
    null = f"all labels of {topic.by} have the same distribution"
    null += topic.design.words.after_null_of_several
    setting = [["Outcome", topic.value_name]]
    setting += topic.design.setting_of_several(
        omnibus.rows.counts, omnibus.outcome.variance_removed
    )
    is_chi_square = omnibus.outcome.method == "asymptotic" and not omnibus.is_trend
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
    counts = dict(zip(omnibus.labels, omnibus.rows.arm_counts, strict=True))
    tables = [
        SafeTable(answer, title=omnibus_title(omnibus)),
        groups_table(topic, counts, omnibus.groups(alpha), alpha, digits, {}),
        SafeTable(setting),
    ]
    return SafeSummary(tables, [f"Note: {note}" for note in omnibus.notes])


def _alternative(omnibus: Omnibus) -> list[list[str]]:
    if not omnibus.is_trend:
        return [
            ["Alternative", "some group tends to differ from the others; pairwise() says which"]
        ]
    options = omnibus.options
    topic = omnibus.topic
    values = "time to the event" if topic.has_events else topic.value_name
    claim = f"{course(options.side)} in {values} as {topic.by} rises ({options.alternative})"
    order = f"{names(omnibus.labels[omnibus.tested.sizes > 0])}; each step counts the same"
    return [["Alternative", claim], ["Order", order]]


def _statistics(omnibus: Omnibus, digits: int) -> list[list[str]]:
    outcome = omnibus.outcome
    if omnibus.is_trend:
        larger = "longer times" if omnibus.topic.has_events else "larger values"
        return [["z", f"{figure(outcome.zvalue, digits)}; above 0, later labels have {larger}"]]
    rows = [["Statistic", f"{figure(outcome.statistic, digits)} on {outcome.df} df"]]
    if not math.isnan(outcome.effect_size):
        words = omnibus.topic.design.words
        meaning = (
            f"{words.effect_size}, the share of the {words.scores}' variance that lies between"
        )
        meaning += f" groups{words.after_null_of_several}"
        rows.append(["Effect size", f"{outcome.effect_size:.{max(digits - 1, 2)}f}: {meaning}"])
    return rows

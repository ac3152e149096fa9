"""What an overall test says in its summary."""

import math

from ...analysis.omnibus import Omnibus
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import figure, pvalue_figure
from ..wording import independence, method_name, names, omnibus_title
from .groups import groups_table


def summarise(omnibus: Omnibus, alpha: float, digits: int) -> SafeSummary:
    topic, n_cells = omnibus.topic, omnibus.rows.cells.owner.size
    null = f"all labels of {topic.by} have the same distribution"
    setting = [["Outcome", topic.value_name]]
    if topic.strata:
        null += ", within each stratum"
        setting.append(["Strata", f"{names(topic.strata)} ({n_cells:,} used)"])
    if topic.paired_by is not None:
        null += ", within each subject"
        setting.append(["Subjects", f"{n_cells:,} used, {omnibus.rows.n_lone_strata:,} dropped"])
    is_chi_square = omnibus.method == "asymptotic"
    setting += [
        ["Null", null],
        ["Alternative", "some group tends to differ from the others; pairwise() says which"],
        ["Assumption", independence(topic)],
        [
            "Method",
            "asymptotic chi-square tail"
            if is_chi_square
            else method_name(omnibus.method, omnibus.options),
        ],
        ["Rows", f"{omnibus.sizes.sum():,} used, {omnibus.n_dropped:,} dropped"],
    ]
    pvalue = pvalue_figure(
        math.exp(omnibus.log_pvalue), omnibus.options.alpha, digits, omnibus.log_pvalue
    )
    answer = [
        ["p-value", pvalue],
        ["Statistic", f"{figure(omnibus.statistic, digits)} on {omnibus.df} df"],
    ]
    counts = dict(
        zip(omnibus.labels, zip(omnibus.sizes, omnibus.events(), strict=True), strict=True)
    )
    tables = [
        SafeTable(answer, title=omnibus_title(omnibus)),
        groups_table(topic, counts, omnibus.groups(alpha), alpha, digits, {}),
        SafeTable(setting),
    ]
    return SafeSummary(tables, [f"Note: {note}" for note in omnibus.notes])

"""What an overall test says in its summary."""

from ...analysis.omnibus import Omnibus
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import figure, pvalue_figure
from ..wording import method_name, omnibus_title
from .groups import groups_table


def summarise(omnibus: Omnibus, alpha: float, digits: int) -> SafeSummary:
    topic = omnibus.topic
    null = f"all labels of {topic.by} have the same distribution"
    null += topic.design.words.after_null_of_several
    setting = [["Outcome", topic.value_name]]
    setting += topic.design.setting_of_several(
        omnibus.rows.counts, omnibus.outcome.variance_removed
    )
    is_chi_square = omnibus.outcome.method == "asymptotic"
    setting += [
        ["Null", null],
        ["Alternative", "some group tends to differ from the others; pairwise() says which"],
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
    answer = [
        ["p-value", pvalue],
        ["Statistic", f"{figure(omnibus.outcome.statistic, digits)} on {omnibus.outcome.df} df"],
    ]
    counts = dict(zip(omnibus.labels, omnibus.rows.arm_counts, strict=True))
    tables = [
        SafeTable(answer, title=omnibus_title(omnibus)),
        groups_table(topic, counts, omnibus.groups(alpha), alpha, digits, {}),
        SafeTable(setting),
    ]
    return SafeSummary(tables, [f"Note: {note}" for note in omnibus.notes])

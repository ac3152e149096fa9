"""What an overall test says: in a summary, and in one sentence."""

import math

import numpy as np

from ...analysis.omnibus import Omnibus
from ..formats.summary import SafeSummary, SafeTable
from ..wording import figure, method_name, pvalue_figure
from .groups import groups_table


def title_of(omnibus: Omnibus) -> str:
    design = "within subjects" if omnibus.subject.paired_by is not None else "overall"
    return (
        f"{omnibus.options.test.words.title} of {np.count_nonzero(omnibus.sizes)} groups, {design}"
    )


@np.errstate(invalid="ignore")  # infinite quartiles
def summarise(omnibus: Omnibus, alpha: float) -> SafeSummary:
    subject, n_cells = omnibus.subject, omnibus.rows.cells.owner.size
    null = f"all labels of {subject.by} have the same distribution"
    setting = [["Outcome", subject.value_name]]
    if subject.strata:
        null += ", within each stratum"
        setting.append(["Strata", f"{', '.join(map(str, subject.strata))} ({n_cells:,} used)"])
    if subject.paired_by is not None:
        null += ", within each subject"
        setting.append(["Subjects", f"{n_cells:,} used, {omnibus.rows.n_lone_strata:,} dropped"])
    is_chi_square = omnibus.method == "asymptotic"
    setting += [
        ["Null", null],
        ["Alternative", "some group tends to differ from the others; pairwise() says which"],
        [
            "Method",
            "asymptotic chi-square tail"
            if is_chi_square
            else method_name(omnibus.method, omnibus.options),
        ],
        ["Rows", f"{omnibus.sizes.sum():,} used, {omnibus.n_dropped:,} dropped"],
    ]
    findings = [
        ["Statistic", f"{figure(omnibus.statistic)} on {omnibus.df} df"],
        ["p-value", pvalue_figure(math.exp(omnibus.log_pvalue), omnibus.log_pvalue)],
    ]
    counts = dict(
        zip(omnibus.labels, zip(omnibus.sizes, omnibus.events(), strict=True), strict=True)
    )
    groups = omnibus.groups(alpha)
    tables = [
        SafeTable(setting, title=title_of(omnibus)),
        groups_table(
            subject, counts, groups, alpha, float(np.fmax.reduce(groups.q3 - groups.q1)), {}
        ),
        SafeTable(findings),
    ]
    return SafeSummary(tables, [f"Note: {note}" for note in omnibus.notes])


def sentence(omnibus: Omnibus, digits: int) -> str:
    subject, medians = omnibus.subject, omnibus.groups(omnibus.options.alpha).median

    def shown(median: float) -> str:
        value = subject.units.position(median)
        if isinstance(value, float) and math.isfinite(value):
            return np.format_float_positional(value, digits, fractional=False, trim="-")
        return figure(value, missing="not reached")

    groups = ", ".join(
        f"{shown(median)} for {subject.short_arm(label)} (n = {size:,})"
        for label, size, median in zip(omnibus.labels, omnibus.sizes, medians, strict=True)
        if size
    )
    pvalue, title = math.exp(omnibus.log_pvalue), title_of(omnibus).removesuffix(", overall")
    strata = f", stratified by {', '.join(map(str, subject.strata))}" * bool(subject.strata)
    return (
        f"The {'Kaplan–Meier ' * subject.has_events}median of {subject.value_name} was {groups} "
        f"({title[0].lower()}{title[1:]}{strata}: statistic {omnibus.statistic:.{digits}g}, "
        f"{omnibus.df} df, {'p < 0.001' if pvalue < 0.001 else f'p = {pvalue:.{digits}g}'})."
    )

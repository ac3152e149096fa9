"""What the summary of a table says."""

from collections import Counter
from functools import partial
from math import isnan
from typing import Any

from ...analysis.adjustment import adjustment_title
from ...analysis.notes import quantile_name
from ...analysis.table import Table
from ..formats.summary import SafeSummary, SafeTable
from ..wording import (
    count,
    direction,
    estimate_name,
    figure,
    hypotheses,
    level,
    method_name,
    percent_change,
    pvalue_figure,
)

_MOST_UNSHOWN_NOTES = 5


def summarise(table: Table, most_rows: int) -> SafeSummary:
    frame, shown = table.frame(), table.shown(most_rows)
    words = table.plan.options.test.words
    title = f"{words.title}s{words.design}"
    setting = _setting(table, frame)
    if len(shown) < len(table):
        setting.append(
            ["Shown", f"the {len(shown):,} smallest p-values; summary_frame() has all rows"]
        )

    everywhere = Counter(note for notes in table.row_notes for note in notes)
    general = [note for note, n in everywhere.items() if n == len(table)]
    numbers: dict[str, int] = {}
    marks = [
        ",".join(
            str(numbers.setdefault(n, len(numbers) + 1))
            for n in table.row_notes[row]
            if n not in general
        )
        for row in shown
    ]
    unshown = [
        (note, n)
        for note, n in everywhere.most_common()
        if note not in numbers and note not in general
    ]
    notes = [f"Note: {note}" for note in (*table.plan.notes, *general)]
    notes += [f"Note {number}: {note}" for note, number in numbers.items()]
    notes += [
        f"In {n:,} of the rows not shown: {note}" for note, n in unshown[:_MOST_UNSHOWN_NOTES]
    ]
    return SafeSummary([SafeTable(setting, title=title), _body(table, frame, shown, marks)], notes)


def _setting(table: Table, frame: Any) -> list[list[str]]:
    plan, subject, options = table.plan, table.plan.subjects[0], table.plan.options
    n_made = int(frame["pvalue"].notna().sum())
    rows = [["Outcome", subject.value_name]] if len(plan.subjects) == 1 else []
    if len(plan.pairs) == 1:
        group, reference = map(subject.short_arm, plan.pair_labels(0))
        arms = " against ".join(map(subject.arm, plan.pair_labels(0)))
        rows.append(["Comparison", f"{arms} (the reference)"])
    elif plan.against_rest:
        group, reference = "the group", "the rest"
        rows.append(["Comparison", f"each label of {subject.by} against all the other labels"])
    else:
        group, reference = "the group", "its reference"
        rows.append(["Comparison", f"labels of {subject.by}, each group against its reference"])
    if subject.strata:
        rows.append(["Strata", ", ".join(map(str, subject.strata))])
    if subject.paired_by is not None:
        rows.append(["Pairs", f"matched by {subject.paired_by}; n counts the complete ones"])
    rows += hypotheses(subject, options, group, reference)
    methods = frame["method"][frame["pvalue"].notna()].value_counts()
    described = "; ".join(
        f"{method_name(method, options)} ({n:,})" for method, n in methods.items()
    )
    kernel = f"; {options.kernel.name} kernel" * ("kernel" in options.test.takes)
    rows.append(["Method", f"{described or 'none'}{kernel}"])

    if plan.p_adjust is None:
        adjustment = "none: each p-value stands alone"
    elif plan.family == "per":
        keys = ", ".join(map(str, plan.per))
        families = f"{plan.shape[0]:,} separate families"
        adjustment = f"{adjustment_title(plan.p_adjust)}, within each {keys}: {families}"
    else:
        adjustment = (
            f"{adjustment_title(plan.p_adjust)}, over one family: all {n_made:,} tests of the table"
        )
    rows.append(["Adjustment", adjustment])
    rejected = f"{int(frame['reject'].sum()):,} rejected at alpha = {options.alpha:g} (marked *)"
    rows.append(["Tests", f"{n_made:,} made, {len(table) - n_made:,} not possible, {rejected}"])
    if plan.with_interval:
        made = table.rows[frame["pvalue"].notna()]
        n_events = made["events_group"] + made["events_reference"]
        is_censored = n_events < made["n_group"] + made["n_reference"]
        names = map(
            partial(estimate_name, options, arms=(group, reference)), made["n_strata"], is_censored
        )
        name = " or, in other rows, the ".join(dict.fromkeys(names)) or "shift"
        lead = direction(options, "group", "reference")
        rows.append(["Estimate", f"{lead}: the {name}; intervals are not adjusted"])
    n_affected = int((frame["n_dropped"] > 0).sum())
    dropped = [f"{plan.n_ungrouped:,} that lack a per key"] * bool(plan.n_ungrouped)
    dropped += [f"in {n_affected:,} of the comparisons"] * bool(n_affected)
    return [*rows, ["Rows dropped", ", and others ".join(dropped) or "none"]]


def _body(table: Table, frame: Any, shown: list[int], marks: list[str]) -> SafeTable:
    plan, rows, hidden = table.plan, frame.iloc[shown], table.rows.iloc[shown]
    columns = [(str(key), list(map(str, rows[name]))) for key, name in table.per_columns().items()]
    if len(plan.subjects) > 1:
        columns.append(("Outcome", list(map(str, rows["variable"]))))
    if len(plan.pairs) > 1 or not columns:
        columns += [
            ("Group", list(map(str, rows["group"]))),
            ("Ref.", list(map(str, rows["reference"]))),
        ]
    n_text_columns = len(columns)

    def figures(name: str) -> list[str]:
        return [
            figure(value, spread)
            for value, spread in zip(rows[name], hidden["spread"], strict=True)
        ]

    counted = {"n": "n_group", "n ref.": "n_reference"}
    if plan.subjects[0].has_events:
        counted |= {"Events": "events_group", "Events ref.": "events_reference"}
    if rows["n_dropped"].any():
        counted["Dropped"] = "n_dropped"
    columns += [(header, list(map(count, rows[name]))) for header, name in counted.items()]
    names = plan.options.test.position_names or ("median_group", "median_reference")
    header = quantile_name(plan.options.q).capitalize()
    columns += zip((header, f"{header} ref."), map(figures, names), strict=True)
    medians = hidden[["median_group", "median_reference"]]
    if (medians == 0).all(axis=1).any() and rows["prob_superior"].notna().any():
        columns.append(
            ("P(superior)", ["n/a" if isnan(p) else f"{p:.3f}" for p in rows["prob_superior"]])
        )
    if plan.with_interval:
        ends = zip(figures("ci_low"), figures("ci_high"), strict=True)
        intervals = ["n/a" if low == "n/a" else f"[{low}, {high}]" for low, high in ends]
        columns += [
            ("Estimate", figures("estimate")),
            (f"{level(plan.options.alpha)} interval", intervals),
        ]
        if plan.options.is_ratio:
            columns.append(("Change", list(map(percent_change, rows["estimate"]))))
    columns.append(("p", list(map(pvalue_figure, rows["pvalue"], hidden["log_pvalue"]))))
    if plan.p_adjust is not None:
        columns.append(("p adj.", list(map(pvalue_figure, rows["pvalue_adj"]))))
    columns.append(("", ["*" if reject else "" for reject in rows["reject"]]))
    if any(marks):
        columns.append(("Note", marks))
    headers, cells = zip(*columns, strict=True)
    return SafeTable(
        [list(row) for row in zip(*cells, strict=True)],
        list(headers),
        n_text_columns=n_text_columns,
    )

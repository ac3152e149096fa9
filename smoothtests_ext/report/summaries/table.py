"""What the summary of a table says."""

from collections import Counter

import numpy as np

from ...analysis.adjustment import adjustment_title
from ...analysis.table import Table
from ...core.outcome import METHOD_NAMES
from ..formats.summary import SafeSummary, SafeTable
from ..wording import direction, estimate_name, hypotheses, method_name, names
from .table_body import body_of

_MOST_UNSHOWN_NOTES = 5


def summarise(table: Table, most_rows: int, digits: int) -> SafeSummary:
    shown, words = table.shown(most_rows), table.plan.options.test.words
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
    notes = [f"Note: {note}" for note in (*table.plan.legend.subsets.notes, *general)]
    notes += [f"Note {number}: {note}" for note, number in numbers.items()]
    notes += [
        f"In {n:,} of the rows not shown: {note}" for note, n in unshown[:_MOST_UNSHOWN_NOTES]
    ]
    tables = [SafeTable(_heading(table, len(shown)), title=f"{words.title}s{words.subtitle}")]
    tables += [body_of(table.take(np.array(shown)), marks, digits)] if shown else []
    return SafeSummary([*tables, SafeTable(_setting(table))], notes)


def _heading(table: Table, n_shown: int) -> list[list[str]]:
    plan, topic, n_made = table.plan, table.plan.topic(), table.rows["pvalue"].count()
    rows = [["Outcome", topic.value_name]] if plan.legend.n_variables == 1 else []
    if len(plan.pairs) == 1:
        compared = f"{' against '.join(map(topic.arm, plan.pair_labels(0)))} (the reference)"
    elif plan.against_rest:
        compared = f"each label of {topic.by} against all the other labels"
    else:
        compared = f"labels of {topic.by}, each group against its reference"
    rejected = f"{table.rows['reject'].sum():,} rejected at alpha = {plan.options.alpha:g}"
    tests = f"{n_made:,} made, {len(table) - n_made:,} not possible, {rejected} (marked *)"
    rows += [["Comparison", compared], ["Tests", tests]]
    if len(table) != len(plan):
        rows.append(["Selected", f"{len(table):,} of {len(plan):,} rows, adjusted as they were"])
    if n_shown < len(table):
        rows.append(["Shown", f"the {n_shown:,} smallest p-values; summary_frame() has all rows"])
    return rows


def _adjustment(table: Table) -> str:
    plan = table.plan
    if plan.p_adjust is None:
        return "none: each p-value stands alone"
    family = f"over one family: all {table.family_size():,} tests of the table"
    family = "which changes nothing for one test" if table.family_size() == 1 else family
    if plan.family == "per":
        family = f"within each {names(plan.per)}: {plan.shape[0]:,} separate families"
    return f"{adjustment_title(plan.p_adjust)}, {family}"


def _setting(table: Table) -> list[list[str]]:
    plan, topic, options = table.plan, table.plan.topic(), table.plan.options
    group, reference = "the group", "the rest" if plan.against_rest else "its reference"
    if len(plan.pairs) == 1:
        group, reference = map(topic.short_arm, plan.pair_labels(0))
    rows, made = [["Adjustment", _adjustment(table)]], table.rows[table.rows["pvalue"].notna()]
    if plan.with_interval:
        n_events = made["events_group"] + made["events_reference"]
        is_censored = n_events < made["n_group"] + made["n_reference"]
        kinds = (
            estimate_name(
                options,
                (group, reference),
                sums_over_strata=plan.design.sums_over_strata(n_strata),
                is_censored=censored,
            )
            for n_strata, censored in zip(made["n_strata"], is_censored, strict=True)
        )
        name = " or, in other rows, the ".join(dict.fromkeys(kinds)) or "shift"
        name += ", found on logarithms" * options.effect.takes_logarithms
        lead = direction(options, "group", "reference")
        rows.append(["Estimate", f"{lead}: the {name}; intervals are not adjusted"])
    rows += [list(row) for row in plan.design.words.table_rows]
    rows += hypotheses(topic, options, group, reference)
    methods = "; ".join(
        f"{method_name(METHOD_NAMES[method], options)} ({n:,})"
        for method, n in Counter(made["method"].tolist()).most_common()
    )
    kernel = f"; {options.kernel.name} kernel" * ("kernel" in options.test.accepts.names)
    rows.append(["Method", f"{methods or 'none'}{kernel}"])
    n_affected = int((table.rows["n_dropped"] > 0).sum())
    dropped = [f"{plan.legend.subsets.n_rows_in_none:,} that lack a per key"] * bool(
        plan.legend.subsets.n_rows_in_none
    )
    dropped += [f"in {n_affected:,} of the comparisons"] * bool(n_affected)
    return [*rows, ["Rows dropped", ", and others ".join(dropped) or "none"]]

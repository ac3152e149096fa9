"""This module builds the summary of a table."""

from collections import Counter

import numpy as np

from ...analysis.common.notes import without_its_column
from ...analysis.tables.adjustment import adjustment_title
from ...analysis.tables.table import Table
from ...basics.units import Units
from ...core.contract.outcome import METHOD_NAMES
from ..formats.summary import SafeSummary, SafeTable
from ..wording import (
    direction,
    estimate_name,
    hypotheses,
    in_steps,
    method_name,
    names,
    title_of_test,
)
from .table_body import body_of

_MOST_UNSHOWN_NOTES = 5
_INTERACTION = (
    "whether the effect differs between a factor's levels, which their own p-values do not tell; "
    "by Cochran's Q over their estimates unless a note says otherwise, and not adjusted"
)


def summarise(table: Table, most_rows: int, digits: int) -> SafeSummary:
    shown = table.shown(most_rows)
    words = table.plan.options.test.words
    marks, notes = _marks_and_notes(table, shown)
    heading = _heading(table, len(shown))
    tables = []
    if shown:
        body, shared = body_of(table.take(np.array(shown)), marks, digits)
        tables.append(body)
        if shared:
            heading.append(["In each row", shared])
    title = title_of_test(table.plan.options, pools_ranks=table.plan.pools_ranks)
    tables.insert(0, SafeTable(heading, title=f"{title}s{words.subtitle}"))
    tables.append(SafeTable(_setting(table)))
    return SafeSummary(tables, notes, table.plan.design.words.advice)


def _row_notes(table: Table) -> list[tuple[str, ...]]:
    """Return each row's notes, in which those that differ only by their outcome are one."""
    legend = table.plan.legend
    if legend.n_variables == 1 or not any(legend.value_notes):
        return table.row_notes
    return [
        tuple(without_its_column(note, legend.roles.values[variable]) for note in notes)
        for notes, variable in zip(table.row_notes, table.places.variable.tolist(), strict=True)
    ]


def _marks_and_notes(table: Table, shown: list[int]) -> tuple[list[str], list[str]]:
    """Return the numbers of each shown row's notes, and the lines beneath the table."""
    row_notes = _row_notes(table)
    n_rows_with = Counter(note for notes in row_notes for note in notes)
    general = [note for note, n in n_rows_with.items() if n == len(table)]
    numbers: dict[str, int] = {}
    marks = []
    for row in shown:
        own = [note for note in row_notes[row] if note not in general]
        for note in own:
            numbers.setdefault(note, len(numbers) + 1)
        marks.append(",".join(str(numbers[note]) for note in own))
    unshown = [
        f"In {n:,} of the rows not shown: {note}"
        for note, n in n_rows_with.most_common()
        if note not in numbers and note not in general
    ]
    notes = [
        f"Note: {note}"
        for note in (*table.plan.own_notes, *table.plan.legend.subsets.notes, *general)
    ]
    notes += [f"Note {number}: {note}" for note, number in numbers.items()]
    notes += unshown[:_MOST_UNSHOWN_NOTES]
    return marks, notes


def _heading(table: Table, n_shown: int) -> list[list[str]]:
    plan = table.plan
    topic = plan.topic()
    n_made = table.rows["pvalue"].count()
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
    if plan.family == "per":
        family = f"within each {names(plan.per)}: {plan.shape[0]:,} separate families"
    elif table.family_size() == 1:
        family = "which changes nothing for one test"
    else:
        family = f"over one family: all {table.family_size():,} tests of the table"
    return f"{adjustment_title(plan.p_adjust)}, {family}"


def _setting(table: Table) -> list[list[str]]:
    plan = table.plan
    topic = plan.topic()
    if len(plan.pairs) == 1:
        group, reference = map(topic.short_arm, plan.pair_labels(0))
    else:
        group = "the group"
        reference = "the rest" if plan.against_rest else "its reference"
    rows = [["Adjustment", _adjustment(table)]]
    if plan.with_interval:
        rows.append(["Estimate", _estimates(table, group, reference)])
    if table.is_of_subgroups:
        rows.append(["Interaction", _INTERACTION])
    rows += plan.design.setting_of_table(table.rows["variance_removed"].dropna().to_numpy())
    rows += hypotheses(topic, plan.options, group, reference)
    rows.append(["Method", _methods(table)])
    rows.append(["Rows dropped", _dropped(table)])
    return rows


def _estimates(table: Table, group: str, reference: str) -> str:
    plan = table.plan
    options = plan.options
    made = table.rows[table.rows["pvalue"].notna()]
    n_events = made["events_group"] + made["events_reference"]
    are_censored = n_events < made["n_group"] + made["n_reference"]
    kinds = (
        estimate_name(
            options,
            (group, reference),
            plan.design.words_for(n_strata),
            is_censored=is_censored,
        )
        for n_strata, is_censored in zip(made["n_strata"], are_censored, strict=True)
    )
    name = " or, in other rows, the ".join(dict.fromkeys(kinds)) or options.effect.name.lower()
    if options.effect.takes_logarithms:
        name += ", found on logarithms"
    name += in_steps(options.effect.units(Units()).estimate)
    return f"{direction(options, 'group', 'reference')}: the {name}; intervals are not adjusted"


def _methods(table: Table) -> str:
    options = table.plan.options
    made = table.rows[table.rows["pvalue"].notna()]
    methods = [
        f"{method_name(METHOD_NAMES[method], options)} ({n:,})"
        for method, n in Counter(made["method"].tolist()).most_common()
    ]
    text = "; ".join(methods) or "none"
    if table.plan.pools_ranks:
        text = f"on the scores of all groups pooled; {text}"
    if "kernel" in options.test.accepts.names:
        text += f"; {options.kernel.name} kernel"
    return text


def _dropped(table: Table) -> str:
    n_without_subset = table.plan.legend.subsets.n_rows_in_none
    n_affected = int((table.rows["n_dropped"] > 0).sum())
    parts = []
    if n_without_subset:
        parts.append(f"{n_without_subset:,} that lack a per key")
    if n_affected:
        parts.append(f"in {n_affected:,} of the comparisons")
    return ", and others ".join(parts) or "none"

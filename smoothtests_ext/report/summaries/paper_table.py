"""This module builds the summary of a table of comparisons as a journal prints it."""

from dataclasses import replace

import numpy as np

from ...analysis.subgroups.by_factors import rows_by_factor
from ...analysis.tables.adjustment import adjustment_title
from ...analysis.tables.table import Table
from ...analysis.two_groups.comparison import Comparison
from ...basics.errors import SmoothTestError
from ..caveats import cautions_by_name, findings_to_mention
from ..formats.summary import SafeSummary
from ..numbers import MISSING
from ..sentences import name_of_test
from ..wording import (
    direction,
    estimate_name,
    names,
    with_article,
)
from .paper import Column, figure_columns, groups_sentence, page, paper_title, sentence_on_test
from .paper_cells import (
    paper_pvalue,
)
from .table_body import key_columns


def of_table(whole: Table, most_rows: int, digits: int) -> SafeSummary:
    table = (
        whole
        if whole.is_of_subgroups
        else whole.take(np.sort(whole.shown(most_rows)).astype(np.intp))
    )
    plan = table.plan
    alpha = plan.options.alpha
    is_tested = table.rows["pvalue"].notna().tolist()
    if not any(is_tested):
        raise SmoothTestError("No row has a test, so a paper has nothing to print. See summary().")
    results = [table.comparison(row) if is_tested[row] else None for row in range(len(table))]
    keys = _keys(table)
    row_names = Column(
        header=", ".join(keys), cells=[*map(", ".join, zip(*keys.values(), strict=True))]
    )
    kinds = table.places.variable * plan.n_quantiles + table.places.quantile
    columns = [row_names, *figure_columns(results, kinds, alpha, digits)]
    pvalues = {"p": "pvalue"}
    if plan.p_adjust is not None and table.family_sizes.max() > 1:
        pvalues["Adjusted p"] = "pvalue_adj"
    if table.is_of_subgroups:
        columns = _under_their_factors(table, columns, digits)
    else:
        for header, name in pvalues.items():
            texts = [paper_pvalue(pvalue, alpha, digits) for pvalue in table.rows[name]]
            columns.append(Column(header=header, cells=texts))
        columns = _under_headings(keys, columns[1:]) if len(keys) > 1 else columns
    made = {name: one for name, one in zip(row_names.cells, results, strict=True) if one}
    findings = {name: findings_to_mention(one, alpha) for name, one in made.items()}
    for name, own in zip(row_names.cells, table.rows["findings"], strict=True):
        if name in findings and table.is_of_subgroups:  # those on its interaction are the table's
            findings[name] |= own
    foot = [_method_of_table(table, [*made.values()], len(whole)), *cautions_by_name(findings)]
    outcome = plan.topic().value_name if plan.legend.n_variables == 1 else "Outcomes"
    return page(paper_title(plan.topic(), outcome), columns, foot)


def _keys(table: Table) -> dict[str, list[str]]:
    """Return the columns that name the rows, by their headers."""
    keys = dict(key_columns(table))
    if table.is_of_subgroups:
        pairs = zip(keys["factor"], keys["level"], table.places.subset, strict=True)
        return {"Subgroup": [f"{factor} {name}" if at else "All" for factor, name, at in pairs]}
    if "Ref." in keys:
        pairs_named = zip(keys.pop("Group"), keys.pop("Ref."), strict=True)
        keys[str(table.plan.topic().by)] = [f"{one} vs {other}" for one, other in pairs_named]
        if len(keys) > 1 and len(set(keys[str(table.plan.topic().by)])) == 1:
            keys.popitem()  # the headers name the one pair
    return keys


def _as_columns(headers: list[str], lines: list[list[str]]) -> list[Column]:
    by_column = zip(headers, *lines, strict=True)
    return [Column(header=header, cells=cells) for header, *cells in by_column]


def _under_headings(keys: dict[str, list[str]], figures: list[Column]) -> list[Column]:
    """Name each row by its last key, under a heading of its other keys."""
    lines = []
    heading = None
    for row, (*outer, last) in enumerate(zip(*keys.values(), strict=True)):
        if outer != heading:
            heading = outer
            lines.append([", ".join(outer), *[""] * len(figures)])
        lines.append([f"– {last}", *(column.cells[row] for column in figures)])
    return _as_columns([", ".join(keys), *(column.header for column in figures)], lines)


def _under_their_factors(table: Table, columns: list[Column], digits: int) -> list[Column]:
    """Put each factor's levels under a heading, which bears its p for interaction."""
    keys = dict(key_columns(table))
    alpha = table.plan.options.alpha
    lines = []
    for rows in rows_by_factor(table):
        is_factor = table.places.subset[rows[0]] > 0
        if is_factor:
            pvalue = paper_pvalue(table.rows["pvalue_interaction"].iloc[rows[0]], alpha, digits)
            lines.append([keys["factor"][rows[0]], *[""] * (len(columns) - 1), pvalue])
        for row in rows.tolist():
            name = f"– {keys['level'][row]}" if is_factor else "All"
            lines.append([name, *(column.cells[row] for column in columns[1:]), ""])
    return _as_columns([*(column.header for column in columns), "p for interaction"], lines)


def _method_of_table(table: Table, results: list[Comparison], n_rows: int) -> str:
    plan = table.plan
    # The table's own topic names all the covariates and strata, and its options no one quantile.
    first = replace(results[0], topic=plan.topic(), options=plan.options)
    arms = ["the first group", "the second"]
    if len({one.labels for one in results}) == 1:
        arms = [*map(first.topic.short_arm, first.labels)]
    estimates = dict.fromkeys(
        estimate_name(
            plan.options, arms, one.design_words, is_censored=one.is_censored, is_short=True
        )
        for one in results
    )
    estimate = " or, in other rows, the ".join(estimates)
    if plan.options.effect.is_directed:
        estimate += f", {direction(plan.options, *arms)}"
    sentences = [groups_sentence(first.topic, plan.options), f"The estimate is the {estimate}."]
    if table.is_of_subgroups:
        sentences.append(
            f"The analysis is by {with_article(name_of_test(first))}. p for interaction tests "
            "whether the effect differs between a factor's levels. Neither is adjusted for "
            "multiplicity."
        )
        is_level = table.places.subset > 0
        if table.rows["pvalue_interaction"][is_level].isna().any():
            sentences.append(f"It is {MISSING} where the levels' intervals cannot be compared.")
        if len(results) < len(table):
            sentences.append("It leaves out the levels that have no test.")
        if {*plan.per["factor"]} & {*plan.design.words.covariates, *plan.design.words.columns}:
            sentences.append("Within its own levels, a factor is no covariate or stratum.")
    else:
        sentences += [sentence_on_test(first, arms[0]), _adjustment(table)]
    if len(table) < n_rows:
        sentences.append(f"These are the {len(table):,} smallest p-values of {n_rows:,}.")
    if len(results) < len(table):
        sentences.append(f"{MISSING}: no test could be made.")
    if table.rows["n_dropped"].any() or plan.legend.subsets.n_rows_in_none:
        sentences.append("Incomplete observations were left out, and n counts the others.")
    return " ".join(filter(None, sentences))


def _adjustment(table: Table) -> str:
    plan = table.plan
    if table.family_sizes.sum() == 1:
        return ""
    if plan.p_adjust is None or table.family_sizes.max() == 1:
        return "Nothing is adjusted for multiplicity."
    family = f"{table.family_size():,} tests"
    if plan.family == "per":
        family = f"the tests of each {names(plan.per)}"
    return (
        f"Adjusted p allows for {family} ({adjustment_title(plan.p_adjust)}). The intervals "
        "are not adjusted."
    )

"""What a descriptive table says."""

from collections.abc import Sequence

import numpy as np

from ...analysis.descriptive import ALPHA, DescribedVariable, VariablesByArm
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import MISSING, Numeral, count, interval, positions, pvalue_figure
from ..wording import in_sentence, several_title


def summarise(table: VariablesByArm, notes: Sequence[str], digits: int) -> SafeSummary:
    labels = table.legend.arms.names
    arms = [f"{label} (n = {n:,})" for label, n in zip(labels, table.totals, strict=True)]
    rows = []
    for variable in table.variables:
        rows += _rows_of(variable, table, digits)
    is_complete = all(np.array_equal(one.sizes, table.totals) for one in table.variables)
    footer = _footer(table, is_complete=is_complete)
    body = SafeTable(
        rows, ["", *arms, "p"], f"Median [Q1, Q3] by {table.legend.roles.by}", n_text_columns=1
    )
    return SafeSummary([body], [footer, *(f"Note: {note}" for note in notes)])


def _rows_of(variable: DescribedVariable, table: VariablesByArm, digits: int) -> list[list[str]]:
    """Its figures, and beneath them the counts of what they leave out."""
    pvalue = pvalue_figure(variable.pvalue, ALPHA, digits, variable.test.log_pvalue)
    if variable.pvalue < 0.001 and digits <= 3:
        pvalue = Numeral("<0.001")
    rows = [[variable.topic.value_name, *_quartiles(variable, digits), pvalue]]
    n_unmatched = table.totals - variable.sizes - variable.n_missing
    if variable.n_missing.any() or n_unmatched.any():
        counts = map("{} ({})".format, variable.sizes, variable.n_missing)
        rows.append(["– n (missing)", *map(Numeral, counts), ""])
    if n_unmatched.any():
        reason = "unmatched" if variable.clusters is None else "no cluster or unmatched"
        rows.append([f"– {reason}, left out", *map(count, n_unmatched), ""])
    if variable.clusters is not None:
        rows.append(["– clusters", *map(count, variable.clusters), ""])
    return rows


def _footer(table: VariablesByArm, *, is_complete: bool) -> str:
    n_arms = max(2, *(int(np.count_nonzero(one.sizes)) for one in table.variables))
    test = several_title(table.test, table.design, n_arms, is_censored=False)
    clauses = [f"p is by the {in_sentence(test)}", *table.design.words.footers]
    footer = ", ".join(clauses) + ", and is not adjusted."
    footer += f" {table.design.words.assumption.capitalize()}."
    if is_complete:
        footer += " No value is missing."
    if table.n_unlabelled:
        footer += f" Rows left out for lack of a label: {table.n_unlabelled:,}."
    return footer


def _quartiles(variable: DescribedVariable, digits: int) -> list[str]:
    groups = variable.groups
    n_arms = variable.sizes.size
    amounts = np.concatenate([groups.q1, groups.q3, groups.median]).tolist()
    texts = positions(amounts, variable.topic.units, digits, groups.spread)
    return [interval(*texts[at::n_arms]) if n else MISSING for at, n in enumerate(variable.sizes)]

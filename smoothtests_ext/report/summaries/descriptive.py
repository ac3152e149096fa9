"""This module builds the summary of a descriptive table."""

import math
from collections.abc import Sequence

import numpy as np

from ...analysis.descriptive.descriptive_tests import ALPHA
from ...analysis.descriptive.variables import DescribedVariable, VariablesByArm
from ...basics.label_text import label_text
from ...core.several.contingency import RANDOM_TABLES
from ...designs import design_for
from ...findings.reading import LABELS_LOOK_MISSING
from ...findings.record import About, not_about
from ..caveats import cautions_by_name
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import (
    MISSING,
    Numeral,
    count,
    figure,
    interval,
    means_with_deviations,
    percent,
    positions_by_arm,
    pvalue_figure,
)
from ..wording import in_sentence, listing, several_title

_KINDS = {"median": "median [Q1, Q3]", "mean": "mean (SD)", "counts": "n (%)"}
_YES = ("yes", "true", "1")
_YES_AND_NO = ({"yes", "no"}, {"true", "false"}, {"1", "0"})
_TESTS_OF_COUNTS = {
    "fisher": "Fisher's exact test",
    "chi-square": "Pearson's chi-square test",
    "chi-square permutation": f"Pearson's chi-square test with {RANDOM_TABLES:,} permutations",
}


def summarise(
    table: VariablesByArm, notes: Sequence[str], digits: int, *, is_for_paper: bool
) -> SafeSummary:
    labels = [*table.legend.arms.names, "All"]
    arms = [
        f"{label_text(label)} (n = {n:,})" for label, n in zip(labels, table.totals, strict=True)
    ]
    headers = ["", *arms[: table.n_columns]]
    is_weighted = table.legend.roles.weights is not None
    if table.request.smd:
        headers += ["SMD before", "SMD after"] if is_weighted else ["SMD"]
    if table.request.pvalue:
        headers.append("p")
    rows = []
    if is_weighted:
        rows.append(
            ["Effective size", *(count(round(n)) for n in table.effective[: table.n_columns])]
        )
    for variable in table.variables:
        first, *others = _rows_of(variable, table, digits, is_for_paper=is_for_paper)
        rows.append([*first[: 1 + table.n_columns], *_comparison(variable, table, digits)])
        rows += [row[: 1 + table.n_columns] for row in others]
    rows = [row + [""] * (len(headers) - len(row)) for row in rows]
    shown = {"counts" if one.are_zeros_and_ones else one.shown for one in table.variables}
    *firsts, last = (text for kind, text in _KINDS.items() if kind in shown)
    title = f"{', '.join(firsts)} or {last}" if firsts else last
    if is_weighted:
        title = f"weighted {title.replace(_KINDS['counts'], '%')}"
    if not title.startswith("n "):
        title = title[0].upper() + title[1:]
    body = SafeTable(
        rows,
        headers,
        f"{title} by {table.legend.roles.by}",
        n_text_columns=1,
        is_whole=is_for_paper,
    )
    lines = [_footer(table, is_for_paper=is_for_paper)]
    if is_for_paper:
        return SafeSummary([body], [*filter(None, lines), *_cautions(table)])
    lines += [f"Note: {note}" for note in notes]
    is_tested = any(not math.isnan(one.pvalue) for one in table.variables)
    return SafeSummary(
        [body], [*filter(None, lines)], table.design.words.advice if is_tested else ""
    )


def _cautions(table: VariablesByArm) -> list[str]:
    findings = {
        one.topic.value_name: not_about(About.ESTIMATE, one.test.findings) | one.topic.findings
        for one in table.variables
    }
    return cautions_by_name(findings)


def _rows_of(
    variable: DescribedVariable, table: VariablesByArm, digits: int, *, is_for_paper: bool
) -> list[list[str]]:
    """Return a variable's rows: its figures, and beneath them the counts of what they leave out."""
    name = variable.topic.value_name
    if variable.are_zeros_and_ones:
        rows = [[name, *_ones(variable, digits)]]
    elif is_for_paper and len(variable.counts) == 2:
        rows = [_one_level(variable, digits)]
    elif variable.shown == "counts":
        rows = [[name, *[""] * table.totals.size], *_levels(variable, digits)]
    elif variable.shown == "mean":
        rows = [[name, *_means(variable, table.n_columns, digits)]]
    else:
        rows = [[name, *_quartiles(variable, table.n_columns, digits)]]
    n_unmatched = table.totals - variable.sizes - variable.n_missing
    if is_for_paper and variable.n_missing.any():
        rows.append(["– missing", *map(count, variable.n_missing)])
    elif not is_for_paper and (variable.n_missing.any() or n_unmatched.any()):
        counts = map("{} ({})".format, variable.sizes, variable.n_missing)
        rows.append(["– n (missing)", *map(Numeral, counts)])
    if n_unmatched.any():
        reason = "unmatched" if variable.clusters is None else "no cluster or unmatched"
        rows.append([f"– {reason}, left out", *map(count, n_unmatched)])
    if variable.clusters is not None:
        rows.append(["– clusters", *map(count, variable.clusters)])
    return rows


def _comparison(variable: DescribedVariable, table: VariablesByArm, digits: int) -> list[str]:
    cells = []
    differences = [variable.standardised_difference] if table.request.smd else []
    if differences and variable.topic.is_weighted:
        differences.insert(0, variable.difference_before_weighting)
    for difference in differences:
        is_finite = math.isfinite(difference)
        cells.append(Numeral(f"{difference:.{digits}f}") if is_finite else figure(difference))
    if table.request.pvalue:
        pvalue = pvalue_figure(variable.pvalue, ALPHA, digits, variable.test.log_pvalue)
        cells.append(Numeral("<0.001") if variable.pvalue < 0.001 and digits <= 3 else pvalue)
    return cells


def _quartiles(variable: DescribedVariable, n_columns: int, digits: int) -> list[str]:
    groups = variable.groups.take(np.arange(n_columns))
    amounts = np.column_stack([groups.q1, groups.q3, groups.median]).tolist()
    texts = positions_by_arm(amounts, variable.topic.units, digits, groups.spreads)
    return [interval(*own) if variable.sizes[at] else MISSING for at, own in enumerate(texts)]


def _means(variable: DescribedVariable, n_columns: int, digits: int) -> list[str]:
    means, deviations = (one[:n_columns].tolist() for one in (variable.means, variable.deviations))
    return means_with_deviations(means, deviations, variable.topic.units, digits)


def _levels(variable: DescribedVariable, digits: int) -> list[list[str]]:
    rows = []
    for level, counts, percents in zip(
        variable.topic.units.levels, variable.counts, variable.percents, strict=True
    ):
        cells = [
            _share(variable, n, share, digits) for n, share in zip(counts, percents, strict=True)
        ]
        is_whole = isinstance(level, float) and level.is_integer()  # gaps make floats of codes
        rows.append([f"– {level:.0f}" if is_whole else f"– {label_text(level)}", *cells])
    return rows


def _one_level(variable: DescribedVariable, digits: int) -> list[str]:
    """Return the row of one of two levels: the yes, or else the later, which is then named."""
    rows = _levels(variable, digits)
    levels = [row[0].removeprefix("– ") for row in rows]
    is_plain = {level.lower() for level in levels} in _YES_AND_NO
    at = 0 if is_plain and levels[0].lower() in _YES else 1
    name = variable.topic.value_name
    return [name if is_plain else f"{name}: {levels[at]}", *rows[at][1:]]


def _ones(variable: DescribedVariable, digits: int) -> list[str]:
    counts = np.nan_to_num(variable.means * variable.sizes).round().astype(int)
    return [
        _share(variable, n, 100 * mean, digits)
        for n, mean in zip(counts, variable.means, strict=True)
    ]


def _share(variable: DescribedVariable, n: int, share: float, digits: int) -> str:
    if math.isnan(share):
        return MISSING
    text = percent(share, digits)
    return Numeral(text if variable.topic.is_weighted else f"{n} ({text})")


def _footer(table: VariablesByArm, *, is_for_paper: bool) -> str:
    sentences = _tests(table)
    if sentences and not is_for_paper:
        sentences.append(f"{table.design.words.assumption.capitalize()}.")
    if table.legend.roles.weights is not None:
        before = " The SMD is given before and after weighting." if table.request.smd else ""
        sentences.append(
            f"Figures are weighted by {table.legend.roles.weights}, and n counts rows.{before}"
        )
    if table.request.smd:
        pair = ", for the two groups that differ most" if len(table.legend.arms) > 2 else ""
        sentences.append(f"SMD is the absolute standardised difference of means or shares{pair}.")
    if all(np.array_equal(one.sizes, table.totals) for one in table.variables):
        if not any(one.note == LABELS_LOOK_MISSING.note for one in table.legend.findings):
            sentences.append("No value is missing.")
    elif any(
        (one.shown == "counts" or one.are_zeros_and_ones) and one.n_missing.any()
        for one in table.variables
    ):
        sentences.append("Percents are of the values that are not missing.")
    if is_for_paper and any(one.are_zeros_and_ones for one in table.variables):
        sentences.append("A variable of 0 and 1 shows its ones.")
    if table.n_unlabelled:
        sentences.append(f"Rows left out for lack of a label: {table.n_unlabelled:,}.")
    return " ".join(sentences)


def _tests(table: VariablesByArm) -> list[str]:
    """Return the sentences that name each variable's test."""
    names: dict[str, list[str]] = {}
    for one in table.variables:
        if not math.isnan(one.pvalue):
            names.setdefault(_test_name(one, table), []).append(one.topic.value_name)
    if not names:
        return []
    if len(names) == 1:
        tests = f"p is by {next(iter(names))}, and is not adjusted."
    else:
        each = "; ".join(f"by {test}, for {listing(of)}" for test, of in names.items())
        tests = f"p is not adjusted. It is {each}."
    has_means = any(one.shown == "mean" and not math.isnan(one.pvalue) for one in table.variables)
    if has_means and not table.request.test_of_means.accepts.adds_values:
        tests += " It is not a t test, even beside a mean."
    return [tests]


def _test_name(variable: DescribedVariable, table: VariablesByArm) -> str:
    if variable.test.method in _TESTS_OF_COUNTS:
        return _TESTS_OF_COUNTS[variable.test.method]
    request = table.request
    tests = {
        "median": request.test,
        "mean": request.test_of_means,
        "counts": request.test_of_counts,
    }
    test = tests[variable.shown]
    design = design_for(table.legend, test)
    n_arms = int(np.count_nonzero(variable.sizes[:-1]))
    title = several_title(test, design, n_arms, is_censored=False)
    if np.count_nonzero(variable.counts[:, -1]) > 2:
        title += " of each level, joined by Simes's rule"
    return ", ".join([f"the {in_sentence(title)}", *design.words.footers])

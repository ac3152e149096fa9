"""This module builds the summary of an equivalence test."""

import math

from ...analysis.two_groups.equivalence import Equivalence
from ...findings.record import About
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import pvalue_clause, pvalue_figure
from ..wording import bounds_of, claim_of, equivalence_title
from .single import estimate_rows


def summarise(test: Equivalence, digits: int) -> SafeSummary:
    comparison, alpha = test.matching_interval()
    kind, _ = claim_of(test)
    effect = comparison.options.effect.name.lower()
    rows = [
        ["Verdict", _verdict(test, effect)],
        *estimate_rows(comparison, alpha, digits, pvalue_figure(test.pvalue, test.alpha, digits)),
        *_side_rows(test, effect, digits),
        ["Assumption", comparison.topic.design.words.assumption],
    ]
    notes = comparison.notes(alpha, leaving_out=About.NO_EFFECT)
    title = f"{kind} by one-sided tests: {equivalence_title(test)}"
    return SafeSummary(
        [SafeTable(rows, title=title)],
        [f"Note: {note}" for note in notes],
        comparison.topic.design.words.advice,
    )


def _verdict(test: Equivalence, effect: str) -> str:
    kind, claim = claim_of(test)
    at_level = f"at alpha = {test.alpha:g}"
    if test.pvalue > test.alpha:
        return (
            f"{kind} is not shown {at_level}: the data do not establish that the {effect} is "
            f"{claim}. That alone is no evidence of a difference."
        )
    return f"{kind} is shown {at_level}: the {effect} is {claim}."


def _side_rows(test: Equivalence, effect: str, digits: int) -> list[list[str]]:
    rows = []
    sides = zip(("<=", ">="), bounds_of(test), test.pvalues, test.bounds, strict=True)
    for sign, bound_text, pvalue, bound in sides:
        if math.isfinite(bound):
            shown = pvalue_clause(pvalue, test.alpha, digits)
            rows.append(["One side", f"{shown} against a {effect} {sign} {bound_text}"])
    return rows

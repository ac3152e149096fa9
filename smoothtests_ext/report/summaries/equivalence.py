"""What the summary of an equivalence test says."""

import math

from ...analysis.equivalence import ON_THE_USUAL_NULL, Equivalence
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import pvalue_figure
from ..wording import bounds_of, claim_of, equivalence_title, independence
from .single import estimate_rows


def summarise(test: Equivalence, digits: int) -> SafeSummary:
    comparison, alpha = test.matching_interval()
    options, (kind, claim) = comparison.options, claim_of(test)
    effect, at_level = options.effect.name.lower(), f"at alpha = {test.alpha:g}"
    verdict = f"{kind} is shown {at_level}: the {effect} is {claim}."
    if test.pvalue > test.alpha:
        verdict = (
            f"{kind} is not shown {at_level}: the data do not establish that the {effect} is "
            f"{claim}. That alone is no evidence of a difference."
        )
    sides = zip(("<=", ">="), bounds_of(test), test.pvalues, test.bounds, strict=True)
    rows = [
        ["Verdict", verdict],
        *estimate_rows(comparison, alpha, digits, pvalue_figure(test.pvalue, test.alpha, digits)),
        *(
            [
                "One side",
                f"p = {pvalue_figure(p, test.alpha, digits)} against a {effect} {s} {text}",
            ]
            for s, text, p, bound in sides
            if math.isfinite(bound)
        ),
        ["Assumption", independence(comparison.topic.design)],
    ]
    notes = comparison.notes(alpha, leaving_out=ON_THE_USUAL_NULL)
    title = f"{kind} by one-sided tests: {equivalence_title(test)}"
    return SafeSummary([SafeTable(rows, title=title)], [f"Note: {note}" for note in notes])

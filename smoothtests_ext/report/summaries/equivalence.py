"""What the summary of an equivalence test says."""

import math

from ...analysis.equivalence import Equivalence
from ...core.outcome import Finding
from ..formats.summary import SafeSummary, SafeTable
from ..wording import effect_name, figure, pvalue_figure
from .single import estimate_rows

_ON_THE_USUAL_NULL = (
    Finding.INTERVAL_TOUCHES_NULL
    | Finding.NULL_IN_A_GAP
    | Finding.MEDIANS_DISAGREE
    | Finding.CANNOT_REJECT
)


def summarise(test: Equivalence) -> SafeSummary:
    comparison, alpha = test.matching_interval()
    subject, options = comparison.subject, comparison.options
    low, high = (figure(comparison.units.estimate.length(bound)) for bound in test.bounds)
    has_low, has_high = map(math.isfinite, test.bounds)
    claim = (
        f"between {low} and {high}"
        if has_low and has_high
        else f"above {low}"
        if has_low
        else f"below {high}"
    )
    kind = "Equivalence" if has_low and has_high else "Non-inferiority"
    effect, at_level = effect_name(options).lower(), f"at alpha = {test.alpha:g}"
    verdict = f"{kind} is shown {at_level}: the {effect} is {claim}."
    if test.pvalue > test.alpha:
        verdict = (
            f"{kind} is not shown {at_level}: the data do not establish that the {effect} is "
            f"{claim}. That alone is no evidence of a difference."
        )
    sides = zip((f"<= {low}", f">= {high}"), test.pvalues, (has_low, has_high), strict=True)
    rows = [
        ["Verdict", verdict],
        ["p-value", pvalue_figure(test.pvalue)],
        *[["Outcome", subject.value_name]] * (subject.variable is not None),
        *estimate_rows(comparison, alpha),
        *(
            ["One side", f"p = {pvalue_figure(p)} against a {effect} {null}"]
            for null, p, is_set in sides
            if is_set
        ),
    ]
    # Notes on the test of no effect are beside the point here.
    notes = comparison.notes(alpha, leaving_out=_ON_THE_USUAL_NULL)
    title = f"{kind} by one-sided tests: {options.test.words.title}"
    return SafeSummary([SafeTable(rows, title=title)], [f"Note: {note}" for note in notes])

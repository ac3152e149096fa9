"""What the summary of an equivalence test says."""

import math

from ...analysis.equivalence import Equivalence
from ...core.outcome import Finding
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import effects, pvalue_figure
from ..wording import GIVEN_DIGITS, effect_name
from .single import estimate_rows

_ON_THE_USUAL_NULL = (
    Finding.INTERVAL_TOUCHES_NULL
    | Finding.NULL_IN_A_GAP
    | Finding.MEDIANS_DISAGREE
    | Finding.CANNOT_REJECT
)


def _bounds(test: Equivalence) -> list[str]:
    units = test.comparison.units.estimate
    return [effects([bound], units, GIVEN_DIGITS)[0] for bound in test.bounds]


def claim_of(test: Equivalence) -> tuple[str, str]:
    """Its name, and where it puts the effect."""
    (low, high), (has_low, has_high) = _bounds(test), map(math.isfinite, test.bounds)
    if has_low and has_high:
        return "Equivalence", f"between {low} and {high}"
    return "Non-inferiority", f"above {low}" if has_low else f"below {high}"


def title_of(test: Equivalence) -> str:
    """Censored medians are tested as their interval is found, whichever test was run."""
    if test.comparison.estimation.is_of_medians[0]:
        return "Quantile test of Kaplan–Meier medians"
    return test.comparison.options.test.words.title


def summarise(test: Equivalence, digits: int) -> SafeSummary:
    comparison, alpha = test.matching_interval()
    options, (kind, claim) = comparison.options, claim_of(test)
    effect, at_level = effect_name(options).lower(), f"at alpha = {test.alpha:g}"
    verdict = f"{kind} is shown {at_level}: the {effect} is {claim}."
    if test.pvalue > test.alpha:
        verdict = (
            f"{kind} is not shown {at_level}: the data do not establish that the {effect} is "
            f"{claim}. That alone is no evidence of a difference."
        )
    sides = zip(("<=", ">="), _bounds(test), test.pvalues, test.bounds, strict=True)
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
    ]
    # Notes on the test of no effect are beside the point here.
    notes = comparison.notes(alpha, leaving_out=_ON_THE_USUAL_NULL)
    title = f"{kind} by one-sided tests: {title_of(test)}"
    return SafeSummary([SafeTable(rows, title=title)], [f"Note: {note}" for note in notes])

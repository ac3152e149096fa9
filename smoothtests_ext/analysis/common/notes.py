"""This module writes the notes of findings, with the names and figures of their test."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence

from ...basics.errors import quote, quote_some
from ...basics.units import Units
from ...core.contract.definition import Options
from ...data.roles import title_of
from ...findings.overlaps import without_overlaps
from ...findings.record import Findings, gravest_first, refusals_among
from ...findings.survival import HORIZON_TOO_LATE, MEDIAN_NOT_REACHED, ONE_SIDED_SHORT_OF_MEDIAN

_OTHER_EFFECTS = " The hazard ratio of logrank and the restricted mean of rmst need no median."


def quantile_name(q: float) -> str:
    """Return the name of the quantile `q`, where NaN stands for the several of a table."""
    if math.isnan(q):
        return "quantile"
    return "median" if q == 0.5 else f"{q:.10g} quantile"


def finding_notes(
    findings: Findings,
    options: Options,
    smallest_pvalue: float = 1.0,
    alpha: float | None = None,
) -> list[str]:
    """Write the note of each finding, with the gravest first.

    `alpha` is the interval's, where that is not the test's.
    """
    if not findings:
        return []
    tail = (alpha or options.alpha) / (1 if options.side else 2)
    fields = {
        "method": options.method,
        "alpha": options.alpha,
        "smallest_pvalue": smallest_pvalue,
        "if_out_of_reach": options.test.words.if_level_is_out_of_reach,
        "more_resamples": " More resamples may help." if options.method == "monte-carlo" else "",
        "other_effects": _OTHER_EFFECTS,
        "horizon": options.horizon_name,
        "where": options.design.words.after_finding,
        "scope": options.design.words.after_null,
        "unadjusted": ", though that is not adjusted" if options.design.words.covariates else "",
        "counted": options.design.words.counted,
        "covariates": quote_some(options.design.words.covariates),
        "strata": quote_some(options.design.words.columns),
        "fewest": options.test.fewest_under_censoring,
        "other_test": options.test.words.if_spreads_differ,
        "on_ratios": options.effect.cure_for_spreads,
        "quantile": quantile_name(options.q),
        "needed": math.ceil(math.log(tail) / math.log1p(-min(options.q, 1 - options.q))),
    }
    told = without_overlaps(_implied_by(findings, options))
    return [one.written_note(**fields) for one in gravest_first(told)]


def _implied_by(findings: Findings, options: Options) -> Findings:
    """Return the findings, with any that follow from them under these options."""
    if MEDIAN_NOT_REACHED in findings and options.side:
        return findings | {ONE_SIDED_SHORT_OF_MEDIAN}
    return findings


def refusal_note(findings: Findings, options: Options, longest_horizon: float, units: Units) -> str:
    """Say why a test could not be made."""
    notes = finding_notes(refusals_among(findings), options)
    if HORIZON_TOO_LATE in findings:
        notes.append(f"The largest horizon that works is {units.written(longest_horizon)}.")
    return " ".join(notes)


def finding_warnings(findings: Findings, options: Options) -> list[str]:
    """Return the notes that are too grave to leave for the reader to find."""
    grave = frozenset(one for one in _implied_by(findings, options) if one.warns)
    return finding_notes(grave, options)


def empty_labels_warning(labels: Sequence[Hashable]) -> str:
    return f"Left out, since they have no usable value: {quote_some(labels)}." if labels else ""


def direction_warning(options: Options, group: Hashable, base: Hashable) -> str:
    """Return the warning for a one-sided test whose reference the user did not name.

    A two-sided test gets an empty string.
    """
    if options.side == 0:
        return ""
    return (
        f"No reference was given, so the earlier label is the reference: this tests whether "
        f"{quote(group)} is {options.alternative} than {quote(base)}. R and pingouin point the "
        f"other way. Pass reference={quote(base)} to confirm."
    )


def gather(remarks: Counter[str], n_rows: int) -> list[str]:
    gathered = [f"In {n:,} of {n_rows:,} rows: {remark}" for remark, n in remarks.most_common(3)]
    if len(remarks) > 3:
        return [*gathered, "Other rows have like remarks."]
    return gathered


def without_its_column(note: str, variable: Hashable) -> str:
    """Return a note on one column in words that fit any, so that a table can tell it once."""
    title = title_of(variable)
    return f"The column{note.removeprefix(title)}" if note.startswith(title) else note

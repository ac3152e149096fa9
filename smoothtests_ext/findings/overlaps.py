"""This module says which notes say the same thing, so that a reader is told it once."""

from dataclasses import replace

from .averages import ONE_VALUE_HAS_NO_VARIANCE
from .intervals import INTERVAL_TOUCHES_NULL, POINT_INTERVAL, UNBOUNDED_INTERVAL
from .pvalues import CANNOT_REJECT, NO_EVIDENCE
from .record import Finding, Findings
from .values import FEW_LEVELS, RANKS_SEE_MORE, TIES_AT_THE_QUANTILE, TWO_VALUES

# The first of each tuple is told, and the others add nothing to it.
_COVERS = (
    (TWO_VALUES, FEW_LEVELS, POINT_INTERVAL, INTERVAL_TOUCHES_NULL, TIES_AT_THE_QUANTILE),
    (TWO_VALUES, RANKS_SEE_MORE),
    (NO_EVIDENCE, CANNOT_REJECT),
)
_LEAVE_NO_BOUND = (CANNOT_REJECT, ONE_VALUE_HAS_NO_VARIANCE)
# These are all the work of ties. Those that a result has become one note, in this order.
_OF_TIES = {
    FEW_LEVELS: "a shift says little",
    TIES_AT_THE_QUANTILE: "this test misses whatever does not move a {quantile} a whole step",
    POINT_INTERVAL: "the interval has shrunk to about a point, which is too narrow",
    INTERVAL_TOUCHES_NULL: "the null shift is an end of the interval, but is itself rejected",
}
_CURES = {
    FEW_LEVELS: FEW_LEVELS.note.partition(". ")[2],
    RANKS_SEE_MORE: "The Brunner–Munzel or the Wilcoxon test has far more power against a shift.",
}


def without_overlaps(findings: Findings) -> Findings:
    """Return the findings whose notes are written, with those that overlap dropped or merged."""
    for first, *others in _COVERS:
        if first in findings:
            findings = findings.difference(others)
    for cause in _LEAVE_NO_BOUND:
        if {cause, UNBOUNDED_INTERVAL} <= findings:
            both = replace(cause, note=f"{cause.note} The interval is infinite at an end.")
            findings = (findings - {cause, UNBOUNDED_INTERVAL}) | {both}
    of_ties = findings.intersection([*_OF_TIES, *_CURES])
    if len(of_ties) < 2:
        return findings
    effects = "; ".join(text for one, text in _OF_TIES.items() if one in of_ties)
    cures = [text for one, text in _CURES.items() if one in of_ties]
    note = " ".join([f"On data as tied as ratings or counts, {effects}.", *cures])
    return (findings - of_ties) | {Finding(note=note)}

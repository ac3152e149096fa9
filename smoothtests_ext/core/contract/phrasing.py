"""This module defines the record of a test's own words."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True, kw_only=True)
class Phrasing:
    """A phrasing says what reports call a test and its parts.

    `report.wording` fills in the fields in braces.
    """

    title: str
    estimate: str
    subtitle: str = ""  # follows the title where that alone could mislead
    null: str = "{group} and {reference} have the same distribution"
    null_of_several: str = "distribution"  # what all the groups share
    alternative: str = "{group} tends to have {larger} {values} than {reference}"
    censored_estimate: str = "{difference} of Kaplan–Meier medians"
    position: str = "{quantile}"  # what it gives for each group
    is_about_times: bool = True  # with events; if not, a larger figure is not a longer time
    signs: str = ""  # how to read the estimate and z, where that is easy to get wrong
    # The classical tests that it smooths in other designs, where readers know them by those names.
    censored_form: str = ""
    several_form: str = ""
    repeated_form: str = ""
    tails: Mapping[str, str] = field(default_factory=dict)  # where not a permutation's, by method
    if_level_is_out_of_reach: str = ""
    if_spreads_differ: str = ""


def as_cause_specific(words: Phrasing) -> Phrasing:
    """Return the words of a test of hazards, for a study with competing events."""
    estimate = words.estimate.replace("Cox", "cause-specific Cox")
    return replace(
        words,
        estimate=estimate,
        censored_estimate=estimate,
        null=words.null.replace("hazard", "cause-specific hazard"),
        null_of_several="cause-specific hazard",
        alternative="{group} has a {lower} cause-specific hazard than {reference}",
        signs="a ratio below 1 and a positive z both mean that {group} has the lower hazard",
    )

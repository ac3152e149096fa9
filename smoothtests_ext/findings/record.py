"""This module defines the record of one finding, and sets of findings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Flag, auto
from typing import TypeAlias


class About(Flag):
    """These flags name the parts of a result that a finding is confined to.

    A report without such a part leaves the finding out.
    """

    ESTIMATE = auto()  # or its interval; a box plot shows neither
    OWN_PVALUE = auto()  # which Dunn's test replaces
    NO_EFFECT = auto()  # the usual null, which a test of equivalence replaces


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A finding is something that a reader must be told, with its words and its gravity.

    The `note` says it in full, with the cure. A finding that can change the conclusion also has a
    `caveat`, which is a clause for the sentence and the figure. Both may have fields in braces.
    """

    note: str
    caveat: str = ""
    about: About = About(0)  # noqa: RUF009
    warns: bool = False
    refuses: bool = False  # no test is made
    details: tuple[tuple[str, str], ...] = ()

    def naming(self, **details: str) -> "Finding":
        """Return this finding with the fields that only its finder knows, such as a column."""
        return replace(self, details=tuple(details.items()))

    def written_note(self, **fields: object) -> str:
        return self.note.format(**fields, **dict(self.details))

    def written_caveat(self) -> str:
        return self.caveat.format(**dict(self.details))


Findings: TypeAlias = frozenset[Finding]
NO_FINDINGS: Findings = frozenset()


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda one: (not one.warns, not one.caveat, one.note, one.details))


def not_about(part: About, findings: Findings) -> Findings:
    return frozenset(one for one in findings if part not in one.about)


def refusals_among(findings: Findings) -> Findings:
    return frozenset(one for one in findings if one.refuses)


def caveats_of(findings: Iterable[Finding]) -> list[str]:
    """Return the findings' caveats, each once."""
    caveats = (one.written_caveat() for one in gravest_first(findings) if one.caveat)
    return list(dict.fromkeys(caveats))

"""This module checks the arguments of ``plot`` that only some kinds of figure take."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal, get_args

from ...basics import checks
from ...basics.errors import SmoothTestError

RiskCount = Literal["events", "competing", "censored"]
RiskCounts = RiskCount | Sequence[RiskCount]
Annotation = Literal["pvalues", "stars", "letters"]
Favours = Literal["auto", "lower", "higher", "neither"]

_BELONGS_TO = {
    "percent": "an axis of ratios, as in a forest of hazard ratios or of scale='ratio'",
    "counts": "Kaplan–Meier curves, which plot() draws for a test with event=",
    "estimate": "the curves of one result",
    "annotate": "box plots",
    "digits": "the forest of subgroups, which prints its figures",
    "favours": "a forest of one pair of labels",
}


@dataclass(frozen=True, kw_only=True)
class PlotChoices:
    """This record holds the arguments of ``plot`` that only some kinds of figure take.

    Each is false or empty unless the user asked for it.
    """

    percent: bool = False
    counts: tuple[str, ...] = ()
    estimate: bool = False
    annotate: str = ""  # in place of p-values
    digits: int = 0
    favours: str = ""

    @classmethod
    def of(
        cls,
        *,
        percent: object = False,
        counts: object = (),
        estimate: object = False,
        annotate: object = "pvalues",
        digits: object = None,
        favours: object = "auto",
    ) -> "PlotChoices":
        annotation = checks.choice("annotate", annotate, get_args(Annotation))
        better = checks.choice("favours", favours, get_args(Favours))
        listed = counts if isinstance(counts, list | tuple) else [counts]
        names = [checks.choice("counts", one, get_args(RiskCount)) for one in listed]
        return cls(
            percent=checks.flag("percent", percent),
            counts=tuple(dict.fromkeys(names)),
            estimate=checks.flag("estimate", estimate),
            annotate="" if annotation == "pvalues" else annotation,
            digits=0 if digits is None else checks.digits(digits),
            favours="" if better == "auto" else better,
        )

    def allow(self, **applies: bool) -> None:
        """Refuse what was asked for, unless it applies to this figure."""
        for field in fields(self):
            if getattr(self, field.name) and not applies.get(field.name):
                raise SmoothTestError(
                    f"{field.name}= does not apply to this figure: it belongs to "
                    f"{_BELONGS_TO[field.name]}. Leave it out."
                )


def checked_show(show: object) -> str:
    return checks.choice("show", show, get_args(Annotation))

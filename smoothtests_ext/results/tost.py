"""The result of an equivalence test."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..analysis.equivalence import Equivalence
from ..basics import checks

if TYPE_CHECKING:
    from ..report.formats.summary import SafeSummary


@dataclass(frozen=True, eq=False, repr=False)
class TostResult:
    """Made by a result's ``tost``."""

    _equivalence: Equivalence

    @property
    def pvalue(self) -> float:
        """The larger of the one-sided p-values."""
        return self._equivalence.pvalue

    @property
    def reject(self) -> bool:
        """Whether the data show that the effect lies within the bounds."""
        return self.pvalue <= self._equivalence.alpha

    def summary(self, *, digits: int = 4) -> "SafeSummary":
        """The verdict in words, with the figures behind it to that many significant `digits`."""
        from ..report.summaries.equivalence import summarise

        return summarise(self._equivalence, checks.digits(digits))

    def report(self, digits: int = 3) -> str:
        """One sentence for a paper, with that many significant `digits`."""
        from ..report.sentences import of_equivalence

        return of_equivalence(self._equivalence, checks.digits(digits))

    def __repr__(self) -> str:
        return f"TostResult(pvalue={self.pvalue:.4g}, reject={self.reject})"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

"""This module defines the result of an equivalence test."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..analysis.two_groups.equivalence import Equivalence
from ..basics import checks
from .styles import USUAL_DIGITS, Style, digits_for, is_for_paper

if TYPE_CHECKING:
    from ..report.formats.summary import SafeSummary


@dataclass(frozen=True, eq=False, repr=False)
class TostResult:
    """An equivalence result says whether an effect lies within bounds.

    Make one with a result's ``tost``.

    Examples
    --------
    >>> from smoothtests_ext import wilcoxon_test
    >>> wilcoxon_test(range(1, 41), range(40)).tost(-10, 10).reject
    True
    """

    _equivalence: Equivalence

    @property
    def pvalue(self) -> float:
        """Return the larger of the one-sided p-values."""
        return self._equivalence.pvalue

    @property
    def reject(self) -> bool:
        """Tell whether the data show that the effect lies within the bounds."""
        return self.pvalue <= self._equivalence.alpha

    def summary(self, *, digits: int = USUAL_DIGITS, style: Style = "full") -> "SafeSummary":
        """Return the verdict in words, with the figures behind it to `digits` significant digits.

        ``style="paper"`` gives a journal's table.

        Examples
        --------
        >>> from smoothtests_ext import wilcoxon_test
        >>> print(wilcoxon_test(range(1, 41), range(40)).tost(-10, 10).summary())
        Equivalence by one-sided tests: Smoothed Wilcoxon rank-sum test
        ...
        """
        from ..report.summaries import equivalence, paper

        summarise = paper.of_equivalence if is_for_paper(style) else equivalence.summarise
        return summarise(self._equivalence, digits_for(style, digits))

    def report(self, digits: int = 3) -> str:
        """Return one sentence for a paper, with figures to `digits` significant digits.

        Examples
        --------
        >>> from smoothtests_ext import wilcoxon_test
        >>> print(wilcoxon_test(range(1, 41), range(40)).tost(-10, 10).report())
        The median was 20.5 ... so equivalence (between -10 and 10) was shown ...
        """
        from ..report.sentences import of_equivalence

        return of_equivalence(self._equivalence, checks.digits(digits))

    def __repr__(self) -> str:
        return f"TostResult(pvalue={self.pvalue:.4g}, reject={self.reject})"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

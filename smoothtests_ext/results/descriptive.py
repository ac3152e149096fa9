"""This module defines the descriptive table of a paper."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ..analysis.common.notes import without_its_column
from ..basics import checks
from .styles import Style, is_for_paper

if TYPE_CHECKING:
    from ..analysis.descriptive.variables import VariablesByArm
    from ..report.formats.summary import SafeSummary


@dataclass(frozen=True, eq=False, repr=False)
class DescriptiveTable:
    """A descriptive table sums up each arm for a paper.

    Make one with ``df.smoothtest.describe``.

    Examples
    --------
    >>> from smoothtests_ext import load_dataset
    >>> load_dataset("toothgrowth").smoothtest.describe("len", by="supp").pvalue.index.tolist()
    ['len']
    """

    _descriptive: "VariablesByArm"

    @property
    def pvalue(self) -> "pd.Series[float]":
        """Return each variable's p-value, not adjusted, or NaN where no test was made."""
        variables = self._descriptive.variables
        names = pd.Index([one.topic.variable for one in variables], tupleize_cols=False)
        return pd.Series([one.pvalue for one in variables], names.rename("variable"), name="pvalue")

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the notes that a reader must know, each with the variables that it concerns."""
        shared = self._descriptive.legend.notes
        concerned: dict[str, list[str]] = {}
        for variable in self._descriptive.variables:
            for note in variable.notes:
                if note not in shared:
                    told = without_its_column(note, variable.topic.variable)
                    concerned.setdefault(told, []).append(variable.topic.value_name)
        own = (f"{', '.join(of)}: {note}" for note, of in concerned.items())
        return (*shared, *own)

    def summary(self, *, digits: int = 3, style: Style = "full") -> "SafeSummary":
        """Return the table with a column for each arm, and figures to `digits` significant digits.

        With ``style="paper"``, a variable of two levels is one row, and the foot has caveats in
        place of notes.

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> print(load_dataset("toothgrowth").smoothtest.describe("len", by="supp").summary())
        Median [Q1, Q3] by supp
        ...
        """
        from ..report.summaries.descriptive import summarise

        return summarise(
            self._descriptive, self.notes, checks.digits(digits), is_for_paper=is_for_paper(style)
        )

    def summary_frame(self) -> pd.DataFrame:
        """Return the unrounded figures as a frame, with a row for each variable and arm.

        Its columns are ``variable, group, n, n_missing, median, q1, q3``, and then the variable's
        ``pvalue, method, notes``. ``cluster=`` adds ``clusters``, ``means=`` adds ``mean, sd``, and
        ``smd=True`` adds ``smd``. A nominal column has a row for each level too, and adds
        ``level, count, percent``. With ``overall=True`` the last group is "all".

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> table = load_dataset("toothgrowth").smoothtest.describe("len", by="supp")
        >>> table.summary_frame()[["group", "n", "median"]]
          group   n  median
        0    OJ  30    22.7
        1    VC  30    16.5
        """
        from ..analysis.descriptive.descriptive_frame import descriptive_frame

        return descriptive_frame(self._descriptive)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

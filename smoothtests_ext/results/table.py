"""The results of many comparisons."""

import operator
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.keywords import Seed
from ..analysis.like_study import LikeStudy, PowerMethod, PowerRequest
from ..analysis.notes import gather
from ..analysis.table import Table
from ..basics import checks
from ..basics.docstrings import documented
from ..basics.errors import SmoothTestError, warn_once
from ..basics.progress import progress_bar
from ..power.study import USUAL_SIMULATIONS
from .single import SmoothedResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..report.formats.summary import SafeSummary

USUAL_ROWS_SHOWN = 40


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResults:
    """A table of comparisons, with p-values adjusted for their number.

    Make one with ``df.smoothtest.compare``. ``len(table)`` counts its rows, and ``table[i]`` is
    the full result of row i.

    Examples
    --------
    >>> import pandas as pd, smoothtests_ext
    >>> df = pd.DataFrame({"arm": [*"aaaabbbbcccc"], "y": [1, 2, 3, 5, 4, 6, 7, 8, 9, 11, 12, 14]})
    >>> table = df.smoothtest.compare("y", by="arm", test="wilcoxon")
    >>> len(table), table[1].group, table[1].reference
    (3, 'c', 'a')
    >>> table.pvalue_adj.round(3).tolist()
    [0.086, 0.086, 0.086]
    """

    _table: Table
    _result: type[SmoothedResult]

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, index: int) -> SmoothedResult:
        return self._result(self._table.comparison(range(len(self))[operator.index(index)]))

    @property
    def pvalue(self) -> "pd.Series[float]":
        """Each row's own p-value; NaN where the comparison could not be made."""
        return self._table.rows["pvalue"].copy()

    @property
    def pvalue_adj(self) -> "pd.Series[float]":
        """The p-values adjusted within their family."""
        return self._table.rows["pvalue_adj"].copy()

    def summary_frame(self) -> pd.DataFrame:
        """The table as a frame, unrounded, a row a comparison.

        Returns
        -------
        pandas.DataFrame
            The `per` keys, then ``variable, group, reference``, counts, medians, the test, the
            adjusted p-value and ``notes``. A key with one of those names gets the prefix ``per_``.

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"aaabbbccc"], "y": range(9)})
        >>> df.smoothtest.compare("y", by="arm").summary_frame()[["group", "reference"]]
          group reference
        0     b         a
        1     c         a
        2     c         b
        """
        return self._table.frame()

    @documented
    def summary(self, max_rows: int = USUAL_ROWS_SHOWN) -> "SafeSummary":
        """A report of the table, which names the family that was adjusted.

        Parameters
        ----------
        max_rows : int
            A longer table shows this many rows: those with the smallest p-values.

        {summary}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"aaabbbccc"], "y": range(9)})
        >>> print(df.smoothtest.compare("y", by="arm").summary())
        Smoothed median tests
        ...Holm, over one family: all 3 tests of the table...
        """
        from ..report.summaries.table import summarise

        return summarise(self._table, checks.count("max_rows", max_rows))

    def power(
        self,
        shift: Any = None,
        *,
        alpha: float | None = None,
        sizes: tuple[int, int] | None = None,
        method: PowerMethod = "auto",
        n_simulations: int = USUAL_SIMULATIONS,
        rng: Seed = None,
    ) -> "pd.Series[float]":
        """Each row's power, as a single result's ``power`` gives it, at the unadjusted level.

        Parameters
        ----------
        shift : float or Timedelta, optional
            One true shift for all rows. By default each row's estimate.
        alpha, sizes, method, n_simulations, rng
            As for a single result. To allow for the adjustment, pass ``alpha=0.05 / len(table)``.

        Returns
        -------
        pandas.Series
            NaN where a row has no test, or its data cannot support an answer.

        Examples
        --------
        >>> import numpy as np, pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"abc"] * 30, "y": np.random.default_rng(0).normal(size=90)})
        >>> bool((df.smoothtest.compare("y", by="arm").power(2.0) > 0.99).all())
        True
        """
        # Faults in the arguments are raised here. Faults in one row's data must not stop the rest.
        request = PowerRequest(
            alpha=alpha, sizes=sizes, method=method, n_simulations=n_simulations, rng=rng
        )
        for units in self._table.plan.subjects.kinds[0] if shift is not None else []:
            self._table.plan.options.units(units).shift.read("shift", shift)

        powers, remarks = np.full(len(self), np.nan), Counter[str]()
        made = np.flatnonzero(self._table.rows["pvalue"].notna()).tolist()
        with progress_bar("auto", len(made), "row") as advance:
            for row in made:
                try:
                    like = LikeStudy(self._table.comparison(row))
                    powers[row] = like.power(like.shifts(shift), request)
                    warnings = like.study.pilot.warnings
                except SmoothTestError as error:
                    warnings = [f"Power is NaN. {error}"]
                remarks.update(warnings)
                advance(1)
        warn_once(gather(remarks, len(self)))
        return pd.Series(powers, name="power")

    @documented
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A forest plot of the estimates and their intervals. Needs the extra ``[plot]``.

        A table of over 40 rows shows the 40 with the smallest p-values.

        Parameters
        ----------
        {ax}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"abc"] * 8, "y": range(24)})
        >>> len(df.smoothtest.compare("y", by="arm").plot().get_yticks())
        3
        """
        from ..report.plots.forest import plot_forest

        return plot_forest(self._table, self._table.shown(USUAL_ROWS_SHOWN), ax)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

"""This module defines the table that holds the results of many comparisons."""

import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, overload

import numpy as np
import pandas as pd

from ..analysis.common.keywords import Seed
from ..analysis.common.notes import gather
from ..analysis.tables.letters import letters_of
from ..analysis.tables.table import Table
from ..analysis.tables.table_frame import frame_of
from ..analysis.two_groups.like_study import LikeStudy, PowerMethod, PowerRequest
from ..basics import checks
from ..basics.docstrings import documented
from ..basics.errors import SmoothTestError, UnknownColumnError, quote, warn_once
from ..basics.progress import progress_bar
from ..core.batch.arrays import Ints
from ..data.containers import as_column
from ..power.study import USUAL_SIMULATIONS
from ..report.plots.choices import Annotation, Favours, PlotChoices, checked_show
from .levels import chosen_level
from .single import SmoothedResult
from .styles import USUAL_DIGITS, Style, digits_for, is_for_paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..report.formats.summary import SafeSummary

TableKind = Literal["forest", "box", "bars", "volcano"]

USUAL_ROWS_SHOWN = 40


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResults:
    """This table holds many comparisons, with p-values adjusted for their number.

    Make one with ``df.smoothtest.compare`` or ``subgroups``. ``len(table)`` counts its rows, and
    ``table[i]`` is the full result of row i. ``table["pvalue"]`` is a column of its frame. A slice,
    a list of positions or a mask selects rows, which stay adjusted as they were, and count from 0.

    Examples
    --------
    >>> import pandas as pd, smoothtests_ext
    >>> df = pd.DataFrame({"arm": [*"aaaabbbbcccc"], "y": [1, 2, 3, 5, 4, 6, 7, 8, 9, 11, 12, 14]})
    >>> table = df.smoothtest.compare("y", by="arm", test="wilcoxon")
    >>> len(table), table[1].group, table[1].reference
    (3, 'c', 'a')
    >>> table.pvalue_adj.round(3).tolist()
    [0.086, 0.086, 0.086]
    >>> table[table["group"] == "c"]["reference"].tolist()
    ['a', 'b']
    """

    _table: Table
    _result: type[SmoothedResult]

    def __len__(self) -> int:
        return len(self._table)

    @overload
    def __getitem__(self, index: SupportsIndex) -> SmoothedResult: ...
    @overload
    def __getitem__(self, index: str) -> "pd.Series[Any]": ...
    @overload
    def __getitem__(self, index: list[str]) -> pd.DataFrame: ...
    @overload
    def __getitem__(
        self, index: "slice | list[int] | pd.Series[Any] | pd.Index[Any]"
    ) -> "ComparisonResults": ...

    def __getitem__(self, index: Any) -> Any:
        keys = index if isinstance(index, list) else [index]
        if keys and all(isinstance(key, str) for key in keys):
            frame = self.summary_frame()
            if unknown := [key for key in keys if key not in frame.columns]:
                needs_interval = unknown[0] in ("estimate", "ci_low", "ci_high")
                cure = " Pass conf_int=True." if needs_interval else ""
                raise UnknownColumnError(
                    f"The table has no column {quote(unknown[0])}.{cure} It has "
                    f"{', '.join(map(quote, frame.columns))}."
                )
            return frame[index]
        if isinstance(index, slice) or np.ndim(index):
            return ComparisonResults(self._table.take(self._positions(index)), self._result)
        return self._result(self._table.comparison(range(len(self))[operator.index(index)]))

    def _positions(self, index: Any) -> Ints:
        positions = pd.Series(np.arange(len(self)))
        try:
            if isinstance(index, pd.Series) and index.dtype.kind == "b":
                if len(index) != len(self):
                    raise ValueError("the mask is another table's")
                return np.asarray(positions.loc[index])
            if isinstance(index, slice):
                return np.asarray(positions.iloc[index])
            chosen = np.array(as_column(index, "The selection").tolist())
            if chosen.size and chosen.dtype.kind not in "biu":
                raise TypeError("positions are whole numbers, and a mask has no gaps")
            return np.asarray(positions.iloc[chosen if chosen.size else []])
        except (IndexError, TypeError, ValueError, pd.errors.IndexingError) as error:
            raise SmoothTestError(
                f"These are not rows of the table ({error}). Pass a slice, positions below "
                f"{len(self):,}, or a mask such as table['reject']."
            ) from error

    @property
    def pvalue(self) -> "pd.Series[float]":
        """Return each row's own p-value, or NaN where the comparison could not be made."""
        return self._table.rows["pvalue"].copy()

    @property
    def pvalue_adj(self) -> "pd.Series[float]":
        """Return the p-values adjusted within their family."""
        return self._table.rows["pvalue_adj"].copy()

    def summary_frame(self) -> pd.DataFrame:
        """Return the table as an unrounded frame, with a row for each comparison.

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
        return frame_of(self._table)

    @documented
    def summary(
        self, max_rows: int = USUAL_ROWS_SHOWN, *, digits: int = USUAL_DIGITS, style: Style = "full"
    ) -> "SafeSummary":
        """Return a report of the table, which names the family that was adjusted.

        Parameters
        ----------
        max_rows : int
            A longer table shows this many rows: those with the smallest p-values.
        {digits style}

        {summary}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"aaabbbccc"], "y": range(9)})
        >>> print(df.smoothtest.compare("y", by="arm").summary())
        Smoothed median tests
        ...Holm, over one family: all 3 tests of the table...
        """
        from ..report.summaries import paper_table, table

        summarise = paper_table.of_table if is_for_paper(style) else table.summarise
        return summarise(self._table, checks.count("max_rows", max_rows), digits_for(style, digits))

    def letters(self) -> "pd.Series[str]":
        """Return the compact letter display, where groups that share a letter were not told apart.

        Two groups share one exactly when their comparison is not rejected, after adjustment. That
        does not show them to be equal. The table must hold every pair of its labels, two-sided.

        Returns
        -------
        pandas.Series
            By label, after any `per` keys and, with several, the variable. The first label has
            "a". One that could not be tested has "".

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> table = load_dataset("penguins").smoothtest.compare("body_mass_g", by="species")
        >>> table.letters().to_dict()
        {'Adelie': 'a', 'Chinstrap': 'a', 'Gentoo': 'b'}
        """
        letters, warnings = letters_of(self._table)
        warn_once(warnings)
        return letters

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
        """Return each row's power at the unadjusted level, as a single result's ``power`` does.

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
        chosen_level(self._table.plan.options, alpha)
        self._table.plan.design.check_plans()
        if shift is not None:
            for units in self._table.plan.legend.kinds[0]:
                self._table.plan.options.effect.units(units).shift.read("shift", shift)
        powers = np.full(len(self), np.nan)
        remarks = Counter[str]()
        made = np.flatnonzero(self._table.rows["pvalue"].notna()).tolist()
        with progress_bar("auto", len(made), "row") as advance:
            for row in made:
                try:
                    like = LikeStudy(self._table.comparison(row))
                    shifts = like.shifts(shift)
                    powers[row] = like.power(shifts, request)
                    warnings = like.study.warnings_at(shifts, request.sizes or like.sizes)
                except SmoothTestError as error:
                    warnings = [f"Power is NaN. {error}"]
                remarks.update(warnings)
                advance(1)
        warn_once(gather(remarks, len(self)))
        return pd.Series(powers, name="power")

    @documented
    def plot(
        self,
        ax: "Axes | TableKind | None" = None,
        *,
        kind: TableKind = "forest",
        percent: bool = False,
        annotate: Annotation = "pvalues",
        digits: int | None = None,
        favours: Favours = "auto",
    ) -> "Axes":
        """Draw the table.

        This needs the extra ``[plot]``. A plot of several panels divides the place of `ax` among
        them, and returns the first.

        Parameters
        ----------
        kind : {"forest", "box", "bars", "volcano"}
            Estimates with their intervals, for the 40 smallest p-values at most; boxes with the
            points and adjusted p-values; stacked shares of ordered levels with those p-values; or,
            for a long table, each row's p against its effect.
            The forest of ``subgroups`` has all its rows, with their figures printed beside them.
            The kind may also come first, as in ``plot("box")``.
        digits : int, optional
            The significant digits of those printed figures.
        favours : {"auto", "lower", "higher", "neither"}
            Which effects are the better, for the words under a forest. "auto" takes a lower hazard
            as better, and says nothing of other effects.
        {percent annotate}
        {ax}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"abc"] * 8, "y": range(24)})
        >>> len(df.smoothtest.compare("y", by="arm").plot().get_yticks())
        3
        """
        from ..report.plots import forest, table_boxes, volcano

        plots: dict[str, Callable[[Table, Axes | None, PlotChoices], Axes]] = {
            "forest": forest.plot_forest,
            "box": table_boxes.plot_table_boxes,
            "bars": partial(table_boxes.plot_table_boxes, as_bars=True),
            "volcano": volcano.plot_volcano,
        }
        if isinstance(ax, str):
            kind = ax
            ax = None
        checks.choice("kind", kind, plots)
        if not len(self):
            raise SmoothTestError("No row is selected, so there is nothing to draw. Select some.")
        choices = PlotChoices.of(percent=percent, annotate=annotate, digits=digits, favours=favours)
        return plots[kind](self._table, ax, choices)

    @documented
    def annotate(self, ax: "Axes", *, show: Annotation = "pvalues") -> "Axes":
        """Add brackets with the adjusted p-values to a plot that you drew.

        Parameters
        ----------
        {show}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> teeth = load_dataset("toothgrowth")
        >>> ax = teeth.pivot(columns="dose", values="len").plot.box()
        >>> table = teeth.smoothtest.compare("len", by="dose")
        >>> len(table.annotate(ax, show="stars").texts)
        3
        """
        from ..report.plots.annotation import annotate_table

        warn_once(annotate_table(self._table, ax, checked_show(show)))
        return ax

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

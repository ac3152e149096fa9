"""The results of many comparisons."""

import operator
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.adjustment import adjust
from ..analysis.notes import finding_notes, finding_warnings, strata_notes, why_untestable
from ..analysis.table_plan import Source, TablePlan
from ..basics import checks
from ..basics.errors import SmoothTestError, warn_once
from ..basics.progress import progress_bar
from ..core.outcome import METHOD_NAMES, REFUSALS
from ..power.study import USUAL_SIMULATIONS
from .single import POWER_METHODS, SmoothedResult, frame_columns, run_comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..report.render import SafeSummary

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

    _plan: TablePlan
    _rows: pd.DataFrame
    _source: Source

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: int) -> SmoothedResult:
        row = range(len(self))[operator.index(index)]
        if np.isnan(self._rows["pvalue"].iloc[row]):
            raise SmoothTestError(f"Row {row} has no result. {' '.join(self._row_notes[row])}")
        group, variable, pair = map(int, np.unravel_index(row, self._plan.shape))
        samples, counts = self._source.fetch(variable, group, pair)
        subject, options = self._plan.subjects[variable], self._plan.options[variable]
        result: SmoothedResult = run_comparison(
            *self._plan.pair_labels(pair), samples, counts, subject, options
        )[0]
        return result

    @property
    def pvalue(self) -> "pd.Series[float]":
        """Each row's own p-value; NaN where the comparison could not be made."""
        return self._rows["pvalue"].copy()

    @property
    def pvalue_adj(self) -> "pd.Series[float]":
        """The p-values adjusted within their family."""
        return self._rows["pvalue_adj"].copy()

    @cached_property
    def _row_notes(self) -> list[tuple[str, ...]]:
        plan, rows = self._plan, self._rows
        _, variables, pairs = plan.places()
        notes = [plan.subjects[variable].notes for variable in variables.tolist()]
        is_noted = ~rows["is_testable"] | (rows["findings"] > 0) | (rows["n_lone_strata"] > 0)
        pair_labels = (
            [plan.pair_labels(pair) for pair in range(len(plan.pairs))] if is_noted.any() else []
        )
        row: Any
        for row in rows[is_noted].itertuples():
            if row.is_testable:
                stratified = bool(plan.subjects[0].strata)
                own = strata_notes(row.n_lone_strata, row.n_lone_rows)
                own += finding_notes(row.findings, plan.options[0], row.smallest_pvalue, stratified)
            else:
                group, reference = pair_labels[int(pairs[row.Index])]
                own = [why_untestable(group, reference, row.n_group, row.n_reference)]
            notes[row.Index] += tuple(own)
        return notes

    def _per_columns(self) -> dict[Hashable, Hashable]:
        """The frame's name for each `per` key: its own, unless the frame needs that."""
        taken: set[Hashable] = {*frame_columns(True, True, True)}
        return {key: f"per_{key}" if key in taken else key for key in self._plan.per}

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
        plan = self._plan
        groups, variables, pairs = plan.places()
        keys = pd.Index([subject.variable for subject in plan.subjects], tupleize_cols=False)
        labels = plan.labels.infer_objects()
        named = {
            "variable": keys.take(variables),
            "group": labels.take(plan.pairs[pairs, 0]),
            "reference": labels.take(plan.pairs[pairs, 1]),
            "alternative": plan.options[0].alternative,
            "method": np.array(METHOD_NAMES, dtype=object)[self._rows["method"].to_numpy()],
            "notes": [" ".join(notes) for notes in self._row_notes],
        }
        columns: dict[Hashable, Any] = {
            name: plan.per[key].infer_objects().take(groups)
            for key, name in self._per_columns().items()
        }
        for name in frame_columns(
            plan.subjects[0].has_events, plan.with_interval, is_adjusted=True
        ):
            columns[name] = named[name] if name in named else self._rows[name]
        return pd.DataFrame(columns, columns=pd.Index(list(columns), tupleize_cols=False))

    def summary(self, max_rows: int = USUAL_ROWS_SHOWN) -> "SafeSummary":
        """A report of the table, which names the family that was adjusted.

        Parameters
        ----------
        max_rows : int
            A longer table shows this many rows: those with the smallest p-values.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"aaabbbccc"], "y": range(9)})
        >>> print(df.smoothtest.compare("y", by="arm").summary())
        Smoothed median tests
        ...Holm, over one family: all 3 tests of the table...
        """
        from ..report.table_summary import summarise

        return summarise(self, checks.count("max_rows", max_rows))

    def power(
        self,
        shift: Any = None,
        *,
        alpha: float | None = None,
        sizes: tuple[int, int] | None = None,
        method: str = "auto",
        n_simulations: int = USUAL_SIMULATIONS,
        rng: Any = None,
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
        checks.choice("method", method, POWER_METHODS)
        checks.count("n_simulations", n_simulations)
        seed = None if rng is None else checks.seed(rng)
        level = None if alpha is None else checks.probability("alpha", alpha)
        planned = None if sizes is None else checks.group_sizes(sizes)
        for subject in self._plan.subjects if shift is not None else []:
            subject.units.read("shift", shift)

        powers, remarks = np.full(len(self), np.nan), Counter[str]()
        made = np.flatnonzero(self._rows["pvalue"].notna()).tolist()
        with progress_bar("auto", len(made), "row") as advance:
            for row in made:
                try:
                    powers[row], warnings = self[row]._power(
                        shift, level, planned, method, n_simulations, seed
                    )
                except SmoothTestError as error:
                    warnings = [f"Power is NaN. {error}"]
                remarks.update(warnings)
                advance(1)
        warn_once(gather(remarks, len(self)))
        return pd.Series(powers, name="power")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A forest plot of the estimates and their intervals. Needs the extra ``[plot]``.

        A table of over 40 rows shows the 40 with the smallest p-values.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"abc"] * 8, "y": range(24)})
        >>> len(df.smoothtest.compare("y", by="arm").plot().get_yticks())
        3
        """
        from ..report.forest_plot import plot_forest

        return plot_forest(self, self._shown(USUAL_ROWS_SHOWN), ax)

    def _shown(self, most: int) -> list[int]:
        """All rows, or if there are too many, those with the smallest p-values."""
        if len(self) <= most:
            return list(range(len(self)))
        return [*map(int, np.argsort(self._rows["log_pvalue"].to_numpy(), kind="stable")[:most])]

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def gather(remarks: Counter[str], n_rows: int) -> list[str]:
    gathered = [f"In {n:,} of {n_rows:,} rows: {remark}" for remark, n in remarks.most_common(3)]
    return gathered + ["Other rows have like remarks."] * (len(remarks) > 3)


def assemble(
    plan: TablePlan, rows: pd.DataFrame, source: Source
) -> tuple[ComparisonResults, list[str]]:
    """The table from its computed rows, and the warnings that they earn together."""
    rows = rows.sort_index().reset_index(drop=True)
    options, pvalues = plan.options[0], rows["pvalue"].to_numpy()
    findings = rows["findings"].to_numpy()
    refusals = findings[findings & REFUSALS > 0]
    if refusals.size and np.isnan(pvalues).all():
        raise SmoothTestError(" ".join(finding_notes(int(refusals[0]), options)))
    family = plan.places()[0] * (plan.family == "per")
    adjusted, reject = adjust(pvalues, family, plan.p_adjust, options.alpha)
    remarks = Counter[str]()
    for kind, n in zip(*np.unique(findings, return_counts=True), strict=True):
        remarks.update(dict.fromkeys(finding_warnings(int(kind), options), int(n)))
    if n_failed := int(np.isnan(pvalues).sum()):
        remarks["No test could be made, so p is NaN and is not adjusted; the notes say why."] = (
            n_failed
        )
    table = ComparisonResults(plan, rows.assign(pvalue_adj=adjusted, reject=reject), source)
    return table, gather(remarks, len(rows))

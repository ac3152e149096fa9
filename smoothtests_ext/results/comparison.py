"""The figures of one comparison: test, counts, estimate and interval."""

from collections.abc import Hashable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.notes import finding_notes, strata_notes
from ..analysis.subject import Subject
from ..basics import checks
from ..basics.errors import warn_once
from ..core.batch.layout import Counts
from ..core.batch.samples import Samples
from ..core.estimation.description import Description, describe
from ..core.estimation.estimation import Estimation
from ..core.estimation.groups import GroupFigures, describe_groups
from ..core.estimation.inversion import Interval, run_at_shifts
from ..core.options import Options
from ..core.outcome import METHOD_NAMES, Outcome


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Its data and outcome, and what is computed from them on first use."""

    group: Hashable
    reference: Hashable
    _samples: Samples
    _counts: Counts
    _subject: Subject
    _options: Options
    _outcome: Outcome

    @property
    def statistic(self) -> float:
        """M̃, the reference group's smoothed count below the pooled median; or W̃₂, the smoothed
        count of pairs in which the compared group is larger (U under censoring)."""
        return float(self._outcome.statistic[0])

    @property
    def zvalue(self) -> float:
        """The standardised statistic: positive where the compared group is larger."""
        return float(self._outcome.zvalue[0])

    @property
    def pvalue(self) -> float:
        """The p-value. Two-sided, it is twice the smaller tail."""
        return float(self._outcome.pvalue[0])

    @property
    def log_pvalue(self) -> float:
        """The natural log of the p-value, finite even where that underflows to 0."""
        return float(self._outcome.log_pvalue[0])

    @property
    def method(self) -> str:
        """The tail used: "exact", "approximate", "monte-carlo", "asymptotic" or "published"."""
        return METHOD_NAMES[int(self._outcome.method[0])]

    @property
    def alternative(self) -> str:
        """The alternative hypothesis: "two-sided", "greater" or "less"."""
        return self._options.alternative

    @property
    def kernel(self) -> str:
        """The name of the kernel that was used."""
        return self._options.kernel.name

    @property
    def bandwidth(self) -> Any:
        """The bandwidth used, in the data's units. With strata, the mean of theirs, by size."""
        return self._subject.units.length(self._outcome.bandwidth[0])

    @property
    def n_group(self) -> int:
        """How many values of the compared group were used."""
        return int(self._counts.n_group[0])

    @property
    def n_reference(self) -> int:
        """How many values of the reference group were used."""
        return int(self._counts.n_reference[0])

    @property
    def nobs(self) -> int:
        """How many values were used."""
        return self.n_group + self.n_reference

    @property
    def n_dropped(self) -> int:
        """Rows left out: with something missing, or in a stratum that holds one group only."""
        return int(self._counts.n_dropped[0])

    @property
    def events_group(self) -> int | None:
        """Observed events in the compared group; None if no events were given."""
        return int(self._counts.events_group[0]) if self._subject.has_events else None

    @property
    def events_reference(self) -> int | None:
        """Observed events in the reference group; None if no events were given."""
        return int(self._counts.events_reference[0]) if self._subject.has_events else None

    @cached_property
    def _description(self) -> Description:
        return describe(self._samples)

    @property
    def median_group(self) -> Any:
        """The compared group's median: Kaplan–Meier's under censoring, and NaN if not reached."""
        return self._subject.units.position(self._description.median_group[0])

    @property
    def median_reference(self) -> Any:
        """The reference group's median: Kaplan–Meier's under censoring, and NaN if not reached."""
        return self._subject.units.position(self._description.median_reference[0])

    @property
    def prob_superior(self) -> float:
        """P(group > reference) + P(tie) / 2, within any strata. NaN under censoring."""
        return float(self._description.prob_superior[0])

    @cached_property
    def _estimation(self) -> Estimation:
        return Estimation(self._samples, self._options, self._outcome, self._description)

    @property
    def _estimate(self) -> float:
        return float(self._estimation.estimate[0])

    @property
    def estimate(self) -> Any:
        """The shift, group minus reference.

        The difference of medians, or for the Wilcoxon test the Hodges–Lehmann shift. Under
        censoring, the difference of Kaplan–Meier medians. Over several strata, the shift at which
        the test's z is 0.
        """
        return self._subject.units.length(self._estimate)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that a reader must know, about the input, the test and the interval."""
        return self._notes(self._options.alpha)

    def _notes(self, alpha: float) -> tuple[str, ...]:
        findings = int(self._outcome.findings[0] | self._interval(alpha).findings[0])
        smallest, counts = self._outcome.smallest_pvalue[0], self._counts
        return (
            *self._subject.notes,
            *strata_notes(counts.n_lone_strata[0], counts.n_lone_rows[0]),
            *finding_notes(findings, self._options, smallest, bool(self._subject.strata)),
        )

    def _level(self, alpha: object) -> float:
        level = self._options.alpha if alpha is None else checks.probability("alpha", alpha)
        if level > 0.5:
            warn_once([f"alpha={level:g} is an error rate. For a 95% interval pass alpha=0.05."])
        return level

    @cached_property
    def _intervals(self) -> dict[float, Interval]:
        return {}

    def _interval(self, alpha: float) -> Interval:
        if alpha not in self._intervals:
            self._intervals[alpha] = self._estimation.interval(alpha)
        return self._intervals[alpha]

    def _pvalues_at(self, shifts: Any) -> Any:
        first, side = np.zeros(len(shifts), np.intp), np.full(len(shifts), self._options.side)
        return run_at_shifts(
            self._samples, self._options, self._outcome, first, shifts, side
        ).pvalue

    def conf_int(self, alpha: float | None = None) -> tuple[Any, Any]:
        """The interval for `estimate`: the shifts that this very test does not reject.

        Under censoring without strata it is for the difference of Kaplan–Meier medians, whatever
        the curves' shapes. On data coarser than the bandwidth it ends on their own differences.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level. By default the test's.

        Returns
        -------
        low, high : float or Timedelta
            One-sided where the test is. An end that the data cannot bound is infinite.

        Examples
        --------
        >>> from smoothtests_ext import wilcoxon_test
        >>> low, high = wilcoxon_test([15, 17, 18, 19, 22], [1, 2, 3, 4, 6]).conf_int()
        >>> round(low), round(high)
        (12, 19)
        """
        interval, length = self._interval(self._level(alpha)), self._subject.units.length
        return length(interval.low[0]), length(interval.high[0])

    def _groups(self, alpha: float) -> GroupFigures:
        return describe_groups(self._samples, self._subject.has_events, alpha)

    def describe(self, alpha: float | None = None) -> pd.DataFrame:
        """Each group's size, its median with an interval, and its quartiles, over all strata.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level of the two-sided intervals. By default the test's.

        Returns
        -------
        pandas.DataFrame
            ``n, median, ci_low, ci_high, q1, q3``, indexed by label. The limits are order
            statistics, and infinite in a group too small to bound its median. If events were
            given, ``events`` counts them, and the figures are Kaplan–Meier's, with log-log
            limits as in R; one that is not reached is NaN.

        Examples
        --------
        >>> from smoothtests_ext import median_test
        >>> median_test([5, 7, 8, 9, 12, 13, 17], [1, 2, 3, 4, 6, 8, 9]).describe()
                   n  median  ci_low  ci_high   q1    q3
        sample     7     9.0     5.0     17.0  7.5  12.5
        reference  7     4.0     1.0      9.0  2.5   7.0
        """
        figures, positions = self._groups(self._level(alpha)), self._subject.units.positions
        columns = {name: positions(column) for name, column in asdict(figures).items()}
        frame = pd.DataFrame({"n": [self.n_group, self.n_reference], **columns})
        if self._subject.has_events:
            frame["events"] = [self.events_group, self.events_reference]
        labels = [self.group, self.reference]
        return frame.set_axis(pd.Index(labels, name=self._subject.by, tupleize_cols=False))

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: Any) -> Any:
        return (self.statistic, self.pvalue)[index]

    def __len__(self) -> int:
        return 2

    def __repr__(self) -> str:
        shown = ("group", "reference", "statistic", "pvalue", "alternative", "method")
        members = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"{type(self).__name__}({members})"

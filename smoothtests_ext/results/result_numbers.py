"""This module gives the figures of one result, in the user's units."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..analysis.common.survival_at import Figure, curve_frame, curve_warnings
from ..analysis.two_groups.comparison import Comparison
from ..basics.docstrings import documented
from ..basics.errors import SmoothTestError, quote, warn_once
from ..basics.units import Units
from ..core.contract.outcome import METHOD_NAMES
from ..report.numbers import effects
from .described import described_columns
from .levels import chosen_level
from .unpacking import Unpacks


@dataclass(frozen=True, eq=False, repr=False)
class ResultNumbers(Unpacks):
    """This base class gives the figures that every result of one comparison has."""

    _comparison: Comparison

    @property
    def _units(self) -> Units:
        return self._comparison.topic.units

    def _position(self, name: str) -> Any:
        """Return one of the test's own figures for a group."""
        return self._comparison.position_units.position(self._comparison.positions[name][0])

    @property
    def group(self) -> Hashable:
        """Return the label of the compared group."""
        return self._comparison.keys[0]

    @property
    def reference(self) -> Hashable:
        """Return the label of the reference group."""
        return self._comparison.keys[1]

    @property
    def statistic(self) -> float:
        """Return the test's own statistic, before it is standardised.

        For the median test it is M̃, the reference group's smoothed count below the pooled median.
        For the Wilcoxon test it is W̃₂, the smoothed count of pairs in which the compared group is
        larger, or under censoring U. For the sign and signed-rank tests it is the sum of the
        differences' scores, each with its sign. For the quantile and Brunner–Munzel tests it is
        `zvalue`, and for means and proportions too. For the log-rank test it is the reference's
        events less those expected. With clusters or covariates, a test of scores has their centred
        sum.
        """
        return float(self._comparison.outcome.statistic[0])

    @property
    def zvalue(self) -> float:
        """Return the standardised statistic, positive where the compared group is larger."""
        return float(self._comparison.outcome.zvalue[0])

    @property
    def pvalue(self) -> float:
        """Return the p-value, which in a two-sided test is twice the smaller tail."""
        return float(self._comparison.outcome.pvalue[0])

    @property
    def log_pvalue(self) -> float:
        """Return the natural log of the p-value, finite even where that underflows to 0."""
        return float(self._comparison.outcome.log_pvalue[0])

    @property
    def method(self) -> str:
        """Return the name of the method that found the tail.

        It is "exact", "approximate", "monte-carlo", "asymptotic" or "published". With weights, or
        clusters that cannot be permuted, it is "sandwich".
        """
        return METHOD_NAMES[int(self._comparison.outcome.method[0])]

    @property
    def alternative(self) -> str:
        """Return the alternative hypothesis: "two-sided", "greater" or "less"."""
        return self._comparison.options.alternative

    @property
    def kernel(self) -> str:
        """Return the name of the kernel that was used, or "none"."""
        return self._comparison.options.kernel.name

    @property
    def bandwidth(self) -> Any:
        """Return the bandwidth that was used, in the data's units.

        With strata, it is the mean of their bandwidths, weighted by size.
        """
        return self._comparison.units.bandwidth.length(self._comparison.outcome.bandwidth[0])

    @property
    def n_group(self) -> int:
        """Return how many values of the compared group were used."""
        return self._comparison.sizes[0]

    @property
    def n_reference(self) -> int:
        """Return how many values of the reference group were used."""
        return self._comparison.sizes[1]

    @property
    def nobs(self) -> int:
        """Return how many values were used."""
        return self.n_group + self.n_reference

    @property
    def n_dropped(self) -> int:
        """Return how many rows were left out.

        They have something missing, or are in a stratum that holds one group only.
        """
        return int(self._comparison.counts.n_dropped[0])

    def _count(self, name: str, arm: int) -> int | None:
        """Return one of an arm's counts, or None if this study has no such count."""
        if name not in self._comparison.topic.count_names:
            return None
        return int(getattr(self._comparison.arm_counts[arm], name))

    @property
    def events_group(self) -> int | None:
        """Return the compared group's count of observed events; None if no events were given."""
        return self._count("events", 0)

    @property
    def events_reference(self) -> int | None:
        """Return the reference group's count of observed events; None if no events were given."""
        return self._count("events", 1)

    @property
    def competing_group(self) -> int | None:
        """Return the compared group's count of competing events; None without ``competing=``."""
        return self._count("competing", 0)

    @property
    def competing_reference(self) -> int | None:
        """Return the reference group's count of competing events; None without ``competing=``."""
        return self._count("competing", 1)

    @property
    def clusters_group(self) -> int | None:
        """Return how many clusters have a row in the compared group; None without ``cluster=``."""
        return self._count("clusters", 0)

    @property
    def clusters_reference(self) -> int | None:
        """Return how many clusters have a row in the reference group; None without ``cluster=``."""
        return self._count("clusters", 1)

    @property
    def effective_group(self) -> int | None:
        """Return the compared group's effective size, by Kish; None without ``weights=``."""
        return self._count("effective", 0)

    @property
    def effective_reference(self) -> int | None:
        """Return the reference group's effective size; None without ``weights=``."""
        return self._count("effective", 1)

    @property
    def median_group(self) -> Any:
        """Return the compared group's median.

        Under censoring it is Kaplan–Meier's, and NaN if not reached or if events compete.
        """
        return self._units.position(self._comparison.description.median_group[0])

    @property
    def median_reference(self) -> Any:
        """Return the reference group's median.

        Under censoring it is Kaplan–Meier's, and NaN if not reached or if events compete.
        """
        return self._units.position(self._comparison.description.median_reference[0])

    @property
    def prob_superior(self) -> float:
        """Return P(group > reference) + P(tie) / 2, within any strata, or NaN under censoring.

        For pairs, it is the share in which the compared value is larger, ties counting half.
        """
        return float(self._comparison.description.prob_superior[0])

    @property
    def estimate(self) -> Any:
        """Return the estimated effect, which as a rule is the shift, group minus reference.

        It is the difference of medians, or for the Wilcoxon test the Hodges–Lehmann shift. Under
        censoring, the difference of Kaplan–Meier medians. With strata, clusters or covariates,
        the shift at which the test's z is 0. The quantile test's is the difference of quantiles,
        and Brunner–Munzel's is `prob_superior`. With ``scale="ratio"`` it is a ratio. The log-rank
        test's is the hazard ratio, and that of `rmst`, `mean` or `proportion` is a difference or
        ratio of its own figures, adjusted for any strata and covariates.
        """
        return self._comparison.units.estimate.length(self._comparison.estimate)

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the notes that a reader must know, about the input, the test and the interval."""
        return self._comparison.notes(self._comparison.options.alpha)

    def conf_int(self, alpha: float | None = None) -> tuple[Any, Any]:
        """Return the interval for `estimate`: the shifts that this very test does not reject.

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
        ends = self._comparison.ends(chosen_level(self._comparison.options, alpha))
        low, high = map(self._comparison.units.estimate.length, ends)
        return low, high

    def superiority_int(self, alpha: float | None = None) -> tuple[float, float]:
        """Return the two-sided interval for `prob_superior`, whatever the groups' shapes.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level. By default the test's.

        Returns
        -------
        low, high : float

        Raises
        ------
        SmoothTestError
            With strata or censoring. For pairs it is the chance within a pair.

        Examples
        --------
        >>> from smoothtests_ext import wilcoxon_test
        >>> result = wilcoxon_test([3, 4, 4, 5, 5, 5, 2, 4], [1, 2, 2, 3, 3, 4, 2, 5])
        >>> [round(end, 2) for end in result.superiority_int()]
        [0.49, 0.92]
        """
        ends = self._comparison.superiority_ends(chosen_level(self._comparison.options, alpha))
        if ends is None:
            raise SmoothTestError(
                "superiority_int is defined for pairs, and for independent groups with no strata "
                "and no censoring. Use conf_int, or compare each stratum by itself with per=."
            )
        return ends

    def describe(self, alpha: float | None = None) -> pd.DataFrame:
        """Return each group's size, median with an interval, and quartiles, over all strata.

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
            limits as in R; one that is not reached is NaN. A test of means has ``n, mean, ci_low,
            ci_high, sd``, and one of proportions ``n, proportion, ci_low, ci_high, count``.

        Examples
        --------
        >>> from smoothtests_ext import median_test
        >>> median_test([5, 7, 8, 9, 12, 13, 17], [1, 2, 3, 4, 6, 8, 9]).describe()
                   n  median  ci_low  ci_high   q1    q3
        sample     7     9.0     5.0     17.0  7.5  12.5
        reference  7     4.0     1.0      9.0  2.5   7.0
        """
        columns = described_columns(self._comparison, chosen_level(self._comparison.options, alpha))
        frame = pd.DataFrame({"n": [n for n in self._comparison.sizes if n], **columns})
        for name in self._comparison.topic.count_names:
            frame[name] = [getattr(arm, name) for arm in self._comparison.arm_counts]
        labels = [self.group, self.reference][: len(frame)]
        return frame.set_axis(pd.Index(labels, name=self._comparison.topic.by, tupleize_cols=False))

    @documented
    def survival_at(self, times: Any, alpha: float | None = None) -> pd.DataFrame:
        """Return each group's Kaplan–Meier survival at some times.

        The test must have had events.

        {survival}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> result = load_dataset("leukemia").smoothtest.logrank("time", "treat", event="cens")
        >>> result.survival_at(10).round(2)
             group  time  at_risk  survival  ci_low  ci_high
        0  control  10.0        8      0.38    0.18     0.58
        1     6-MP  10.0       15      0.75    0.50     0.89
        """
        return self._curves_at(times, alpha, "survival")

    @documented
    def incidence_at(self, times: Any, alpha: float | None = None) -> pd.DataFrame:
        """Return each group's share that has had the event by some times.

        The test must have had events.

        {incidence}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> df = load_dataset("mgus")
        >>> causes = {"event": df.outcome == "progression", "competing": df.outcome == "death"}
        >>> df.smoothtest.gray("months", "sex", **causes).incidence_at(240).round(3)
          group   time  at_risk  incidence  ci_low  ci_high
        0     M  240.0       ...      0.096   0.072    0.126
        1     F  240.0       ...      0.105   0.080    0.137
        """
        return self._curves_at(times, alpha, "incidence")

    def _curves_at(self, times: Any, alpha: float | None, figure: Figure) -> pd.DataFrame:
        comparison = self._comparison
        level = chosen_level(comparison.options, alpha)
        arms = comparison.design.arms(comparison.raw, comparison.keys)
        frame = curve_frame(comparison.topic, arms, times, level, figure)
        warn_once(curve_warnings(comparison.counts))
        return frame

    def __repr__(self) -> str:
        units = replace(self._comparison.units.estimate, is_share=False)  # as `estimate` has it
        (shown,) = effects([self._comparison.estimate], units, 4)
        alternative = (
            "" if self.alternative == "two-sided" else f", alternative={self.alternative!r}"
        )
        return (
            f"{type(self).__name__}({quote(self.group)} vs {quote(self.reference)}, "
            f"estimate={shown}, pvalue={self.pvalue:.4g}{alternative})"
        )

"""The proportion test asks whether one group has a yes more often than the other.

With rates p_Y of n rows and p_X of m rows, N = n + m, and p the rate of all the rows, the score
statistic at no difference is

    z = (p_Y − p_X) / √(p (1 − p) (1/n + 1/m) N / (N − 1))

`core.averages.rates` tests any other null too, and corrects z for skewness. Other designs, and
censoring, change only the two rates and their effective sizes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.averages.paired_rates import PairedRates
from ..core.averages.rates import Rates
from ..core.batch.arrays import Bools, Floats
from ..core.batch.cells import Cells
from ..core.batch.rows import Rows
from ..core.batch.samples import Samples
from ..core.contract.abilities import HasPairedForm, ShowsAverages
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Estimation, Options
from ..core.contract.effects import RATE_DIFFERENCE, RATE_RATIO, Effect
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing
from ..core.descriptive.arm_averages import ArmAverages
from ..core.scoring.average_test import AverageTest
from ..core.survival.curve_values import (
    ROUND_OFF_IN_TIME,
    CurveRuns,
    censoring_costs,
    share_up_to,
    values_of_runs,
)
from ..findings.averages import FEW_OUTCOMES_IN_CLUSTERS, RATE_AT_ITS_LIMIT, SCORE_TEST_IS_SKEWED
from ..findings.survival import FEW_AT_RISK_AT_HORIZON
from ..power.average_studies import DiscordanceStudy, RatesStudy
from ..power.study import Study
from ..results.single import CatalogEntry, SmoothedResult


def plain_score_z(group: Bools, reference: Bools) -> float:
    """Compute z as the formula has it."""
    size = group.size + reference.size
    pooled = (group.sum() + reference.sum()) / size
    variance = pooled * (1 - pooled) * (1 / group.size + 1 / reference.size) * size / (size - 1)
    return float(group.mean() - reference.mean()) / math.sqrt(variance)


_FEWEST_OUTCOMES = 5

_WORDS = Phrasing(
    title="Proportion test",
    estimate="{difference} of proportions",
    position="proportion",
    null="{group} and {reference} have the same proportion",
    null_of_several="proportion",
    alternative="{group} has a {larger} proportion than {reference}",
    is_about_times=False,
    tails={
        "approximate": "score test, corrected for skewness; {tail}",
        "sandwich": "t or F tail of Welch's kind, never beyond the score test's",
        "asymptotic": "classical test, with no correction for skewness",
    },
)
_ACCEPTS = AcceptedArguments(
    test_name="proportion",
    names=frozenset({"strata", "cluster", "covariates", "scale", "weights"}),
    methods=("auto", "asymptotic"),
    counts_answers=True,
    why_not={
        "horizon": "without event=, the outcome is a yes or a no, and not a time",
        "null_shift": "to test another difference or ratio than none, use tost()",
    },
)


class Proportion(AverageTest, ShowsAverages, HasPairedForm):
    """The proportion test is the score test of two rates."""

    words = _WORDS
    accepts = _ACCEPTS
    position_names = ("proportion_group", "proportion_reference")

    def effect(self, scale: str) -> Effect:
        return RATE_RATIO if scale == "ratio" else RATE_DIFFERENCE

    def for_pairs(self) -> "Proportion":
        return _PAIRED

    def for_times(self, *, has_competing: bool, has_entries: bool) -> "Proportion":
        return _AT_HORIZON

    def new_contrast(self, samples: Samples, options: Options) -> Rates:
        cells = samples.as_cells()
        costs = self.costs_of_arms(cells, options).T
        return Rates.of(
            samples, self.row_values(cells, options), costs, self.form_of_contrast(options)
        )

    def mark_contrast(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        found = self.contrast(samples, options)
        outcome.mark(np.isinf(found.estimate), RATE_AT_ITS_LIMIT)
        if samples.portion_numbers is not None:
            sizes = np.array([samples.total(samples.n_group), samples.total(samples.n_reference)])
            fewest = (np.minimum(found.rates, 1 - found.rates) * sizes).min(axis=0)
            outcome.mark(fewest < _FEWEST_OUTCOMES, FEW_OUTCOMES_IN_CLUSTERS)
        if found.form.is_classical:
            pooled = np.average(found.rates, axis=0, weights=found.sizes)
            expected = np.minimum(pooled, 1 - pooled) * found.sizes.min(axis=0)
            outcome.mark(expected < _FEWEST_OUTCOMES, SCORE_TEST_IS_SKEWED)

    def average_of(self, rows: Rows, options: Options, alpha: float) -> ArmAverages:
        return ArmAverages.of_share(rows.values, rows, alpha, is_yes=rows.values == 1)

    def own_study(self, estimation: Estimation) -> Study:
        return RatesStudy(estimation)


class _PairedProportion(Proportion):
    """Within pairs, only those that disagree tell the rates apart, as in McNemar's test."""

    words = replace(
        _WORDS,
        tails={
            **_WORDS.tails,
            "approximate": "Tango's score test, on one pair less; normal tail",
            "asymptotic": "Tango's score test, which at no difference is McNemar's; normal tail",
        },
    )

    def new_contrast(self, samples: Samples, options: Options) -> Rates:
        return PairedRates.of_pairs(samples, self.form_of_contrast(options))

    def mark_contrast(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        outcome.mark(np.isinf(self.contrast(samples, options).estimate), RATE_AT_ITS_LIMIT)

    def own_study(self, estimation: Estimation) -> Study:
        return DiscordanceStudy(estimation)


class _ProportionAtHorizon(Proportion):
    """At a horizon, a group's rate is its cumulative incidence."""

    words = replace(
        _WORDS,
        censored_estimate="{difference} of the proportions with the event by {horizon}",
        estimate="{difference} of the proportions with the event by {horizon}",
        null="{group} and {reference} have the same proportion with the event by {horizon}",
        null_of_several="proportion with the event by {horizon}",
        signs="a positive z means that {group} has more of the events by then",
    )
    accepts = replace(
        _ACCEPTS,
        names=_ACCEPTS.names | {"event", "horizon", "competing", "entry"},
        needs_events=True,
    )
    curve_figure = staticmethod(share_up_to)

    def costs_of_arms(self, cells: Cells, options: Options) -> Floats:
        return CurveRuns(cells, options.horizon).costs()

    def mark_rows(self, outcome: Outcome, cells: Cells, options: Options) -> None:
        super().mark_rows(outcome, cells, options)
        outcome.mark(CurveRuns(cells, options.horizon).have_few_at_risk(), FEW_AT_RISK_AT_HORIZON)

    def average_of(self, rows: Rows, options: Options, alpha: float) -> ArmAverages:
        assert rows.observed is not None
        size = np.array([rows.values.size])
        values = values_of_runs(rows, size, share_up_to, options.horizon)
        is_in_time = rows.values <= options.horizon * (1 + ROUND_OFF_IN_TIME)
        (cost,) = censoring_costs(rows, size, options.horizon)
        return ArmAverages.of_share(
            values, rows, alpha, is_yes=is_in_time & rows.observed, cost=cost
        )


_PAIRED = _PairedProportion()
_AT_HORIZON = _ProportionAtHorizon()


@dataclass(frozen=True, eq=False, repr=False)
class ProportionResult(SmoothedResult):
    """This class holds the result of a test of proportions.

    Its ``estimate`` is their difference, or their ratio. Its figures run from 0 to 1, and so do the
    arguments of ``tost`` and ``power``; only its reports are in per cent. Make one with
    ``df.smoothtest.proportion`` or `proportion_test`.

    Examples
    --------
    >>> from smoothtests_ext import proportion_test
    >>> result = proportion_test([1, 1, 1, 0], [0, 1, 0, 0])
    >>> result.proportion_group, result.proportion_reference, result.estimate
    (0.75, 0.25, 0.5)
    """

    @property
    def proportion_group(self) -> float:
        """Return the compared group's own proportion, over all strata and not adjusted."""
        return float(self._position("proportion_group"))

    @property
    def proportion_reference(self) -> float:
        """Return the reference group's own proportion, over all strata and not adjusted."""
        return float(self._position("proportion_reference"))


PROPORTION = CatalogEntry(test=Proportion(), result=ProportionResult)

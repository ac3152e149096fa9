"""This module offers statsmodels ``Power`` classes, which plan a study without a pilot result."""

import copy
import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from statsmodels.stats.power import Power

from .analysis.common.keywords import Alternative, parse_alternative
from .basics import checks
from .basics.errors import SmoothTestError, quote, warn_once
from .catalog.median import MEDIAN
from .catalog.wilcoxon import WILCOXON
from .core.contract.definition import SIDES, Definition
from .planning import read_population
from .power import root_finding
from .power.formulas import analytic_power, normal_power
from .power.hazard_formula import Course, check_direction_of_ratio

_SMALLEST_ALPHA = 1e-12
_FEWEST_TRUSTED = 6
_FARTHEST = 10.0  # a log hazard ratio


class _SolvedPower(Power):  # type: ignore[misc]
    """This base class broadcasts a subclass's formula for the power, and solves it."""

    @abstractmethod
    def _formula(self, effect: float, nobs1: float, nobs2: float, alpha: float, side: int) -> float:
        """Return the power."""

    @abstractmethod
    def _effect_at(self, distance: float, side: int) -> float:
        """Return the effect that lies so far from the null, on the side that is tested."""

    @abstractmethod
    def _typical_distance(self, nobs1: float) -> float: ...

    @abstractmethod
    def _check_direction(self, effect: float, side: int) -> None: ...

    def _warnings(self, smaller_size: float) -> list[str]:
        return []

    def _power(
        self, effect_size: float, nobs1: float, alpha: float, ratio: float, side: int
    ) -> float:
        nobs2 = nobs1 * ratio
        if not 1 <= min(nobs1, nobs2) <= max(nobs1, nobs2) <= 1.001 * checks.LARGEST_GROUP:
            raise SmoothTestError(
                f"nobs1={nobs1:g} and ratio={ratio:g} must give each group from 1 to "
                f"{checks.LARGEST_GROUP:,} values. Change one of them."
            )
        return self._formula(effect_size, nobs1, nobs2, alpha, side)

    def power(
        self,
        effect_size: Any,
        nobs1: Any,
        alpha: Any = 0.05,
        ratio: Any = 1,
        alternative: Alternative = "two-sided",
    ) -> Any:
        """Return the power of the default test, from its statistic's law under the alternative.

        Parameters
        ----------
        effect_size : float or array_like
            The shift, in the data's units and not in standard deviations. For the log-rank test,
            the hazard ratio.
        nobs1 : float or array_like
            The size of the compared group.
        alpha : float or array_like
            The level.
        ratio : float or array_like
            Reference size over compared size.
        alternative : {"two-sided", "larger", "smaller"}
            "greater" and "less" work too. For the log-rank test, "larger" means a longer life.

        Returns
        -------
        float or numpy.ndarray
            The arguments broadcast.

        Examples
        --------
        >>> import scipy.stats
        >>> from smoothtests_ext import SmoothedWilcoxonPower
        >>> SmoothedWilcoxonPower(scipy.stats.norm()).power(0.5, [30, 67]).round(2)
        array([0.45, 0.8 ])
        """
        side = SIDES[parse_alternative(alternative)]
        arguments = []
        for (name, check), given in zip(
            _CHECKS.items(), (effect_size, nobs1, alpha, ratio), strict=True
        ):
            items, shape = checks.each(given)
            arguments.append(np.reshape([check(name, item) for item in items], shape))
        try:
            together = np.broadcast(*arguments)
        except ValueError as error:
            raise SmoothTestError(f"The arguments' shapes do not fit together: {error}") from error
        powers = [
            self._power(shift, size, level, each_ratio, side)
            for shift, size, level, each_ratio in together
        ]
        return np.reshape(powers, together.shape) if together.shape else float(powers[0])

    def solve_power(
        self,
        effect_size: float | None = None,
        nobs1: float | None = None,
        alpha: float | None = None,
        power: float | None = None,
        ratio: float | None = 1.0,
        alternative: Alternative = "two-sided",
    ) -> float:
        """Solve for the one argument that is None.

        Parameters
        ----------
        effect_size, nobs1, alpha, ratio, alternative
            As for `power`, but single numbers.
        power : float
            The power to reach: above `alpha` and below 1.

        Returns
        -------
        float
            Round a size up. A solved shift is positive, and a solved hazard ratio below 1, unless
            the alternative is "smaller".

        Raises
        ------
        SmoothTestError
            If nothing gives that power.

        Examples
        --------
        >>> import math, scipy.stats
        >>> from smoothtests_ext import SmoothedWilcoxonPower
        >>> plan = SmoothedWilcoxonPower(scipy.stats.norm())
        >>> math.ceil(plan.solve_power(effect_size=0.5, alpha=0.05, power=0.8))
        68
        """
        given = {
            "effect_size": effect_size,
            "nobs1": nobs1,
            "alpha": alpha,
            "ratio": ratio,
            "power": power,
        }
        unknowns = [name for name, value in given.items() if value is None]
        if len(unknowns) != 1:
            raise SmoothTestError(
                f"Exactly one of {', '.join(given)} must be None, but these are: {quote(unknowns)}."
            )
        unknown = unknowns[0]
        side = SIDES[parse_alternative(alternative)]
        known = {
            name: check(name, given[name]) for name, check in _CHECKS.items() if name != unknown
        }
        if unknown == "power":
            return self._power(**known, side=side)
        target = checks.probability("power", power)
        if unknown != "alpha":
            root_finding.check_target(target, known["alpha"])
        if unknown != "effect_size":
            self._check_direction(known["effect_size"], side)

        def value_at(x: float) -> float:
            return self._effect_at(x, side) if unknown == "effect_size" else x

        def power_at(x: float) -> float:
            return self._power(**known, **{unknown: value_at(x)}, side=side)

        if unknown == "nobs1":
            low, high = root_finding.size_limits(known["ratio"])
            found = root_finding.least_size(power_at, target, low, high, unknown)
        else:
            start, low, high = self._search_range(unknown, known)
            found = root_finding.least_reaching(power_at, target, start, low, high, unknown)
        known[unknown] = value_at(found)
        warn_once(self._warnings(known["nobs1"] * min(known["ratio"], 1)))
        return known[unknown]

    def _search_range(self, unknown: str, known: dict[str, float]) -> tuple[float, float, float]:
        """Return where a search for the unknown starts, and the least and greatest value to try."""
        if unknown == "ratio":
            return 1, 2 / known["nobs1"], checks.LARGEST_GROUP / known["nobs1"]
        if unknown == "alpha":
            return 0.05, _SMALLEST_ALPHA, 1 - _SMALLEST_ALPHA
        typical = self._typical_distance(known["nobs1"])
        return typical, typical * 1e-12, typical * 1e15


_CHECKS = {
    "effect_size": checks.number,
    "nobs1": checks.positive,
    "alpha": checks.probability,
    "ratio": checks.positive,
}


class _SmoothedPower(_SolvedPower):
    """This base class plans for a shift, with whichever test a subclass names in `_test`."""

    _test: ClassVar[Definition]

    def __init__(self, distribution: Any) -> None:
        super().__init__()
        self._population = read_population(distribution)
        self._distribution = copy.deepcopy(distribution)  # a pilot may be changed later

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._distribution,)

    def _formula(self, effect: float, nobs1: float, nobs2: float, alpha: float, side: int) -> float:
        return analytic_power(self._test, self._population, effect, nobs1, nobs2, alpha, side)

    def _effect_at(self, distance: float, side: int) -> float:
        return -distance if side < 0 else distance

    def _typical_distance(self, nobs1: float) -> float:
        return self._population.spread / math.sqrt(nobs1)

    def _check_direction(self, effect: float, side: int) -> None:
        root_finding.check_direction(effect, side)

    def _warnings(self, smaller_size: float) -> list[str]:
        if smaller_size >= _FEWEST_TRUSTED:
            return []
        return [
            f"With under {_FEWEST_TRUSTED} values in a group, this plan is rough. "
            "Check it with simulate_power."
        ]


class SmoothedMedianPower(_SmoothedPower):
    """This class finds power and sample size for the default smoothed median test.

    It is a statsmodels ``Power`` class, with `power`, `solve_power` and ``plot_power``.

    Parameters
    ----------
    distribution : continuous SciPy distribution, or pilot values
        The reference group's distribution, or values from one group alone.

    Examples
    --------
    >>> import math, scipy.stats
    >>> from smoothtests_ext import SmoothedMedianPower
    >>> plan = SmoothedMedianPower(scipy.stats.cauchy())
    >>> math.ceil(plan.solve_power(effect_size=0.5, alpha=0.05, power=0.8))
    16...
    """

    _test = MEDIAN.test


class SmoothedWilcoxonPower(_SmoothedPower):
    """This class finds power and sample size for the default smoothed Wilcoxon rank-sum test.

    It is a statsmodels ``Power`` class, with `power`, `solve_power` and ``plot_power``.

    Parameters
    ----------
    distribution : continuous SciPy distribution, or pilot values
        The reference group's distribution, or values from one group alone.

    Examples
    --------
    >>> import scipy.stats
    >>> from smoothtests_ext import SmoothedWilcoxonPower
    >>> plan = SmoothedWilcoxonPower(scipy.stats.laplace())
    >>> round(plan.power(effect_size=0.5, nobs1=40, alpha=0.05, alternative="larger"), 1)
    0.6
    """

    _test = WILCOXON.test


def _log_of(hazard_ratio: float) -> float:
    return math.log(checks.positive("Here effect_size is a hazard ratio, and", hazard_ratio))


class LogRankPower(_SolvedPower):
    """This class finds power and sample size for a survival trial, without a pilot.

    It is a statsmodels ``Power`` class, whose effect size is the hazard ratio. Survival and dropout
    are exponential, and patients join at an even rate. All times share one unit.

    Parameters
    ----------
    median : float
        The reference group's median time to the event.
    accrual : float
        How long patients join.
    follow_up : float
        How long the trial runs after the last has joined.
    dropout : float
        The rate at which patients are lost, for each unit of time. For 5% a year, with times in
        months, it is about 0.05 / 12.
    margin : float, optional
        Plan to show that the hazard ratio is below this, as a result's ``tost(0, margin)`` does.
        `alpha` is then one-sided, as it is there.

    Examples
    --------
    >>> import math
    >>> from smoothtests_ext import LogRankPower
    >>> plan = LogRankPower(median=24, accrual=18, follow_up=12)
    >>> math.ceil(plan.solve_power(effect_size=0.7, alpha=0.05, power=0.9))
    422
    """

    def __init__(
        self,
        median: float,
        accrual: float,
        follow_up: float,
        dropout: float = 0,
        margin: float | None = None,
    ) -> None:
        super().__init__()
        spans = {"accrual": accrual, "follow_up": follow_up, "dropout": dropout}
        for name, given in spans.items():
            if checks.number(name, given) < 0:
                raise SmoothTestError(f"{name} must be 0 or more, not {quote(given)}.")
        if accrual + follow_up == 0:
            raise SmoothTestError("accrual and follow_up are both 0, so nobody is followed.")
        median = checks.positive("median", median)
        self._course = Course.of_trial(median, float(accrual), float(follow_up), float(dropout))
        self._log_margin = None if margin is None else math.log(checks.positive("margin", margin))

    def _side(self, side: int) -> int:
        if self._log_margin is not None and side < 0:
            raise SmoothTestError(
                "With margin=, the plan is to show a hazard ratio below it. Leave alternative out."
            )
        return side if self._log_margin is None else 1

    def _formula(self, effect: float, nobs1: float, nobs2: float, alpha: float, side: int) -> float:
        log_ratio = _log_of(effect)
        mean = self._course.mean_of_z(log_ratio, nobs1, nobs2, self._log_margin or 0.0)
        return normal_power(mean, alpha, self._side(side))

    def _effect_at(self, distance: float, side: int) -> float:
        towards = 1 if self._side(side) < 0 else -1
        return math.exp((self._log_margin or 0.0) + towards * min(distance, _FARTHEST))

    def _typical_distance(self, nobs1: float) -> float:
        return 1 / math.sqrt(nobs1)

    def _check_direction(self, effect: float, side: int) -> None:
        log_ratio = _log_of(effect)
        check_direction_of_ratio(log_ratio, self._side(side), self._log_margin or 0.0)

    def expected_events(self, effect_size: float, nobs1: float, ratio: float = 1) -> float:
        """Return how many events the trial is expected to observe in all.

        `effect_size`, `nobs1` and `ratio` are as for `power`, but single numbers.

        Examples
        --------
        >>> from smoothtests_ext import LogRankPower
        >>> round(LogRankPower(median=12, accrual=0, follow_up=12).expected_events(1, 100))
        100
        """
        log_ratio = _log_of(effect_size)
        nobs1 = checks.positive("nobs1", nobs1)
        return self._course.n_events(log_ratio, nobs1, nobs1 * checks.positive("ratio", ratio))

"""This module offers statsmodels ``Power`` classes for the smoothed median and Wilcoxon tests."""

import copy
import math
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
from .power.formulas import analytic_power

_SMALLEST_ALPHA = 1e-12
_FEWEST_TRUSTED = 6


class _SmoothedPower(Power):  # type: ignore[misc]
    """This base class runs the power analysis of whichever test a subclass names in `_test`."""

    _test: ClassVar[Definition]

    def __init__(self, distribution: Any) -> None:
        super().__init__()
        self._population = read_population(distribution)
        self._distribution = copy.deepcopy(distribution)  # a pilot may be changed later

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._distribution,)

    def _power(
        self, effect_size: float, nobs1: float, alpha: float, ratio: float, side: int
    ) -> float:
        nobs2 = nobs1 * ratio
        if not 1 <= min(nobs1, nobs2) <= max(nobs1, nobs2) <= 1.001 * checks.LARGEST_GROUP:
            raise SmoothTestError(
                f"nobs1={nobs1:g} and ratio={ratio:g} must give each group from 1 to "
                f"{checks.LARGEST_GROUP:,} values. Change one of them."
            )
        return analytic_power(self._test, self._population, effect_size, nobs1, nobs2, alpha, side)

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
            The shift, in the data's units and not in standard deviations.
        nobs1 : float or array_like
            The size of the compared group.
        alpha : float or array_like
            The level.
        ratio : float or array_like
            Reference size over compared size.
        alternative : {"two-sided", "larger", "smaller"}
            "greater" and "less" work too.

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
            Round a size up. A solved shift is positive, unless the alternative is "smaller".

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
            root_finding.check_direction(known["effect_size"], side)
        sign = -1 if unknown == "effect_size" and side < 0 else 1

        def power_at(x: float) -> float:
            return self._power(**known, **{unknown: sign * x}, side=side)

        if unknown == "nobs1":
            low, high = root_finding.size_limits(known["ratio"])
            found = root_finding.least_size(power_at, target, low, high, unknown)
        else:
            start, low, high = self._search_range(unknown, known)
            found = root_finding.least_reaching(power_at, target, start, low, high, unknown)
        known[unknown] = sign * found
        if known["nobs1"] * min(known["ratio"], 1) < _FEWEST_TRUSTED:
            warn_once(
                [
                    f"With under {_FEWEST_TRUSTED} values in a group, this plan is rough. "
                    "Check it with simulate_power."
                ]
            )
        return known[unknown]

    def _search_range(self, unknown: str, known: dict[str, float]) -> tuple[float, float, float]:
        """Return where a search for the unknown starts, and the least and greatest value to try."""
        if unknown == "ratio":
            return 1, 2 / known["nobs1"], checks.LARGEST_GROUP / known["nobs1"]
        if unknown == "alpha":
            return 0.05, _SMALLEST_ALPHA, 1 - _SMALLEST_ALPHA
        typical = self._population.spread / math.sqrt(known["nobs1"])
        return typical, typical * 1e-12, typical * 1e15


_CHECKS = {
    "effect_size": checks.number,
    "nobs1": checks.positive,
    "alpha": checks.probability,
    "ratio": checks.positive,
}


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

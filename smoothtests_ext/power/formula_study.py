"""This module holds the base of studies whose power is a formula, with nothing to simulate."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.contract.definition import Options
from . import root_finding
from .study import USUAL_SIMULATIONS, Study


class FormulaStudy(Study):
    """A formula study finds power and sample size from a formula in the sizes.

    A subclass gives the formula, and says what it rests on.
    """

    rests_on: str

    def __init__(self, options: Options) -> None:
        self._options = options
        self.warnings = []
        self._paired_ratio: float | None = None  # of the sizes, where a like study must keep it

    @abstractmethod
    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        """Return the power at a shift and two sizes, which need not be whole."""

    def _check_ratio(self, n_group: float, n_reference: float) -> None:
        """Refuse sizes that no like study can have."""
        ratio = self._paired_ratio
        if ratio and abs(n_reference - n_group * ratio) > 1 + n_group / 10:
            raise SmoothTestError(
                "Most subjects, clusters or strata hold both labels, so a like study keeps the "
                f"observed ratio of sizes, which is {ratio:.3g}. Pass sizes in that ratio."
            )

    def _power_of_t(self, mean: float, freedom: float, alpha: float) -> float:
        """Return the power of a t statistic whose non-centrality is `mean`.

        It uses the usual normal approximation to the non-central t.
        """
        side = self._options.estimate_side
        critical = -float(scipy.special.stdtrit(freedom, alpha if side else alpha / 2))
        centre = critical * (1 - 1 / (4 * freedom))
        spread = (1 + critical**2 / (2 * freedom)) ** 0.5
        means = [side * mean] if side else [mean, -mean]
        return min(sum(float(scipy.special.ndtr((one - centre) / spread)) for one in means), 1.0)

    def auto_power(
        self,
        shifts: Sequence[float],
        alpha: float,
        sizes: tuple[int, int],
        n_simulations: int = USUAL_SIMULATIONS,
        seed: int = 0,
    ) -> Floats:
        return self.asymptotic_power(shifts, alpha, sizes)

    def asymptotic_power(
        self, shifts: Sequence[float], alpha: float, sizes: tuple[int, int]
    ) -> Floats:
        self._check_ratio(*sizes)
        return np.array([self._power(shift, *sizes, alpha) for shift in shifts])

    def simulated_power(
        self,
        shifts: Sequence[float],
        alpha: float,
        sizes: tuple[int, int],
        n_simulations: int,
        seed: int,
    ) -> Floats:
        raise SmoothTestError(
            f"Here power comes from {self.rests_on}, and there is no model to simulate. Use "
            "method='auto'."
        )

    def _check_direction(self, shift: float) -> None:
        root_finding.check_direction(shift - self._options.null_shift, self._options.side)

    def sample_size(
        self, shift: float, power: float, alpha: float, ratio: float
    ) -> tuple[int, int]:
        root_finding.check_target(power, alpha)
        self._check_direction(shift)
        low, high = root_finding.size_limits(ratio)
        n_group = root_finding.least_size(
            lambda n: self._power(shift, n, n * ratio, alpha), power, low, high, "sample size"
        )
        self._check_ratio(n_group, n_group * ratio)
        return root_finding.whole_sizes(n_group, ratio)

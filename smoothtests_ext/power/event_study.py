"""This module plans for a hazard ratio, by the number of events.

For groups of like sizes the formula is Schoenfeld's (Biometrics 39, 1983). For others it is that of
`hazard_formula`.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.samples import Block, Samples
from ..core.contract.definition import Estimation
from ..core.survival.cox import PartialLikelihood
from ..core.survival.incidence import per_row
from ..core.survival.life_table import LifeTable
from .formula_study import FormulaStudy
from .formulas import normal_power
from .hazard_formula import Course, check_direction_of_ratio
from .planned_sizes import PlannedSizes

_FEW_EVENTS = 20
_FEW_CLUSTERS = 20
_MOST_UNEVEN = 2.05  # a ratio of sizes, with room for their rounding
_LOPSIDED = 0.5  # the product of the logarithms of the hazards' and the sizes' ratios
# A design's cost is read off the first of these intervals that is finite.
_ERROR_RATES = (0.05, 0.2, 0.4)


class EventStudy(FormulaStudy):
    """This study plans by the number of events that a like study would see.

    A like study has the reference's survival curve, and the follow-up of both arms together.
    """

    rests_on = "the number of events"

    @np.errstate(all="ignore")
    def __init__(
        self, estimation: Estimation, table_of: Callable[[Block], LifeTable] = LifeTable.of
    ) -> None:
        super().__init__(estimation.options)
        samples: Samples = estimation.batch
        table = table_of(next(samples.pooled().blocks()))
        n_events = int(table.reference.events.sum())
        if n_events == 0:
            raise SmoothTestError(
                "A plan needs the reference group's rate of events, and it has none. Use a longer "
                "or larger pilot, or make the other group the reference."
            )
        self._is_plain = samples.rows.entries is None and samples.rows.competing is None
        curve = table.reference
        followed = table.pooled.followed()[0]
        if not self._is_plain:
            # Nelson and Aalen's curve, which an early event in a tiny risk set cannot drop to 0.
            survival = np.exp(-per_row(curve.events, curve.at_risk).cumsum())
            pooled = np.exp(-per_row(table.pooled.events, table.pooled.at_risk).cumsum())
            followed = table.pooled.at_risk[0] / np.append(1.0, pooled[:-1])
        else:
            survival = curve.survival[0]
        self._course = Course(
            survival=np.append(1.0, survival), followed=followed / samples.values.size
        )
        n_group, n_reference = (float(sizes[0]) for sizes in samples.n_independent())
        self._rows_a_unit = (
            samples.n_group.sum() / n_group,
            samples.n_reference.sum() / n_reference,
        )
        self._design_effect = _design_effect(estimation, table_of)
        if n_events < _FEW_EVENTS:
            self.warnings.append(
                f"The reference group's rate rests on only {n_events} events, so power and sample "
                "size are rough."
            )
        if samples.portion_numbers is not None and n_group + n_reference < _FEW_CLUSTERS:
            self.warnings.append(
                f"The cost of clustering is estimated from only {n_group + n_reference:.0f} "
                "clusters, so power and sample size are rough."
            )

    def _suits_schoenfeld(self, shift: float, size_ratio: float) -> bool:
        """Tell whether the events would be shared about as the rows are."""
        log_ratio = math.log(size_ratio)
        is_even = abs(log_ratio) < math.log(_MOST_UNEVEN) and shift * log_ratio < _LOPSIDED
        return self._is_plain and is_even

    def _rows(self, n_group: float, n_reference: float) -> tuple[float, float]:
        return n_group * self._rows_a_unit[0], n_reference * self._rows_a_unit[1]

    def _information_an_event(self, n_group: float, n_reference: float) -> float:
        in_group, in_reference = self._rows(n_group, n_reference)
        return in_group * in_reference / (in_group + in_reference) ** 2 / self._design_effect

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        in_group, in_reference = self._rows(n_group, n_reference)
        if self._suits_schoenfeld(shift, n_group / n_reference):
            n_events = self._course.n_events(shift, in_group, in_reference)
            mean = -shift * math.sqrt(n_events * self._information_an_event(n_group, n_reference))
        else:
            mean = self._course.mean_of_z(shift, in_group, in_reference) / self._design_effect**0.5
        return normal_power(mean, alpha, self._options.side)

    def _check_direction(self, shift: float) -> None:
        check_direction_of_ratio(shift, self._options.side)

    def sample_size(self, shift: float, power: float, alpha: float, ratio: float) -> PlannedSizes:
        sizes = PlannedSizes(super().sample_size(shift, power, alpha, ratio))
        if not self._suits_schoenfeld(shift, 1 / ratio):
            sizes.events = math.ceil(self._course.n_events(shift, *self._rows(*sizes)))
            return sizes
        mean = self._options.critical_z(alpha) + float(scipy.special.ndtri(power))
        sizes.events = math.ceil((mean / shift) ** 2 / self._information_an_event(1, ratio))
        return sizes


def _design_effect(estimation: Estimation, table_of: Callable[[Block], LifeTable]) -> float:
    """Return how many events the design needs for each one that a plain trial would."""
    samples: Samples = estimation.batch
    if samples.portions is None and samples.n_strata()[0] == 1:
        return 1.0
    plain = PartialLikelihood(samples.pooled(), table_of)
    options = replace(estimation.options, alternative="two-sided", method="auto")
    two_sided = replace(estimation, options=options)
    for alpha in _ERROR_RATES:
        own = two_sided.interval(alpha)
        deviate = options.critical_z(alpha)
        plain_width = plain.profile_end(deviate) - plain.profile_end(-deviate)
        effect = float(((own.high - own.low) / plain_width)[0]) ** 2
        if 0 < effect < math.inf:
            return effect
    raise SmoothTestError(
        "The cost of strata, clusters or covariates is read from the width of the interval, and "
        "these data give it none. Use a pilot with more events in both groups."
    )

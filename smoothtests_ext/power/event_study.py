"""This module plans for a hazard ratio, by the number of events.

The formula is from Schoenfeld, Biometrics 39, 1983.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.batch.samples import Samples
from ..core.contract.definition import Estimation
from ..core.survival.cox import PartialLikelihood
from ..core.survival.life_table import LifeTable
from .formula_study import FormulaStudy
from .formulas import normal_power
from .planned_sizes import PlannedSizes

_FEW_EVENTS = 20
_FEW_CLUSTERS = 20
_LOPSIDED = 0.5  # the product of the logarithms of the hazards' and the sizes' ratios
# A design's cost is read off the first of these intervals that is finite.
_ERROR_RATES = (0.05, 0.2, 0.4)


class EventStudy(FormulaStudy):
    """This study plans by the number of events that a like study would see.

    A like study has the reference's survival curve, and the follow-up of both arms together.
    """

    rests_on = "the number of events"

    @np.errstate(all="ignore")
    def __init__(self, estimation: Estimation) -> None:
        super().__init__(estimation.options)
        samples: Samples = estimation.batch
        table = LifeTable.of(next(samples.pooled().blocks()))
        n_events = int(table.reference.events.sum())
        if n_events == 0:
            raise SmoothTestError(
                "A plan needs the reference group's rate of events, and it has none. Use a longer "
                "or larger pilot, or make the other group the reference."
            )
        self._survival = np.append(1.0, table.reference.survival[0])
        self._followed = table.pooled.followed()[0] / samples.values.size
        n_group, n_reference = (float(sizes[0]) for sizes in samples.n_independent())
        self._rows_a_unit = (
            samples.n_group.sum() / n_group,
            samples.n_reference.sum() / n_reference,
        )
        self._design_effect = _design_effect(estimation)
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

    def warnings_at(self, shifts: Floats, sizes: tuple[int, int]) -> list[str]:
        if (shifts * math.log(sizes[0] / sizes[1]) < _LOPSIDED).all():
            return self.warnings
        return [
            *self.warnings,
            "The smaller group is to have the lower hazard, so it will have few of the events. "
            "Schoenfeld's formula then overstates the power, by 0.05 or more if events are rare. "
            "Plan for a higher power, or for more even groups.",
        ]

    def _share_with_events(self, log_ratio: float) -> float:
        return float(-np.diff(self._survival ** math.exp(log_ratio)) @ self._followed)

    def _rows(self, n_group: float, n_reference: float) -> tuple[float, float]:
        return n_group * self._rows_a_unit[0], n_reference * self._rows_a_unit[1]

    def _information_an_event(self, n_group: float, n_reference: float) -> float:
        in_group, in_reference = self._rows(n_group, n_reference)
        return in_group * in_reference / (in_group + in_reference) ** 2 / self._design_effect

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        in_group, in_reference = self._rows(n_group, n_reference)
        n_events = in_group * self._share_with_events(shift)
        n_events += in_reference * self._share_with_events(0)
        mean = -shift * math.sqrt(n_events * self._information_an_event(n_group, n_reference))
        return normal_power(mean, alpha, self._options.side)

    def _check_direction(self, shift: float) -> None:
        side = self._options.side
        if shift == 0 or shift * side > 0:
            wanted = {0: "other than", 1: "below", -1: "above"}[side]
            raise SmoothTestError(
                f"With alternative={self._options.alternative!r}, no sample size can detect a "
                f"hazard ratio of {math.exp(shift):g}. Pass one {wanted} 1: below 1, the compared "
                "group lives longer."
            )

    def sample_size(self, shift: float, power: float, alpha: float, ratio: float) -> PlannedSizes:
        sizes = PlannedSizes(super().sample_size(shift, power, alpha, ratio))
        mean = self._options.critical_z(alpha) + float(scipy.special.ndtri(power))
        sizes.events = math.ceil((mean / shift) ** 2 / self._information_an_event(1, ratio))
        return sizes


def _design_effect(estimation: Estimation) -> float:
    """Return how many events the design needs for each one that a plain trial would."""
    samples: Samples = estimation.batch
    if samples.portions is None and samples.n_strata()[0] == 1:
        return 1.0
    plain = PartialLikelihood(samples.pooled())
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

"""Plans for a restricted mean, from each group's observed variance."""

import numpy as np

from ..basics.errors import SmoothTestError
from ..core.definition import Options
from ..core.survival.restricted_means import PairOfAreas
from .formula_study import FormulaStudy

_FEW_EVENTS = 10


class MeanStudy(FormulaStudy):
    """A like study has the same horizon and follow-up, and each group keeps its variance."""

    rests_on = "the observed standard error"

    def __init__(self, means: PairOfAreas, options: Options) -> None:
        super().__init__(options)
        self._means = means
        if not (means.variances_of_a_row() > 0).all():
            raise SmoothTestError(
                "A plan needs each group's variance, and one has none before the horizon. Use a "
                "later horizon, or a larger pilot."
            )
        n_events = int(min(means.group.n_events[0], means.reference.n_events[0]))
        if n_events < _FEW_EVENTS:
            self.warnings.append(
                f"A group's variance rests on only {n_events} events, so power and sample size "
                "are rough."
            )

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        error, freedom = self._means.error_and_freedom(np.array([[n_group], [n_reference]], float))
        return self._power_of_t(shift / float(error[0]), float(freedom[0]), alpha)

"""This module finds the design effect of clusters at all times of a Kaplan–Meier curve at once.

With w = 1/(r − d) and Λ the running sum of w d/r, a row's influence is −Λ(t) while it is at risk.
Once it has left at time s, it stays at δw(s) − Λ(s). So a cluster's influence is A − nΛ(t), where
A and n change only when one of its rows leaves, and a sum of its powers is a polynomial in Λ(t).
"""

import math

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, starts_of
from ..survival.kaplan_meier import Curve
from .design_effect import DesignEffect


@np.errstate(all="ignore")
def design_effect_along(
    curve: Curve, times: Floats, observed: Bools, clusters: Ints
) -> DesignEffect:
    """Return the design effect at each time of the curve of one arm's rows."""
    at_risk = curve.at_risk[0]
    survivors = at_risk - curve.events[0]
    weights = np.where(survivors > 0, 1 / survivors, 0.0)
    expected = (weights * curve.events[0] / at_risk).cumsum()

    order = np.lexsort((times, clusters))
    places = curve.times[0].searchsorted(times[order])
    final = np.where(observed[order], weights[places], 0.0) - expected[places]
    sizes = np.unique(clusters, return_counts=True)[1]
    shares = sizes / times.size
    leverages = np.where(shares < 1, 1 / (1 - shares), 0.0)

    # The state of a row's cluster just after that row has left.
    running = final.cumsum()
    settled = running - (running - final)[starts_of(sizes)].repeat(sizes)
    n_left = sizes.cumsum().repeat(sizes) - np.arange(1.0, times.size + 1)

    def sum_of_powers(power: int, scales: Floats) -> Floats:
        total = np.zeros(expected.size)
        for degree in range(power + 1):
            after = settled ** (power - degree) * n_left**degree
            before = (settled - final) ** (power - degree) * (n_left + 1) ** degree
            changes = np.bincount(places, scales.repeat(sizes) * (after - before), expected.size)
            at_first = scales @ sizes.astype(float) ** power if degree == power else 0.0
            coefficient = at_first + changes.cumsum()
            total += math.comb(power, degree) * coefficient * (-expected) ** degree
        return total

    of_rows = np.bincount(places, final**2).cumsum() + np.append(at_risk[1:], 0) * expected**2
    return DesignEffect.of_sums(
        of_rows=of_rows,
        of_clusters=sum_of_powers(2, leverages),
        of_clusters_squared=sum_of_powers(4, leverages**2),
        freedom_by_sizes=1 / (shares @ shares) - 1,
    )

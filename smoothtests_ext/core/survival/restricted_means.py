"""This module finds the area under each arm's Kaplan–Meier curve up to a horizon.

It also finds the error of their contrast.

See Royston and Parmar (BMC Medical Research Methodology 13, 2013).
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..batch.arrays import ArrayRecord, Floats, Ints, row_dot
from ..batch.samples import Samples
from .curve_values import area_up_to
from .kaplan_meier import Curve
from .life_table import LifeTable

# A group's own variance is trusted from this many rows on, for each unit of kurtosis.
_ENOUGH_ROWS = 20


@dataclass(frozen=True, kw_only=True)
class Area(ArrayRecord):
    """This record holds the area under each of some curves up to a horizon, with its variance."""

    mean: Floats
    variance: Floats  # Greenwood's
    n_events: Floats  # up to the horizon
    n_rows: Floats

    @classmethod
    def under(cls, curve: Curve, horizon: float) -> "Area":
        area = area_up_to(curve, horizon)
        survivors = curve.at_risk - curve.events
        terms = np.where(survivors > 0, curve.events / curve.at_risk / survivors, 0.0)
        return cls(
            mean=area.figure,
            variance=row_dot(area.of_any_event**2, terms),
            n_events=row_dot(curve.events, curve.times <= horizon),
            n_rows=curve.at_risk.max(axis=1),
        )


def _kurtosis(curve: Curve, mean: Floats, horizon: float) -> Floats:
    """Return the kurtosis of each curve's times, cut off at the horizon."""
    times = np.column_stack([np.fmin(curve.times, horizon), np.full(mean.size, horizon)])
    masses = np.column_stack([curve.jumps, curve.survival[:, -1]])
    squares = ((times - mean[:, None]) / horizon) ** 2
    kurtosis: Floats = row_dot(masses, squares**2) / row_dot(masses, squares) ** 2
    return kurtosis


@dataclass(frozen=True, kw_only=True)
class PairOfAreas:
    """This record holds both arms' areas, for comparisons of one stratum each.

    A ratio's figures are for its logarithm.
    """

    group: Area
    reference: Area
    pooled: Area
    kurtosis: Floats
    is_ratio: bool

    @classmethod
    def of(cls, samples: Samples, horizon: float, *, is_ratio: bool) -> "PairOfAreas":
        tables = ((block.cells, LifeTable.of(block)) for block in samples.blocks())
        return cls.of_tables(tables, len(samples), horizon, is_ratio=is_ratio)

    @classmethod
    @np.errstate(all="ignore")
    def of_tables(
        cls,
        tables: Iterable[tuple[Ints, LifeTable]],
        length: int,
        horizon: float,
        *,
        is_ratio: bool,
    ) -> "PairOfAreas":
        """Find the areas of `length` comparisons from their life tables.

        Each table comes with the numbers of its comparisons.
        """
        found = cls(
            group=Area.unknown(length),
            reference=Area.unknown(length),
            pooled=Area.unknown(length),
            kurtosis=np.empty(length),
            is_ratio=is_ratio,
        )
        for comparisons, table in tables:
            pooled = Area.under(table.pooled, horizon)
            found.group.put(comparisons, Area.under(table.group, horizon))
            found.reference.put(comparisons, Area.under(table.reference, horizon))
            found.pooled.put(comparisons, pooled)
            found.kurtosis[comparisons] = _kurtosis(table.pooled, pooled.mean, horizon)
        return found

    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        gap: Floats = self.group.mean - self.reference.mean
        gap[np.abs(gap) < 1e-13 * self.group.mean] = 0  # equal areas, summed in other strips
        return np.log1p(gap / self.reference.mean) if self.is_ratio else gap

    def _variance(self, area: Area) -> Floats:
        return area.variance / area.mean**2 if self.is_ratio else area.variance

    @np.errstate(all="ignore")
    def classical_error(self) -> Floats:
        error: Floats = np.sqrt(self._variance(self.group) + self._variance(self.reference))
        return error

    @np.errstate(all="ignore")
    def variances_of_a_row(self) -> Floats:
        """Return the variance of one row in the group and in the reference, with n/(n - 1)."""
        areas = (self.group, self.reference)
        return np.array(
            [self._variance(a) * a.n_rows**2 / np.maximum(a.n_rows - 1, 1) for a in areas]
        )

    @np.errstate(all="ignore")
    def error_and_freedom(self, sizes: Floats | None = None) -> tuple[Floats, Floats]:
        """Return Welch's standard error and degrees of freedom, with events in place of rows.

        For other `sizes`, they are those of a like study.

        A small group that has missed the rare long or short times shows too little variance. So
        the error is at least that of a variance pooled over both groups, until it is large.
        """
        observed = np.array([self.group.n_rows, self.reference.n_rows])
        sizes = observed if sizes is None else sizes
        of_a_row = self.variances_of_a_row()
        # Where neither group varies by itself, only their difference gives a scale.
        of_all = self._variance(self.pooled) * self.pooled.n_rows
        of_a_row = np.where(of_a_row.any(axis=0), of_a_row, of_all)
        own = of_a_row / sizes
        pooled = ((sizes - 1) * of_a_row).sum(axis=0) / (sizes.sum(axis=0) - 2)
        doubt = np.fmin(_ENOUGH_ROWS * self.kurtosis / sizes.min(axis=0), 1) ** 2
        variance = np.maximum(own.sum(axis=0), doubt * pooled * (1 / sizes).sum(axis=0))

        n_events = np.array([self.group.n_events, self.reference.n_events]) * sizes / observed
        shares = own / own.sum(axis=0)
        freedom = 1 / (shares**2 / np.maximum(n_events - 1, 1)).sum(axis=0)
        return np.sqrt(variance), np.fmax(freedom, 1)

"""This module finds how much clusters or weights widen the law of a figure about rows.

The variance is the sandwich of the rows' influences, with a correction for each cluster's own
leverage.
"""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import ArrayRecord, Floats, Ints, reorder, runs_as_rows, starts_of
from ..batch.rows import Rows
from ..batch.weighing import effective_sizes
from ..null.student import LEAST_FREEDOM, t_critical
from ..survival.incidence import per_row
from ..survival.life_table import LifeTable

FEWEST_CLUSTERS = 10  # in each group, from which on the level was measured to hold


@dataclass(frozen=True, kw_only=True)
class DesignEffect(ArrayRecord):
    """A design effect says how much clusters inflate a variance, for each run of rows."""

    inflation: Floats  # the variance over that of independent rows; at least 1
    freedom: Floats  # the degrees of freedom of that variance

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, influence: Floats, clusters: Ints, sizes: Ints) -> "DesignEffect":
        """Build the design effect of each run of rows from the rows' influences.

        `influence` holds runs of the given `sizes`. No number in `clusters` is in two runs.
        """
        run = np.arange(sizes.size).repeat(sizes)
        centred = influence - (np.bincount(run, influence) / sizes)[run]
        run_of_cluster = np.zeros(clusters.max() + 1, np.intp)
        run_of_cluster[clusters] = run
        shares = np.bincount(clusters) / sizes[run_of_cluster]
        terms = np.where(shares < 1, np.bincount(clusters, centred) ** 2 / (1 - shares), 0.0)

        def by_run(per_cluster: Floats) -> Floats:
            return np.bincount(run_of_cluster, per_cluster, sizes.size)

        squares = np.bincount(run, centred**2)
        varies = squares > 1e-20 * np.bincount(run, influence**2)
        return cls.of_sums(
            of_rows=np.where(varies, squares, 0.0),
            of_clusters=by_run(terms),
            of_clusters_squared=by_run(terms**2),
            freedom_by_sizes=1 / by_run(shares**2) - 1,
        )

    @classmethod
    @np.errstate(all="ignore")
    def of_rows(
        cls, influence: Floats, rows: Rows, clusters: Ints | None, sizes: Ints
    ) -> "DesignEffect":
        """Build the design effect of rows in clusters or with weights, over their effective size.

        Weights add to it where the heavy rows have the extreme influences.
        """
        if rows.weights is None:
            assert clusters is not None
            return cls.of(influence, clusters, sizes)
        effective = effective_sizes(rows, sizes)
        if rows.repeats is not None:
            return cls(
                inflation=np.ones(sizes.size), freedom=np.maximum(effective - 1, LEAST_FREEDOM)
            )
        run = np.arange(sizes.size).repeat(sizes)
        clusters = np.arange(run.size) if clusters is None else clusters
        shares = rows.weights / np.bincount(run, rows.weights)[run]
        centred = influence - np.bincount(run, shares * influence)[run]
        run_of_cluster = np.zeros(clusters.max() + 1, np.intp)
        run_of_cluster[clusters] = run
        leverages = np.bincount(clusters, shares)
        terms = np.bincount(clusters, shares * centred) ** 2 / np.maximum(1 - leverages, 1e-9)
        variances = np.bincount(run, shares * centred**2)
        varies = variances > 1e-20 * np.bincount(run, shares * influence**2)
        return cls.of_sums(
            of_rows=np.where(varies, variances / effective, 0.0),
            of_clusters=np.bincount(run_of_cluster, terms, sizes.size),
            of_clusters_squared=np.bincount(run_of_cluster, terms**2, sizes.size),
            freedom_by_sizes=1 / np.bincount(run_of_cluster, leverages**2, sizes.size) - 1,
        )

    @classmethod
    @np.errstate(all="ignore")
    def of_sums(
        cls,
        *,
        of_rows: Floats,
        of_clusters: Floats,
        of_clusters_squared: Floats,
        freedom_by_sizes: Floats | float,
    ) -> "DesignEffect":
        """Build the design effect from sums of the rows' squared influences and clusters' terms."""
        varies = of_rows > 0
        by_terms = np.where(varies, of_clusters**2 / of_clusters_squared, np.nan)
        return cls(
            inflation=np.where(varies, np.fmax(of_clusters / of_rows, 1), 1.0),
            freedom=np.maximum(np.fmin(freedom_by_sizes, by_terms), LEAST_FREEDOM),
        )

    @classmethod
    def of_share_up_to(
        cls, points: Floats, rows: Rows, clusters: Ints | None, sizes: Ints
    ) -> "DesignEffect":
        """Build the design effect on each run's distribution function at that run's point.

        A point that is NaN stands for the end of the run.

        Values that tie with the point may count or not, whichever shows the greater effect.
        """
        points = np.where(np.isnan(points), np.inf, points)
        with_ties, without = (
            cls.of_rows(influence_up_to(up_to, rows, sizes), rows, clusters, sizes)
            for up_to in (points, np.nextafter(points, -np.inf))
        )
        is_greater = np.flatnonzero(without.inflation > with_ties.inflation)
        with_ties.put(is_greater, without.take(is_greater))
        return with_ties

    def critical(self, normal_critical: float) -> Floats:
        """Return the critical value that replaces a normal one, to allow for the clusters.

        It multiplies the standard error of independent rows.
        """
        critical: Floats = t_critical(normal_critical, self.freedom) * np.sqrt(self.inflation)
        return critical


def joint_freedom(variances: Floats, freedoms: Floats) -> Floats:
    """Return Satterthwaite's degrees of freedom for sums of two variances, given as rows.

    Where those cannot be found, return the lesser of the two degrees of freedom.
    """
    shares = variances / variances.sum(axis=0)
    joint = 1 / (shares**2 / freedoms).sum(axis=0)
    is_known = np.isfinite(joint) & (freedoms.min(axis=0) > LEAST_FREEDOM)
    freedom: Floats = np.where(is_known, joint, freedoms.min(axis=0))
    return freedom


@np.errstate(all="ignore")
def influence_up_to(points: Floats, rows: Rows, sizes: Ints) -> Floats:
    """Return each row's influence on its run's distribution function at that run's point.

    The influences are right up to a factor.
    """
    points = np.where(np.isnan(points), np.inf, points)
    values = rows.values
    observed = rows.observed
    if observed is None:
        return (values <= points.repeat(sizes)).astype(float)
    influence = np.empty(values.size)
    for runs, _ in runs_as_rows(sizes):
        where = starts_of(sizes)[runs, None] + np.arange(sizes[runs[0]])
        table, places = LifeTable.with_places(rows.take(where), sizes[runs])
        curve = table.pooled
        survivors = curve.at_risk - curve.events
        is_read = (curve.times <= points[runs, None]) & (survivors > 0)
        weights = np.where(is_read, 1 / survivors, 0.0)
        expected = weights * per_row(curve.events, curve.at_risk)
        own = np.where(observed[where], reorder(weights, places), 0.0)
        influence[where] = own - table.while_at_risk(expected, rows.take(where), places)
    return influence

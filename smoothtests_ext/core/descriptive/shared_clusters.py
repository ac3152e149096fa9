"""This module finds what clusters with both labels do to the variance of a difference.

Their two parts are added before they are squared. So a level that they share cancels, and an
effect that varies between clusters counts in full.
"""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Floats
from ..batch.portions import Portions
from .design_effect import joint_freedom

# The labels can agree in every cluster by chance. So many pairs of rows are taken to disagree too.
_UNSEEN = 2


@dataclass(frozen=True, kw_only=True)
class SharedClusters:
    """This record says how the two arms' errors go together, in comparisons of one stratum."""

    correlation: Floats
    n_shared: Floats  # clusters that hold both labels
    n_pairs: Floats  # half of the rows in those clusters
    share_of_portions: Floats  # the number of clusters over that of their portions

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, portions: Portions, influence: Floats) -> "SharedClusters":
        """Correlate the clusters' sums of their rows' influences on their own arm's figure."""
        arms = 2 * portions.comparisons + portions.slots
        shares = portions.n_rows / np.bincount(arms, portions.n_rows)[arms]
        means = portions.means(influence)
        deviations = means - np.bincount(arms, shares * means)[arms]
        terms = np.where(shares < 1, shares * deviations / np.sqrt(1 - shares), 0.0)
        terms[np.abs(deviations) <= 1e-12 * np.abs(means)] = 0
        group, reference = (portions.by_cluster(terms * (portions.slots == at)) for at in (0, 1))
        scale = np.sqrt(portions.total(group**2) * portions.total(reference**2))
        n_shared = portions.n_clusters_among(portions.is_in_mixed_cluster)
        return cls(
            correlation=np.nan_to_num(portions.total(group * reference) / scale),
            n_shared=n_shared,
            n_pairs=portions.total(portions.n_rows * portions.is_in_mixed_cluster) / 2,
            share_of_portions=1 - n_shared / portions.n_portions,
        )

    @np.errstate(all="ignore")
    def factor(self, variances: Floats) -> Floats:
        """Return what the sum of the arms' variances, given as two rows, must be multiplied by."""
        likeness = 2 * np.sqrt(variances.prod(axis=0)) / variances.sum(axis=0)
        # Where the variances are unknown, take the worst case.
        likeness = np.where(np.isnan(likeness), self.correlation < 0, likeness)
        factor = 1 - self.correlation * likeness
        cautious: Floats = np.minimum(factor + _UNSEEN / self.n_pairs, np.maximum(factor, 1))
        return cautious

    def freedom(self, variances: Floats, freedoms: Floats) -> Floats:
        """Return the degrees of freedom of the difference, from those of the two arms."""
        apart = joint_freedom(variances, freedoms)
        together = np.maximum(apart * self.share_of_portions, freedoms.min(axis=0))
        return np.where(self.n_shared > 0, together, apart)

"""This module finds power from an observed error, for designs with no model to simulate."""

import math
from dataclasses import replace

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import log_choose
from ..core.batch.samples import Samples
from ..core.contract.abilities import HasInfluences
from ..core.contract.definition import Estimation
from ..core.contract.engine import run_tests
from ..core.descriptive.description import describe
from ..core.descriptive.outline import Outline
from ..core.estimation.inversion import accepted_shifts
from ..core.sandwich.regression import Regression
from ..core.smoothing.bandwidth import NORMAL_QUARTILE
from .formula_study import FormulaStudy
from .populations import judge_pilot, tied_share

# The error is read off the first of these intervals that is finite.
_ERROR_RATES = (0.05, 0.2, 0.4)
_SMALL_PILOT = 20
_SMALL_URN = 5
_UNLIKE_SIZES = 1.5  # the ratio of the two arms' mean numbers of rows in a cluster
_FEW_TIES = 0.01  # of the pairs within a group


class ErrorStudy(FormulaStudy):
    """This study takes the estimate over its error as Student's t; the error falls as 1/√size.

    A size counts what is independent: the clusters, or else the rows.
    """

    rests_on = "the observed standard error, as always with cluster= or covariates="

    def __init__(self, estimation: Estimation, freedom_share: float = 1.0) -> None:
        """Read the standard error off an observed comparison.

        The test's t has `freedom_share` of the usual degrees of freedom.
        """
        super().__init__(estimation.options)
        self._freedom_share = freedom_share
        samples: Samples = estimation.batch
        portions = samples.portions
        assert portions is not None
        n_group, n_reference = (float(sizes[0]) for sizes in samples.n_independent())
        self._n_observed = n_group + n_reference
        # Small urns, such as clusters with both labels, grow in number. Large ones grow in size.
        self._n_small_urns = int(np.count_nonzero(portions.urn_sizes < _SMALL_URN))
        self._n_fitted = 1 + portions.urn_sizes.size - self._n_small_urns
        if not portions.is_permuted[0]:
            self._n_small_urns += int(portions.n_clusters_among(portions.is_in_mixed_cluster)[0])
        if portions.fit is not None:
            self._n_fitted += int(portions.fit.rank[0])
        self._paired_ratio = n_reference / n_group if self._is_mostly_paired else None
        is_seen = (
            np.ones(samples.values.size, bool) if samples.observed is None else samples.observed
        )
        arms = [
            samples.values[is_seen & in_arm] for in_arm in (samples.in_group(), ~samples.in_group())
        ]
        self.warnings = [] if samples.values.size < _SMALL_PILOT else judge_pilot(arms)
        find = self._error_without_ties if tied_share(arms) > _FEW_TIES else self._error
        error = find(samples, estimation.outline)
        share = _share_of_the_group(estimation)
        self._unit_variances = (error**2 * share * n_group, error**2 * (1 - share) * n_reference)
        if self._n_observed < _SMALL_PILOT:
            self.warnings.append(
                f"The error is estimated from only {self._n_observed:.0f} "
                f"{self._options.design.words.counted}, so power and sample size are rough."
            )

    @property
    def _is_mostly_paired(self) -> bool:
        return 3 * self._n_small_urns > self._n_observed

    def _freedom(self, size: float) -> float:
        freedom = size * (1 - self._n_small_urns / self._n_observed) - self._n_fitted
        return max(freedom * self._freedom_share, 1)

    def _error_without_ties(self, samples: Samples, outline: Outline) -> float:
        """Return the standard error of tied data, after noise has parted the ties.

        Ties pin an interval's ends, so the noise smooths them, as a density estimate would.
        """
        deviation = float(outline.spread[0]) / (2 * NORMAL_QUARTILE)
        if not 0 < deviation < math.inf:
            raise SmoothTestError(
                "The middle half of the data is tied or infinite, so no error can be estimated "
                "for power. Simulate the test on a model of your own instead."
            )
        width = max(0.9 * deviation * samples.values.size**-0.2, float(outline.resolution[0]) / 3)
        noise = np.random.default_rng(0).normal(0, width, samples.values.size)
        parted = samples.with_values(samples.values + noise)
        error = self._error(parted, Outline.of_samples(parted, describe(parted)))
        return error / math.hypot(1, width / deviation)

    @np.errstate(all="ignore")
    def _error(self, samples: Samples, outline: Outline) -> float:
        options = replace(self._options, alternative="two-sided", method="auto", null_shift=0.0)
        outcome = run_tests(samples, options)
        for alpha in _ERROR_RATES:
            ends, _ = accepted_shifts(samples, options, outcome, outline, alpha)
            width = float(ends.high[0] - ends.low[0])
            if 0 < width < math.inf:
                critical = -scipy.special.stdtrit(self._freedom(self._n_observed), alpha / 2)
                return width / (2 * float(critical))
        raise SmoothTestError(
            "Power is planned from the width of the interval here, and these data give it none: "
            "they are too few or too tied, or their follow-up is too short. Use a larger pilot."
        )

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        side = self._options.side
        tail = alpha if side else alpha / 2
        if self._log_labellings(n_group, n_reference) < -math.log(tail) - 1e-9:
            return 0.0
        of_group, of_reference = self._unit_variances
        error = math.sqrt(of_group / n_group + of_reference / n_reference)
        mean = (shift - self._options.null_shift) / error
        return self._power_of_t(mean, self._freedom(n_group + n_reference), alpha)

    def _log_labellings(self, n_group: float, n_reference: float) -> float:
        if self._is_mostly_paired:
            return min(n_group, n_reference) * math.log(2)
        return float(log_choose(np.array(n_group + n_reference), np.array(n_group)))


@np.errstate(all="ignore")
def _share_of_the_group(estimation: Estimation) -> float:
    """Return the compared group's share of the estimate's variance.

    The arms' clusters are taken to vary alike, unless they differ much in size.
    """
    samples: Samples = estimation.batch
    portions = samples.portions
    assert portions is not None
    test = estimation.options.test
    n_group, n_reference = (float(counts[0]) for counts in samples.n_independent())
    if_alike = n_reference / (n_group + n_reference)
    sizes = samples.n_group.sum() / n_group, samples.n_reference.sum() / n_reference
    are_alike = max(sizes) < _UNLIKE_SIZES * min(sizes) or portions.is_in_mixed_cluster.any()
    if are_alike or not isinstance(test, HasInfluences):
        return if_alike
    influences = test.influences(samples, estimation.estimate, estimation.options)
    parts = Regression.of(portions).parts_of_error(portions.means(influences))
    of_group = portions.by_cluster(parts * (portions.slots == 0))
    share = float(np.sum(of_group**2) / np.sum(portions.by_cluster(parts) ** 2))
    return share if 0 < share < 1 else if_alike

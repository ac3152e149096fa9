"""This module tests a difference or ratio of two rates, by the score test.

The variance is taken at the likeliest rates that the null allows (Miettinen and Nurminen,
Statistics in Medicine 4, 1985), and z is corrected for skewness (Gart and Nam, Biometrics 44, 1988,
and 46, 1990), and a little for continuity.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.arrays import Bools, Floats
from ..batch.samples import Samples
from ..null.student import LEAST_FREEDOM, normal_deviate
from .arm_fit import ArmErrors, ArmWeights
from .contrast import AverageContrast, Form, nearer_to_zero

# Strata or covariates can foretell every outcome by chance. So many rows are taken to defy them.
_UNSEEN = 2
# Of one row's step. With none, coverage dips to 0.91 where a rate is near 0 or 1.
_CONTINUITY = 0.25
_ROUND_OFF = 1e-12


@dataclass(frozen=True, kw_only=True)
class Rates(AverageContrast):
    """This contrast holds two arms' rates, as if they were of so many independent rows.

    `rates` and `sizes` have a line for the groups and a line for the references.
    """

    rates: Floats
    sizes: Floats
    n_rows: Floats
    inflation: Floats | None = None  # in a design, the sandwich over the sizes' variance
    freedom: Floats | None = None  # of that, with clusters

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, samples: Samples, values: Floats, costs: Floats, form: Form) -> "Rates":
        """Compare the means of the given values, which are 1 and 0 or else pseudo-values.

        `costs` says for each arm how many of its rows tell as much as one that is never censored.
        """
        sizes = np.array([samples.total(samples.n_group), samples.total(samples.n_reference)])
        plain = cls(
            form=form,
            rates=_as_rates(samples.totals_by_arm(values) / sizes),
            sizes=sizes / costs,
            n_rows=samples.n_counted(),
        )
        return plain if samples.are_plain else plain.adjusted(samples, values, costs)

    def adjusted(self, samples: Samples, values: Floats, costs: Floats) -> "Rates":
        """Return the adjusted rates, at the sizes that give them their variance under the null."""
        weights = ArmWeights.of(samples)
        errors = ArmErrors(weights, values)
        rates = _as_rates(weights.averages(values))
        rows = weights.effective_rows()
        pooled = np.average(rates, axis=0, weights=rows)
        if_unadjusted = pooled * (1 - pooled) * (1 / rows).sum(axis=0) * self._for_small_samples
        adjusted = errors.variance_of_rows() / np.average(costs, axis=0, weights=rows)
        unseen = (
            (1 / rows).sum(axis=0)
            / self.n_rows
            * (_ROUND_OFF if self.form.is_classical else _UNSEEN)
        )
        share_left = np.where(if_unadjusted > 0, (adjusted + unseen) / (if_unadjusted + unseen), 1)
        found = replace(
            self,
            rates=rates,
            sizes=rows / costs / share_left,
            variance_removed=errors.regressed.variance_removed,
        )
        if self.form.is_classical and samples.portions is None and samples.observed is None:
            return found  # as in the test of Mantel and Haenszel
        binomial = (rates * (1 - rates) / found.sizes).sum(axis=0)
        inflation = np.where(binomial > 0, errors.variance / binomial, np.nan)
        # Where no arm's rows vary, they may be as alike as they can be.
        at_worst = (rows / weights.effective_portions()).max(axis=0)
        inflation = np.where(np.isnan(inflation), at_worst, np.maximum(inflation, _ROUND_OFF))
        if samples.rows.has_sampling_weights:
            gain = np.clip(inflation, errors.share_of_floor(), 1)
            found = replace(found, sizes=found.sizes / gain)
            inflation = inflation / gain
        if samples.portion_numbers is None and not samples.rows.has_sampling_weights:
            return replace(found, inflation=inflation)
        by_sizes = weights.effective_portions().sum(axis=0) - 2
        freedom = np.where(binomial > 0, errors.freedom(), np.maximum(by_sizes, LEAST_FREEDOM))
        return replace(found, inflation=inflation, freedom=freedom)

    @property
    def _for_small_samples(self) -> Floats:
        factor: Floats = self.n_rows / (self.n_rows - 1)
        return factor

    @property
    def _gap(self) -> Floats:
        gap = self.rates[0] - self.rates[1]
        return np.where(np.abs(gap) < _ROUND_OFF * self.rates[1], 0.0, gap)

    @property
    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        return np.log1p(self._gap / self.rates[1]) if self.form.is_ratio else self._gap

    @property
    def has_evidence(self) -> Bools:
        has_evidence: Bools = (self.rates.max(axis=0) > 0) & (self.rates.min(axis=0) < 1)
        return has_evidence

    @property
    def rough_error(self) -> Floats:
        rates = (self.rates * self.sizes + 1) / (self.sizes + 2)
        variances = rates * (1 - rates) / self.sizes
        error: Floats = np.sqrt(
            (variances / rates**2 if self.form.is_ratio else variances).sum(axis=0)
        )
        return error

    @np.errstate(all="ignore")
    def zvalues(self, nulls: Floats | float) -> Floats:
        if self.form.is_ratio:
            factor = np.exp(nulls)
            gap = self._gap - np.expm1(nulls) * self.rates[1]
            group, reference = self._likeliest_at_ratio(factor)
        else:
            factor = np.ones(1)
            gap = self._gap - nulls
            group, reference = self._likeliest_at_difference(nulls)
        of_group = group * (1 - group) / self.sizes[0]
        of_reference = factor**2 * reference * (1 - reference) / self.sizes[1]
        variance = (of_group + of_reference) * self._for_small_samples
        third = of_group * (1 - 2 * group) / self.sizes[0]
        third -= factor * of_reference * (1 - 2 * reference) / self.sizes[1]
        if not self.form.is_classical:
            step = of_group / self.sizes[0] + factor * of_reference / self.sizes[1]
            step = np.nan_to_num(step / (of_group + of_reference))
            gap = gap - np.clip(gap, -_CONTINUITY * step, _CONTINUITY * step)
        score = np.nan_to_num(gap / np.sqrt(variance), posinf=1e6, neginf=-1e6)
        bend = 0.0 if self.form.is_classical else np.nan_to_num(third / variance**1.5 / 6)
        zvalues = _straightened(score, bend)
        if self.inflation is None:
            return zvalues
        # A few clusters can agree by chance, so z never exceeds that of independent rows.
        root = np.sqrt(self.inflation)
        by_sandwich = _straightened(score / root, bend * root)
        if self.freedom is not None:
            by_sandwich = normal_deviate(by_sandwich, self.freedom)
        return nearer_to_zero(zvalues, by_sandwich)

    def _likeliest_at_difference(self, difference: Floats | float) -> tuple[Floats, Floats]:
        """Return the likeliest two rates that differ by so much, from the root of a cubic."""
        first, second = self.rates
        share = self.sizes[0] / self.sizes.sum(axis=0)
        pooled = share * first + (1 - share) * second
        square = -(1 + pooled + difference * (1 + share))
        linear = pooled + difference * (1 + share * (2 * first + difference))
        constant = -share * first * difference * (1 + difference)
        radius = np.sqrt(np.maximum(square**2 / 9 - linear / 3, 0))
        height = square**3 / 27 - square * linear / 6 + constant / 2
        angle = np.arccos(np.clip(np.nan_to_num(height / radius**3), -1, 1))
        group = 2 * radius * np.cos((np.pi + angle) / 3) - square / 3
        group = np.where(difference == 0, pooled, group)
        group = np.clip(group, np.maximum(difference, 0), np.minimum(1 + difference, 1))
        return group, np.clip(group - difference, 0, 1)

    def _likeliest_at_ratio(self, ratio: Floats | float) -> tuple[Floats, Floats]:
        """Return the likeliest two rates that have that ratio, from the root of a quadratic."""
        of_group, of_reference = self.rates * self.sizes
        n_yes = of_group + of_reference
        linear = ratio * (self.sizes[0] + of_reference) + self.sizes[1] + of_group
        under_root = np.maximum(linear**2 - 4 * ratio * self.sizes.sum(axis=0) * n_yes, 0)
        reference = np.minimum(2 * n_yes / (linear + np.sqrt(under_root)), 1)
        return np.minimum(ratio * reference, 1), reference


def _as_rates(averages: Floats) -> Floats:
    """Return averages as rates. Round-off, or a straight line's weights, can pass 0 or 1."""
    return np.where(averages < _ROUND_OFF, 0.0, np.where(averages > 1 - _ROUND_OFF, 1.0, averages))


def _straightened(score: Floats, bend: Floats | float) -> Floats:
    """Return the z for which z + bend · (z² − 1) is the score, but never on its other side."""
    moved = score + bend
    zvalues = 2 * moved / (1 + np.sqrt(np.maximum(1 + 4 * bend * moved, 0)))
    return np.where(zvalues * score > 0, zvalues, 0.0)

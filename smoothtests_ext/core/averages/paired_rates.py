"""This module tests a difference or ratio of two rates within pairs, by the score test.

At no difference it is McNemar's test. The likeliest cells under other nulls are from Tango
(Statistics in Medicine 17, 1998), and from Tang, Tang and Chan (Statistics in Medicine 22, 2003).
"""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats
from ..batch.samples import Samples
from .contrast import Form
from .rates import Rates


@dataclass(frozen=True, kw_only=True)
class PairedRates(Rates):
    """This contrast holds two rates of the same subjects, with the share that has a yes in both."""

    both: Floats

    @classmethod
    def of_pairs(cls, samples: Samples, form: Form) -> "PairedRates":
        """Count the pairs of a batch that has a cell for each."""
        group, reference = samples.values.reshape(-1, 2).T
        n_pairs = samples.n_strata().astype(float)
        return cls(
            form=form,
            rates=np.array([samples.total(group), samples.total(reference)]) / n_pairs,
            sizes=np.array([n_pairs, n_pairs]),
            n_rows=2 * n_pairs,
            both=samples.total(group * reference) / n_pairs,
        )

    @property
    def has_evidence(self) -> Bools:
        has_evidence: Bools = (self.rates.sum(axis=0) - 2 * self.both) * self.n_rows > 1
        return has_evidence

    @np.errstate(all="ignore")
    def zvalues(self, nulls: Floats | float) -> Floats:
        n_pairs = self.sizes[0]
        group_only, reference_only = self.rates - self.both
        if self.form.is_ratio:
            ratio = np.exp(nulls)
            either = self.both + group_only + reference_only
            linear = self.rates[1] * ratio**2 - either - reference_only
            likeliest = _larger_root(1 + ratio, linear, reference_only * (1 - ratio) * either)
            variance = (1 + ratio) * likeliest + either * (ratio - 1)
            gap = self._gap - np.expm1(nulls) * self.rates[1]
        else:
            linear = (2 - self._gap) * nulls - group_only - reference_only
            likeliest = _larger_root(2.0, linear, -reference_only * nulls * (1 - nulls))
            variance = 2 * likeliest + nulls * (1 - nulls)
            gap = self._gap - nulls
        errors = np.sqrt(np.maximum(variance, 0) / (n_pairs - (not self.form.is_classical)))
        zvalues: Floats = np.nan_to_num(gap / errors, posinf=1e6, neginf=-1e6)
        return zvalues


def _larger_root(square: Floats | float, linear: Floats, constant: Floats) -> Floats:
    spread = np.sqrt(np.maximum(linear**2 - 4 * square * constant, 0))
    # The two forms are equal, and each avoids the other's cancellation.
    root: Floats = np.where(
        linear > 0, -2 * constant / (linear + spread), (spread - linear) / (2 * square)
    )
    return root

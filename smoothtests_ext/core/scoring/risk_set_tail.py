"""This module turns two arms' sums over risk sets into an outcome."""

import numpy as np

from ..batch.samples import Samples
from ..contract.abilities import SumsRiskSets
from ..contract.definition import Options
from ..contract.outcome import Outcome
from ..survival.life_table import LifeTable
from ..survival.risk_set_sums import RiskSetSums
from .tails import fill_normal_tail

HELD_BACK_TAIL = "normal or chi-square tail over the risk sets, held back where few events skew it"
NO_VARIANCE = 1e-12  # in events


def fill_from_risk_sets(
    outcome: Outcome, samples: Samples, test: SumsRiskSets, options: Options
) -> None:
    """Fill in the classical z, or by default one that is held back where few events skew it."""
    blocks = list(samples.blocks())
    sums = RiskSetSums.join([test.sums_of(LifeTable.of(block)) for block in blocks])
    in_order = np.argsort(np.concatenate([block.cells for block in blocks]))
    sums = sums.take(in_order).added_up(samples.owner)
    outcome.statistic[:] = sums.expected[:, 0] - sums.observed[:, 0]
    variance = sums.covariance_for(options.method)[:, 0, 0]
    variance = np.where(variance > NO_VARIANCE, variance, 0.0)
    method = "asymptotic" if options.method == "asymptotic" else "approximate"
    fill_normal_tail(outcome, outcome.statistic, variance, method)

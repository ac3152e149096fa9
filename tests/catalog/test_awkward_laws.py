"""Every test keeps its level on every awkward law: a quick set of examples/measure/awkward.py."""

import sys

import numpy as np
import pytest
from oracles import ROOT, quietly
from scipy import stats

sys.path.append(str(ROOT / "examples" / "measure"))
from awkward import LAWS, TESTS, null_pvalues

RUNS = 1500


@quietly
@pytest.mark.parametrize("sizes", [(8, 200), (30, 30)], ids=str)
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", TESTS)
def test_two_samples_of_one_law_are_seldom_rejected(rng, name, law, sizes):
    pvalues = null_pvalues(name, law, sizes, RUNS, rng)
    # Eight zeros have no ratio of means.
    assert pvalues.isna().mean() <= (0.003 if name in ("rmst", "mean") else 0)
    for alpha, most in ((0.05, 0.055), (0.001, 0.002)):
        assert np.sum(pvalues <= alpha) <= stats.binom.isf(0.001, RUNS, most)


@quietly
def test_a_far_quantile_beside_a_slow_mode(rng):
    assert np.mean(null_pvalues("quantile, 0.95", "3% slow", (500, 500), 3000, rng) <= 0.05) < 0.06

"""The one builder of risk sets."""

import numpy as np
import pytest
from pytest import approx
from statsmodels.duration.survfunc import SurvfuncRight

from smoothtests_ext.core.batch.rows import Rows
from smoothtests_ext.core.survival.life_table import LifeTable, curve_of


def drawn_rows(rng, shape, *, weighted, late):
    times = np.sort(rng.integers(2, 15, shape), axis=-1).astype(float)
    return Rows(
        values=times,
        observed=rng.random(shape) < 0.7,
        weights=rng.lognormal(-3, 1, shape) if weighted else None,
        entries=np.floor(2 * times * rng.random(shape)) / 2 if late else None,
    )


@pytest.mark.parametrize("n_arms", [1, 2, 4])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("late", [False, True])
def test_the_counts_are_those_of_the_definition(rng, n_arms, weighted, late):
    rows = drawn_rows(rng, (3, 40), weighted=weighted, late=late)
    arms = rng.integers(n_arms, size=(3, 40))
    table = LifeTable.of_sorted(rows, arms, n_arms)
    members = [arms == arm for arm in range(n_arms)]
    for curve, is_member in zip([*table.arms, table.pooled], [*members, arms >= 0], strict=True):
        weights = (is_member * (rows.weights if weighted else 1))[:, :, None]
        times, own = curve.times[:, None], rows.values[:, :, None]
        has_entered = rows.entries[:, :, None] < times if late else True
        leaves = weights * (own == times)
        assert curve.at_risk == approx((weights * has_entered * (own >= times)).sum(axis=1))
        assert curve.events == approx((leaves * rows.observed[:, :, None]).sum(axis=1))
        assert curve.censored == approx((leaves * ~rows.observed[:, :, None]).sum(axis=1))
    places = table.places_of(rows)
    assert np.array_equal(np.take_along_axis(table.pooled.times, places, axis=1), rows.values)


@pytest.mark.parametrize(("weighted", "late"), [(True, False), (False, True), (True, True)])
def test_the_curve_is_that_of_statsmodels(rng, weighted, late):
    rows = drawn_rows(rng, 200, weighted=weighted, late=late).take(rng.permutation(200))
    # statsmodels has a row at risk at its very entry, and R only after it.
    entries = rows.entries + 0.01 if late else None
    theirs = SurvfuncRight(rows.values, rows.observed, entry=entries, freq_weights=rows.weights)
    curve = curve_of(rows)
    assert curve.survival[curve.events > 0] == approx(theirs.surv_prob, abs=1e-12)


def test_a_curve_of_weighted_late_rows_ends_at_exactly_zero_or_at_its_last_time():
    times, weights = np.array([3.0, 5, 9]), np.array([0.1, 0.2, 0.7])
    for last_dies, end in ((True, np.inf), (False, 9)):
        observed = np.array([True, False, last_dies])
        curve = curve_of(Rows(values=times, observed=observed, weights=weights, entries=times - 4))
        assert curve.end_of_follow_up().tolist() == [end]
        assert (curve.survival[0, -1] == 0) == last_dies

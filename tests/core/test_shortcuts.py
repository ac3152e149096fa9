"""Each quick route gives what the plain one does."""

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, quietly
from pytest import approx

from smoothtests_ext import SmoothTestError, load_dataset, quantile_test, sign_test
from smoothtests_ext.analysis.tables import table_rows
from smoothtests_ext.basics import progress
from smoothtests_ext.core.batch import samples
from smoothtests_ext.core.batch.order_statistics import NearQuantile
from smoothtests_ext.core.several.cumulants import _skew
from smoothtests_ext.power import simulation


@quietly
@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize("options", [{}, {"method": "asymptotic", "alternative": "less"}], ids=str)
def test_all_labels_at_once_give_each_labels_own_row(rng, draw, options, monkeypatch):
    frame = pd.DataFrame({"y": DRAWS[draw](rng, 400), "label": rng.geometric(0.15, 400)})
    frame["site"] = rng.integers(2, size=400)
    frame.loc[:3, "site"] = [2, 3, 3, 4]
    frame["y"] = frame["y"].mask(frame.index % 23 == 5)
    frame["label"] = frame["label"].mask(frame.index % 31 == 7)
    options = {"per": "site", "pairs": "rest", "test": "brunner-munzel", **options}
    monkeypatch.setattr(table_rows.TableData, "_layouts", None)  # so the quick route must serve
    quick = frame.smoothtest.compare("y", "label", **options)
    monkeypatch.undo()
    monkeypatch.setattr(table_rows, "ranks_all_arms", lambda *_: False)
    plain = frame.smoothtest.compare("y", "label", **options)
    pd.testing.assert_frame_equal(quick.summary_frame(), plain.summary_frame(), rtol=1e-9)
    assert repr(quick) == repr(plain)


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize("level", [0.0001, 0.5, 0.95])
def test_values_near_a_quantile_are_indexed_like_sorted_ones(rng, draw, level):
    groups = [DRAWS[draw](rng, size) for size in (70_000, 3)]
    ordered = np.concatenate([np.sort(group) for group in groups])
    found = NearQuantile(groups, level)
    near = np.r_[(int(level * 70_000) + np.arange(-300, 300)).clip(0), 70_000, 70_002]
    assert (found[near] == ordered[near]).all()
    assert "_all" not in vars(found)
    everywhere = np.arange(ordered.size)
    assert (found[everywhere] == ordered).all()


@pytest.mark.parametrize("shift", [0.02, 1])
def test_a_large_quantile_test_is_that_of_sorted_values(rng, shift, monkeypatch):
    x, y = rng.normal([[shift], [0]], size=(2, 40_000))
    selected = quantile_test(x, y, q=0.9)
    figures = selected.zvalue, selected.conf_int()
    monkeypatch.setattr(samples, "_FEWEST_TO_SELECT", np.inf)
    in_order = quantile_test(x, y, q=0.9)
    assert figures == (in_order.zvalue, in_order.conf_int())


@quietly
@pytest.mark.parametrize("n_pairs", [9, 30, 80])
def test_a_table_of_sign_tests_has_the_single_results(rng, n_pairs):
    values = rng.normal([[0], [0.4]], size=(6, 2, n_pairs))
    values[:2] = values[:2].round(1)
    site, arm, who = np.indices(values.shape).reshape(3, -1)
    frame = pd.DataFrame({"y": values.ravel(), "site": site, "arm": arm, "id": who})
    table = frame.smoothtest.compare("y", "arm", per="site", subject="id", conf_int=True)
    singles = [sign_test(after, before) for before, after in values]
    expected = [[one.pvalue, *one.conf_int()] for one in singles]
    assert table[["pvalue", "ci_low", "ci_high"]].to_numpy() == approx(np.array(expected))


@pytest.mark.parametrize("shape", [(30, 3), (7, 6)])
def test_both_routes_to_the_skew_contract_the_whole_tensor(rng, shape):
    vectors = rng.normal(size=shape)
    weights = rng.normal(size=shape[0])
    third = np.einsum("n,ni,nj,nk->ijk", weights, vectors, vectors, vectors)
    assert _skew(vectors, weights) == approx(
        4 * np.sum(third**2) + 6 * np.sum(np.trace(third) ** 2)
    )


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_the_drawn_power_is_near_the_simulated_one(veteran, alternative):
    result = veteran.smoothtest.wilcoxon(
        "time", "trt", event="status", reference=1, alternative=alternative
    )
    shifts, drawn = (one[1::3] for one in result.plot("power").lines[0].get_data())
    assert drawn == approx(result.power(shifts), abs=0.03)


@quietly
def test_a_curve_with_steps_is_simulated_at_every_shift(rng):
    result = quantile_test(*rng.lognormal(size=(2, 40)), q=0.9, alternative="greater")
    shifts, drawn = (one[1::5] for one in result.plot("power").lines[0].get_data())
    assert drawn == approx(result.power(shifts), abs=1e-9)


def test_a_search_for_a_large_size_simulates_once(monkeypatch):
    calls = []
    studies = simulation._studies
    monkeypatch.setattr(simulation, "_studies", lambda *given: calls.append(1) or studies(*given))
    colon = load_dataset("colon").query("rx != 'Lev'")
    result = colon.smoothtest.wilcoxon("time", "rx", event="status")
    sizes = result.sample_size(200)
    assert len(calls) <= 2
    assert result.power(200, sizes=sizes) == approx(0.81, abs=0.01)


def test_long_resampling_shows_its_progress_unless_a_table_is_told_not_to(
    teeth, monkeypatch, capsys
):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    options = {"method": "monte-carlo", "n_resamples": 5000}
    for name, by in (("median", "supp"), ("omnibus", "dose"), ("trend", "dose")):
        getattr(teeth.smoothtest, name)("len", by, **options)
        assert "5000/5000" in capsys.readouterr().err
    teeth.smoothtest.compare("len", "dose", progress=False, **options)
    assert not capsys.readouterr().err


def test_a_box_plot_of_thousands_of_labels_is_refused(rng):
    frame = pd.DataFrame({"y": rng.normal(size=6000), "label": np.arange(6000) % 2000})
    table = frame.smoothtest.compare("y", "label", pairs="rest", test="brunner-munzel")
    with pytest.raises(SmoothTestError, match=r"2,000 groups.*volcano"):
        table.plot(kind="box")

"""Arguments that are odd but valid, and requests that are too large."""

import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from oracles import long_frame, quietly
from pytest import approx
from scipy import stats
from statsmodels.stats.multitest import multitest_alias

from smoothtests_ext import (
    SmoothedWilcoxonPower,
    SmoothTestError,
    SmoothTestWarning,
    load_dataset,
    median_test,
)


@pytest.mark.skipif(not hasattr(stats, "exp"), reason="needs SciPy's new distributions")
def test_a_transformed_distribution():
    new, classic = map(SmoothedWilcoxonPower, (stats.exp(stats.Normal()), stats.lognorm(1)))
    assert new.power(0.5, 40) == approx(classic.power(0.5, 40))


@pytest.mark.parametrize("p_adjust", sorted(set(multitest_alias.values()) & set(multitest_alias)))
def test_every_adjustment_takes_a_p_that_underflows(rng, p_adjust):
    site, arm, _ = np.indices((4, 2, 2000)).reshape(3, -1)
    frame = pd.DataFrame({"site": site, "arm": arm, "y": rng.random(site.size) + arm * (site == 0)})
    table = frame.smoothtest.compare("y", "arm", per="site", p_adjust=p_adjust)
    assert table.pvalue[0] == 0
    assert table.pvalue_adj[0] < 1e-100
    assert table.pvalue_adj.between(0, 1).all()


def test_hommel_refuses_a_huge_family():
    frame = pd.DataFrame({"site": np.arange(200_000), "arm": [0, 1] * 100_000, "y": 1.0})
    with pytest.raises(SmoothTestError, match="100,000 rows"):
        frame.smoothtest.compare("y", "arm", per="site", p_adjust="hommel")


@pytest.mark.parametrize("method", ["asymptotic", "simulation"])
def test_a_billion_pairs_are_refused_before_they_are_built(rng, method):
    frame = long_frame(*rng.normal(size=(2, 20)), pair=np.arange(40) % 20)
    result = frame.smoothtest.median("y", "arm", strata="pair")
    with pytest.raises(SmoothTestError, match="limit"):
        result.power(1, sizes=(10**9, 10**9), method=method)
    assert result.power(1, sizes=(10**9, 10**9), n_simulations=50) == 1


@quietly
def test_many_labels_in_many_strata_are_counted_in_batches():
    # No stratum holds two labels, so all the work is in finding that out.
    frame = pd.DataFrame({"id": np.arange(141 * 2000), "y": 1.0}).eval("arm = id % 141")
    tracemalloc.start()
    table = frame.smoothtest.compare("y", "arm", strata="id")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(table) == 9870
    assert peak < 8 * 9870 * 2000  # one integer for each pair and stratum


def test_a_plan_keeps_its_own_pilot(rng):
    pilot = rng.normal(size=50)
    plan = SmoothedWilcoxonPower(pilot)
    before = SmoothedWilcoxonPower(pilot.copy()).power(0.5, 30)
    pilot *= 10
    assert pickle.loads(pickle.dumps(plan)).power(0.5, 30) == plan.power(0.5, 30) == before


def test_a_list_is_a_seed(rng):
    y, x = rng.normal(size=(2, 20))
    pvalues = [
        median_test(y, x, method="monte-carlo", rng=s).pvalue for s in ([1, 2], (1, 2), [1, 3])
    ]
    assert pvalues[0] == pvalues[1] != pvalues[2]
    with pytest.raises(SmoothTestError, match="rng must be"):
        median_test(y, x, rng=[1, -2])


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float[pyarrow]"])
def test_a_reference_among_single_precision_labels(dtype):
    frame = pd.DataFrame({"y": range(8), "dose": pd.Series([0.05] * 4 + [0.1] * 4, dtype=dtype)})
    for labelled in (frame, frame.astype({"dose": "category"})):
        assert labelled.smoothtest.median("y", "dose", reference=0.1).estimate == -4


def test_progress_as_a_numpy_bool_or_with_no_stderr(teeth, monkeypatch):
    expected = teeth.smoothtest.compare("len", "dose", progress=np.False_).pvalue
    monkeypatch.setattr(sys, "stderr", None)
    assert teeth.smoothtest.compare("len", "dose", progress=True).pvalue.equals(expected)


def test_extra_text_joins_the_notes():
    summary = median_test([4, 5], [1, 2, 3]).summary()
    summary.add_extra_txt(["mine"])
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert "mine" in text
        assert "cannot reject" in text


@quietly
def test_rows_without_a_per_key_count_as_dropped():
    penguins = load_dataset("penguins")
    text = penguins.smoothtest.compare("body_mass_g", "species", per="sex").summary().as_text()
    assert "Rows dropped   11 that lack a per key\n" in text
    with pytest.raises(SmoothTestError, match="per="):
        penguins.smoothtest.compare("body_mass_g", by=["species", "sex"])


@pytest.mark.parametrize("name", ["len ", "LEN", "\ufefflen"])
def test_a_column_spelt_a_little_otherwise(teeth, name):
    renamed = teeth.rename(columns={"len": name})
    with pytest.warns(SmoothTestWarning, match="was used") as caught:
        result = renamed.smoothtest.median("len", "supp")
    assert repr(name) in str(caught[0].message)
    assert result.pvalue == teeth.smoothtest.median("len", "supp").pvalue
    with pytest.raises(SmoothTestError, match="Did you mean"):
        renamed.assign(Len=1).smoothtest.median("len", "supp")


def test_full_width_letters_make_no_other_label(teeth):
    mixed = teeth.assign(supp=teeth["supp"].mask(teeth.index < 9, "ＶＣ"))
    result = mixed.smoothtest.median("len", "supp", reference="ＶＣ")
    assert (result.reference, result.n_reference) == ("VC", 30)
    assert any("merged: 'VC'" in note for note in result.notes)
    alone = teeth.replace({"supp": {"VC": "ＶＣ", "OJ": "m²"}}).smoothtest.median("len", "supp")
    assert {alone.group, alone.reference} == {"ＶＣ", "m²"}

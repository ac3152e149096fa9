"""Tables with a column a gene: each row must equal its single call."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from oracles import quietly, scores, sparse_tail
from pandera.errors import SchemaError, SchemaErrors
from pytest import approx
from scipy import sparse, stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, wilcoxon_test

FIGURES = [
    *("n_group", "n_reference", "n_dropped", "median_group", "median_reference"),
    *("prob_superior", "statistic", "zvalue", "bandwidth"),
]
# There a saddlepoint divides by a small root, and so magnifies round-off to about 1e-7.
NEAR_THE_MEAN = 1e-6


def mixed_frame():
    rng = np.random.default_rng(0)
    gaps = np.where(rng.random(40) < 0.2, np.nan, rng.normal(size=40))
    counts = rng.poisson(0.7, 40)
    columns = {
        "float": rng.normal(size=40),
        "single": rng.normal(size=40).astype("float32"),
        "gaps": gaps,
        "whole": counts,
        "flag": counts > 0,
        "huge": 2**60 + rng.permutation(40),
        "nullable": pd.array(gaps, dtype="Float64"),
        "text": counts.astype(str),
        "sparse": pd.arrays.SparseArray(counts),
        "sparse ones": pd.arrays.SparseArray(counts * 1.0, fill_value=1.0),
        "sparse gaps": pd.arrays.SparseArray(gaps.round()),
        "sparse huge": pd.arrays.SparseArray(2**60 + counts, fill_value=2**60),
        7: rng.normal(size=40),
    }
    return pd.DataFrame(columns | {"arm": [*"ab"] * 20}), list(columns)


@pytest.mark.filterwarnings("ignore:Sparse columns whose fill value is NaN")
def test_columns_read_together_equal_those_read_alone():
    frame, keys = mixed_frame()
    table = frame.smoothtest.compare(keys, "arm", test="wilcoxon").summary_frame()
    for key, (_, row) in zip(keys, table.iterrows(), strict=True):
        alone = frame.smoothtest.wilcoxon(key, "arm").summary_frame().iloc[0]
        assert row["variable"] == key
        names = [*FIGURES, "pvalue"]
        assert row[names].tolist() == approx(alone[names].tolist(), rel=1e-9), key
    assert table["notes"].str.contains("holds text").tolist() == [key == "text" for key in keys]


@pytest.mark.parametrize("key", ["gaps", "nullable", "sparse gaps"])
def test_pandera_names_the_column_of_a_block_that_has_gaps(key):
    frame, _ = mixed_frame()
    with pytest.raises(SmoothTestError, match=f"Column '{key}' has .* missing") as caught:
        frame.smoothtest.compare(["float", "sparse", key], "arm", nan_policy="raise")
    assert isinstance(caught.value.__cause__, SchemaError | SchemaErrors)


def test_a_negative_time_is_noted_in_its_own_row():
    frame, _ = mixed_frame()
    table = frame.assign(died=1).smoothtest.compare(["whole", "float"], "arm", event=["died"] * 2)
    assert table.summary_frame()["notes"].str.contains("negative times").tolist() == [False, True]


def test_zeros_that_pandas_took_for_gaps_are_warned_of():
    frame, _ = mixed_frame()
    lost = frame[["whole", "float"]].replace(0, np.nan).astype(pd.SparseDtype(float))
    with pytest.warns(SmoothTestWarning, match=r"fillna\(0\)"):
        lost.smoothtest.compare(["whole", "float"], frame["arm"])
    mended = lost.fillna(0).smoothtest.compare(["whole", "float"], frame["arm"])
    assert mended.pvalue.equals(frame.smoothtest.compare(["whole", "float"], "arm").pvalue)


def cells(rng, n=1500):
    """Columns of every kind that is tallied, and one with gaps, which is not."""

    def thinned(values, share):
        return values * (rng.random(n) < share)

    arm = rng.choice([*"abcd"], n, p=[0.6, 0.3, 0.096, 0.004])
    columns = {
        "marker": thinned(rng.lognormal(size=n), np.where(arm == "b", 0.4, 0.15)),
        "rare": thinned(rng.lognormal(size=n), 0.01),
        "silent": np.zeros(n),
        "counts": thinned(rng.poisson(2.0, n), 0.3),
        "signed": thinned(rng.normal(size=n), 0.45),
        "round-off": thinned(rng.integers(575, 590, n) / 10 - rng.integers(570, 575, n) / 10, 0.4),
        "infinite": np.where(rng.random(n) < 0.03, np.inf, thinned(rng.lognormal(size=n), 0.2)),
        "spreads": rng.normal(size=n) * np.where(arm == "b", 4, 1),
        "gaps": np.where(rng.random(n) < 0.1, np.nan, thinned(rng.lognormal(size=n), 0.2)),
    }
    labels = {"arm": np.where(rng.random(n) < 0.02, None, arm), "site": rng.integers(2, size=n)}
    return pd.DataFrame(columns), pd.DataFrame(labels)


@quietly
@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ({"pairs": "rest"}, {}),
        ({"reference": "a"}, {"alternative": "less"}),
        ({"pairs": "rest", "per": "site"}, {"method": "published"}),
    ],
)
def test_a_tallied_row_equals_its_single_call(test, rng, layout, options, monkeypatch):
    monkeypatch.setattr("smoothtests_ext.analysis.tables.tallied_rows._FEWEST_VALUES_A_TURN", 0)
    values, labels = cells(rng)
    frame = values.join(labels)
    stored = values.astype(pd.SparseDtype(float, 0)).join(labels)
    tables = [
        given.smoothtest.compare(list(values), "arm", test=test, **layout, **options)
        for given in (stored, frame)
    ]
    rows = tables[0].summary_frame()
    dense, others = tables[1].summary_frame(), rows.columns.drop(["pvalue", "pvalue_adj"])
    pd.testing.assert_frame_equal(rows, dense, rtol=NEAR_THE_MEAN)
    pd.testing.assert_frame_equal(rows[others], dense[others], rtol=1e-9)
    for at, row in rows.iterrows():
        part = frame[frame["site"] == row["site"]] if "per" in layout else frame
        arm = part["arm"].where(part["arm"].isna() | (part["arm"] == row["group"]), "rest")
        if row["reference"] != "rest":
            part = part[part["arm"].isna() | part["arm"].isin([row["group"], "a"])]
            arm = part["arm"]
        run = getattr(part.smoothtest, test)
        if row["n_group"]:
            alone = run(row["variable"], arm, reference=row["reference"], **options)
            expected = [getattr(alone, name) for name in FIGURES]
            assert row["method"] == alone.method
            assert row[FIGURES].tolist() == approx(expected, rel=1e-8, abs=1e-12), row
            assert row["pvalue"] == approx(alone.pvalue, rel=NEAR_THE_MEAN, abs=0), row
            assert tables[0][at].pvalue == alone.pvalue
    assert rows["notes"].str.contains("spread")[rows["variable"] == "spreads"].any()


@quietly
def test_tallied_notes_are_those_of_the_plain_route(test, rng, monkeypatch):
    values, labels = cells(rng)
    labels.loc[labels["arm"] == "d", "site"] = 1
    labels.loc[0, ["arm", "site"]] = "d", 1
    tables = []
    for fewest in (0, np.inf):
        monkeypatch.setattr(
            "smoothtests_ext.analysis.tables.tallied_rows._FEWEST_VALUES_A_TURN", fewest
        )
        table = values.join(labels).smoothtest.compare(
            list(values), "arm", test=test, pairs="rest", per="site"
        )
        tables.append(table.summary_frame())
    assert tables[0]["pvalue"].isna().sum() == values.shape[1]
    pd.testing.assert_frame_equal(*tables, rtol=1e-8)


def genes(rng, n_cells, n_genes, density):
    matrix = sparse.random(n_cells, n_genes, density, "csc", random_state=rng)
    return pd.DataFrame.sparse.from_spmatrix(matrix).fillna(0), matrix


def test_classical_limit_of_a_sparse_table_is_scipys(rng):
    frame, matrix = genes(rng, 3000, 12, 0.14)
    cluster = pd.Series(rng.integers(3, size=3000))
    table = frame.smoothtest.compare(
        frame.columns, cluster, test="wilcoxon", pairs="rest", bandwidth=1e-12, method="asymptotic"
    ).summary_frame()
    for label, rows in table.groupby("group"):
        sides = (matrix.toarray()[where] for where in (cluster == label, cluster != label))
        peer = stats.mannwhitneyu(*sides, use_continuity=False)
        assert rows["pvalue"].tolist() == approx(peer.pvalue, rel=1e-9)
        assert rows["statistic"].tolist() == approx(peer.statistic)


@pytest.mark.parametrize("options", [{"pairs": "rest"}, {"test": "brunner-munzel"}])
def test_a_sparse_frame_is_never_dense_as_a_whole(rng, options):
    frame, _ = genes(rng, 50_000, 200, 0.002)
    cluster, whole = pd.Series(rng.integers(2, size=50_000)), 8 * 50_000 * 200
    frame.smoothtest.compare([0, 1], cluster, p_adjust=None, **options)  # imports
    tracemalloc.start()
    frame.smoothtest.compare(frame.columns, cluster, p_adjust=None, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < whole / 2


def test_a_table_keeps_its_own_copy_of_sparse_data(rng):
    frame, _ = genes(rng, 2000, 12, 0.1)
    table = frame.smoothtest.compare(frame.columns, pd.Series([0, 1] * 1000), test="wilcoxon")
    frame[3].array.sp_values[:] = 1
    assert table[3].pvalue == approx(table.pvalue[3], rel=1e-9)


def test_summary_of_sparse_columns_says_which_group_is_higher(rng, capsys):
    frame, _ = genes(rng, 2000, 50, 0.1)
    table = frame.smoothtest.compare(frame.columns, pd.Series([0, 1] * 1000), progress=True)
    best = table.summary_frame().nsmallest(1, "pvalue").iloc[0]
    assert f"{best['prob_superior']:.3f}" in table.summary().as_text().split("P(superior)")[1]
    assert "50/50" in capsys.readouterr().err


@pytest.mark.parametrize(("n", "m", "density"), [(700, 1500, 0.25), (300, 2000, 0.02)])
def test_far_tail_of_sparse_data_is_that_of_importance_sampling(rng, n, m, density):
    pooled = rng.lognormal(size=n + m) * (rng.random(n + m) < density)
    lift = 0.25 if density > 0.1 else 1.1
    pooled = pooled[np.argsort(-lift * (pooled > 0) + rng.normal(size=n + m))]
    result = wilcoxon_test(pooled[:n], pooled[n:], alternative="greater")
    each = scores("wilcoxon", pooled, result.bandwidth)
    assert 1e-13 < result.pvalue < 1e-3
    assert result.pvalue == approx(sparse_tail(each, pooled != 0, n, rng), rel=0.06, abs=0)

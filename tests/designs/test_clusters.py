"""`cluster=`: against enumeration, the unclustered tests, written formulas and simulation."""

import itertools
import pickle
from itertools import combinations, product

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import on_frame, quietly, scores, tails
from pytest import approx
from scipy import stats

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, load_dataset

ALL_TESTS = ["median", "wilcoxon", "quantile", "brunner_munzel"]


@pytest.fixture
def pups():
    return load_dataset("ratpups").rename(columns={"weight": "y", "treatment": "arm"})


def litters(rng, n_clusters=10, runs=1, correlation=0.5, largest=8):
    total = runs * n_clusters
    cluster = np.arange(total).repeat(rng.integers(1, largest, total))
    y = correlation**0.5 * rng.normal(size=total)[cluster]
    y += (1 - correlation) ** 0.5 * rng.normal(size=cluster.size)
    arms = np.where(cluster % 2, "b", "a")
    return pd.DataFrame({"run": cluster // n_clusters, "id": cluster, "arm": arms, "y": y})


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_exact_pvalue_is_the_enumeration_of_clusters(test, alternative, rng):
    """Clusters 0 to 2 hold both labels, and seven others hold one."""
    frame = pd.concat(
        [litters(rng), litters(rng, 3).assign(arm=lambda f: f.arm.map({"a": "b", "b": "a"}))]
    )
    result = on_frame(test, frame, cluster="id", reference="a", alternative=alternative)
    frame["score"] = scores(test, frame["y"].to_numpy(), result.bandwidth)
    means = frame.groupby(["id", "arm"])["score"].mean().unstack()
    mixed = means.dropna().to_numpy()
    single = means.drop(means.dropna().index).sum(axis=1).to_numpy()
    n_drawn = means["b"].count() - len(mixed)
    sums = [
        sum(within) + sum(among)
        for within in product(*mixed)
        for among in combinations(single, n_drawn)
    ]
    assert (len(mixed), result.method) == (3, "exact")
    assert result.pvalue == approx(tails(np.array(sums), means["b"].sum(), 1e-9)[alternative])
    assert (result.clusters_group, result.clusters_reference) == tuple(means[["b", "a"]].count())


@pytest.mark.parametrize("size", [14, 90])
@pytest.mark.parametrize(
    "design", [{}, {"strata": "site"}, {"event": "died"}, {"scale": "ratio"}], ids=str
)
def test_clusters_of_one_row_give_the_unclustered_pvalue(test, design, size, rng):
    frame = pd.DataFrame({"y": rng.lognormal(size=size), "arm": np.arange(size) % 2})
    frame = frame.assign(id=rng.permutation(size), site=frame.index // 2 % 2)
    frame["died"] = rng.random(size) < 0.5 + 0.3 * frame["arm"]
    plain = on_frame(test, frame, **design)
    assert on_frame(test, frame, cluster="id", **design).pvalue == approx(plain.pvalue, rel=1e-6)


def test_repeating_every_row_does_not_change_the_unsmoothed_pvalue(rng):
    frame = litters(rng, 16)
    once, thrice = (
        one.smoothtest.wilcoxon("y", "arm", cluster="id", bandwidth=1e-9)
        for one in (frame, pd.concat([frame] * 3))
    )
    assert thrice.pvalue == approx(once.pvalue)
    assert thrice.nobs == 3 * once.nobs


def test_the_omnibus_is_the_analysis_of_variance_of_the_clusters_mean_ranks(pups):
    result = pups.smoothtest.omnibus(
        "y", "arm", test="wilcoxon", cluster="litter", bandwidth=1e-9, method="asymptotic"
    )
    means = pups.assign(rank=pups["y"].rank()).groupby(["arm", "litter"])["rank"].mean()
    between = means.groupby("arm").transform("mean").var()
    assert result.statistic == approx((len(means) - 1) * between / means.var())
    assert result.describe()["clusters"].tolist() == [10, 7, 10]
    assert result.pairwise()["clusters_group"].tolist() == [7, 10, 10]


@quietly
@pytest.mark.parametrize("test", ["median", "wilcoxon", "quantile", "brunner-munzel"])
def test_the_level_holds_where_independent_rows_fail(test, rng):
    frame = litters(rng, 30, runs=1000, largest=14)
    clustered, plain = (
        (frame.smoothtest.compare("y", "arm", per="run", test=test, **own).pvalue <= 0.05).mean()
        for own in ({"cluster": "id"}, {})
    )
    assert 0.015 < clustered < 0.07
    assert plain > 0.2


@quietly
def test_small_portions_of_sparse_values_do_not_pass_for_an_effect(rng):
    """Ten cells of a rare type mostly hold zeros alone, in every donor."""
    rows = np.arange(150 * 8 * 210)
    frame = pd.DataFrame({"run": rows // (8 * 210), "id": rows // 210, "arm": rows % 210 < 10})
    frame["y"] = rng.poisson(0.015, rows.size)
    table = frame.smoothtest.compare("y", "arm", per="run", test="wilcoxon", cluster="id")
    assert (table.pvalue <= 0.05).mean() < 0.05
    noted = table[table["notes"].str.contains("far fewer rows")]
    assert set(noted["method"]) == {"approximate"}
    first = frame[frame["run"] == noted["run"][0]]
    assert first.smoothtest.omnibus("y", "arm", test="wilcoxon", cluster="id").pvalue > 0.05


def test_the_t_form_of_brunner_munzel_follows_its_formula(rng):
    frame = litters(rng, 24, correlation=0.7)
    group, reference = (frame[frame["arm"] == arm] for arm in "ba")
    wins = (group["y"].to_numpy()[:, None] > reference["y"].to_numpy()).astype(float)
    parts = []
    freedoms = []
    for rows, placements in ((group, wins.mean(axis=1)), (reference, wins.mean(axis=0))):
        by_cluster = pd.Series(placements - wins.mean()).groupby(rows["id"].to_numpy())
        shares = by_cluster.size() / len(rows)
        terms = by_cluster.sum() ** 2 / (1 - shares)
        parts.append(terms.sum() / len(rows) / (len(rows) - 1))
        freedoms.append(min(1 / (shares**2).sum() - 1, terms.sum() ** 2 / (terms**2).sum()))
    t = (wins.mean() - 0.5) / sum(parts) ** 0.5
    freedom = sum(parts) ** 2 / np.sum(np.square(parts) / freedoms)
    result = frame.smoothtest.brunner_munzel("y", "arm", cluster="id", method="asymptotic")
    assert (result.zvalue, result.pvalue) == approx((t, 2 * stats.t.sf(abs(t), freedom)))


@pytest.mark.parametrize("event", [None, "died"])
@pytest.mark.parametrize("test", ALL_TESTS[:3])
def test_copies_of_rows_narrow_no_interval(test, event, rng):
    frame = pd.DataFrame({"y": rng.exponential(size=160), "arm": [*"ab"] * 80, "id": range(160)})
    frame["died"] = rng.random(160) < 0.85
    copied = pd.concat([frame] * 9)

    def widths(result):
        groups = result.describe()
        return np.array([np.ptp(result.conf_int()), *(groups["ci_high"] - groups["ci_low"])])

    once = widths(on_frame(test, frame, event=event))
    assert widths(on_frame(test, copied, event=event, cluster="id")) == approx(once, rel=0.4)
    assert (widths(on_frame(test, copied, event=event)) < 0.7 * once).all()


@pytest.mark.parametrize("test", ALL_TESTS)
def test_the_interval_agrees_with_p_and_with_tost(test, rng):
    frame = litters(rng, 40)
    frame["y"] += 0.8 * (frame["arm"] == "b")
    result = on_frame(test, frame, cluster="id")
    null = 0.5 if test == "brunner_munzel" else 0
    assert (
        result.conf_int(result.pvalue * 1.01)[0] > null > result.conf_int(result.pvalue * 0.99)[0]
    )
    low, high = result.conf_int(0.1)
    assert result.tost(low - 1e-3, high + 1e-3).reject
    assert not result.tost(low + 1e-3, high + 1e-3).reject
    assert np.ptp(result.superiority_int()) > 1.3 * np.ptp(on_frame(test, frame).superiority_int())
    assert pickle.loads(pickle.dumps(result)).conf_int() == result.conf_int()


@quietly
@pytest.mark.parametrize("test", ["median", "wilcoxon", "quantile", "brunner-munzel"])
def test_tables_sparse_columns_and_dask_give_the_single_results(test, rng):
    frame = litters(rng, 22, runs=3).sample(frac=1, random_state=0)
    frame["id"] = ("litter " + (frame["id"] % 22).astype(str)).mask(rng.random(len(frame)) < 0.05)
    frame["z"] = frame["y"].clip(lower=0).mask(rng.random(len(frame)) < 0.1)
    arguments = {"per": "run", "test": test, "cluster": "id", "conf_int": True}
    table = frame.smoothtest.compare(["y", "z"], "arm", **arguments).summary_frame()
    for row in table.itertuples():
        rows = frame[frame["run"] == row.run]
        single = on_frame(test.replace("-", "_"), rows, row.variable, cluster="id")
        assert (row.pvalue, row.ci_low) == approx((single.pvalue, single.conf_int()[0]))
        kept = rows.dropna(subset=["id", row.variable])
        assert row.n_dropped == len(rows) - len(kept)
        assert row.clusters_group == kept.loc[kept["arm"] == "b", "id"].nunique()
    for other in (
        frame.astype({"z": pd.SparseDtype(float, 0)}),
        dd.from_pandas(frame, 4, sort=False),
    ):
        found = other.smoothtest.compare(["y", "z"], "arm", **arguments).summary_frame()
        pd.testing.assert_frame_equal(found, table, check_dtype=False)


@pytest.mark.parametrize("test", ALL_TESTS)
def test_too_few_clusters_get_a_note_and_no_rejection(test, rng):
    for n_clusters in (2, 6):
        frame = litters(rng, n_clusters, largest=30)
        frame["y"] += 100 * (frame["arm"] == "b")
        result = on_frame(test, frame, cluster="id")
        assert result.pvalue > 0.05 or (test, n_clusters) == ("quantile", 6)
        assert "cannot reject" in " ".join(result.notes)
        assert "clusters" in result.summary().as_text().lower()


def test_reports_count_clusters_and_say_what_counts_the_same(pups):
    two = pups[pups["arm"] != "Low"].smoothtest
    sentence = two.wilcoxon("y", "arm", cluster="litter").report()
    assert "n = 65 in 7 clusters" in sentence
    assert "each cluster counting the same" in sentence
    assert "each row counting the same" in two.quantile("y", "arm", cluster="litter").report()
    assert "pass cluster=" in " ".join(two.wilcoxon("y", "arm").summary().as_text().split())
    assert two.wilcoxon("y", "arm").clusters_group is None
    assert "numbered from 1" in pups.smoothtest.median("y", "sex", cluster="litter").notes[0]
    table = pups.smoothtest.describe("y", "arm", cluster="litter")
    assert table.summary_frame()["clusters"].tolist() == [10, 7, 10]
    assert table.pvalue["y"] > 0.05 > pups.smoothtest.describe("y", "arm").pvalue["y"]


def test_plots_show_the_clusters_medians_and_no_bands(pups):
    two = pups[pups["arm"] != "Low"].assign(died=True)
    ax = two.smoothtest.median("y", "arm", cluster="litter").plot("box")
    drawn = [one.get_offsets()[:, 1] for one in ax.collections if one.get_zorder() == 2.5]
    assert sorted(np.concatenate(drawn)) == approx(sorted(two.groupby("litter")["y"].median()))
    ax = two.smoothtest.median("y", "arm", cluster="litter", event="died").plot()
    assert not ax.collections
    assert "no bands" in ax.get_ylabel()


@quietly
def test_planned_sizes_count_clusters_and_deliver_their_power(rng):
    pilot = litters(rng, 300).smoothtest.wilcoxon("y", "arm", cluster="id")
    n_group, n_reference = pilot.sample_size(0.6)
    assert pilot.power(0.6, sizes=(n_group, n_reference)) >= 0.8
    assert pilot.power(0.2) == pilot.power(0.2, sizes=(150, 150))
    assert pilot.power(100, sizes=(3, 3)) == 0
    study = litters(rng, n_group + n_reference, runs=600)
    study["y"] += 0.6 * (study["arm"] == "b")
    table = study.smoothtest.compare("y", "arm", per="run", test="wilcoxon", cluster="id")
    assert (table.pvalue <= 0.05).mean() == approx(0.8, abs=0.08)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cluster": "litter", "subject": "litter_size"}, "subjects as cluster="),
        ({"cluster": ["litter", "litter_size"]}, "outermost"),
        ({"cluster": "sex"}, "both by and cluster"),
        ({"cluster": "litter", "method": "published"}, "do not allow for cluster="),
        ({"cluster": "litter", "bandwidth": "bootstrap"}, "do not allow for cluster="),
        ({"subject": "litter"}, "pass that column as cluster="),
    ],
)
def test_what_does_not_go_with_clusters_is_refused(pups, arguments, message):
    with pytest.raises(SmoothTestError, match=message):
        pups.smoothtest.wilcoxon("y", "sex", **arguments)


@quietly
def test_ties_do_not_pass_for_precision(rng):
    frame = pd.DataFrame({"arm": np.arange(400) // 200, "id": np.arange(400) // 4})
    frame["spent"] = 100 * rng.lognormal(size=400) * (rng.random(400) < 0.2)
    frame["visits"] = rng.poisson(3, 400)
    spent = frame.smoothtest.wilcoxon("spent", "arm", cluster="id")
    assert "to about a point" in " ".join(spent.notes)
    with pytest.raises(SmoothTestError, match="tied"):
        spent.power(1)
    plain, clustered = (
        frame.smoothtest.wilcoxon("visits", "arm", cluster=key).power(0.4) for key in (None, "id")
    )
    assert clustered == approx(plain, abs=0.15)  # these clusters are no more alike than chance


def test_a_follow_up_that_ends_before_the_median_keeps_its_note(rng):
    frame = pd.DataFrame({"arm": np.arange(200) // 100, "id": np.arange(200) // 4})
    times = rng.exponential(size=200)
    ends = np.where(frame["arm"], 0.3, 5)
    frame = frame.assign(y=np.minimum(times, ends), died=times <= ends)
    result = frame.smoothtest.median("y", "arm", event="died", cluster="id")
    assert "median is not reached" in " ".join(result.notes)


@pytest.mark.parametrize("n_donors", [2, 5, 12])
def test_swaps_within_clusters_are_counted_exactly(rng, n_donors):
    ranks = rng.permutation(2 * n_donors).reshape(n_donors, 2)
    frame = pd.DataFrame({"y": ranks.ravel(), "arm": [0, 1] * n_donors})
    frame["donor"] = frame.index // 2
    options = {"bandwidth": 1e-9, "alternative": "greater", "reference": 0}
    result = frame.smoothtest.wilcoxon("y", "arm", cluster="donor", **options)
    gaps = ranks[:, 1] - ranks[:, 0]
    sums = np.array(list(itertools.product([-1, 1], repeat=n_donors))) @ gaps
    assert (result.pvalue, result.method) == (approx(np.mean(sums >= gaps.sum())), "exact")

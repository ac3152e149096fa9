import subprocess
import sys

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from oracles import quietly

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, SmoothTestWarning

pytestmark = quietly


@pytest.fixture
def trial(rng):
    size = 600
    frame = pd.DataFrame(
        {
            "site": rng.choice(["north", "north ", "south", "east", None], size),
            "year": rng.choice([2020.0, 2021.0, np.nan], size, p=[0.49, 0.49, 0.02]),
            "arm": rng.choice(["placebo", "low", "low ", "high", None], size),
            "sex": rng.choice(["f", "m"], size),
            "crp": rng.lognormal(size=size),
            "text": np.where(
                np.arange(size) == 7, "4,2", [f"{v},{v}25" for v in rng.integers(1, 9, size)]
            ),
            "status": rng.integers(1, 4, size),
        }
    )
    frame.loc[7, ["site", "year", "arm"]] = "south", 2020.0, "high"
    frame["died"] = frame["status"] > 1
    # Sorted by arm, so that partitions lack labels; and one site lacks an arm altogether.
    return (
        frame[(frame["site"] != "east") | (frame["arm"] != "low")]
        .sort_values("arm")
        .reset_index(drop=True)
    )


def assert_same_table(table, expected):
    rows, wanted = table.summary_frame(), expected.summary_frame()
    pd.testing.assert_frame_equal(rows.astype(object), wanted.astype(object), rtol=1e-9)
    assert table.summary().as_text() == expected.summary().as_text()


@pytest.mark.parametrize("n_partitions", [1, 4, 23])
@pytest.mark.parametrize(
    "options",
    [
        {"test": "wilcoxon", "family": "per"},
        {"event": "died", "strata": "sex", "reference": "placebo"},
    ],
    ids=str,
)
def test_any_partitioning_gives_the_pandas_table(trial, n_partitions, options):
    arguments = {"value": ["crp", "text"], "by": "arm", "per": ["site", "year"], **options}
    table = dd.from_pandas(trial, npartitions=n_partitions).smoothtest.compare(**arguments)
    assert_same_table(table, trial.smoothtest.compare(**arguments))


def test_empty_partitions_an_event_series_and_an_index_level(trial):
    kept = trial[~trial.index.isin(range(100, 400))]
    parts = dd.from_pandas(trial.assign(row=trial.index), npartitions=8)
    parts = parts[(parts["row"] < 100) | (parts["row"] >= 400)]
    table = parts.smoothtest.compare("crp", "arm", per="site", event=parts["status"] > 1)
    assert_same_table(table, kept.smoothtest.compare("crp", "arm", per="site", event="died"))
    indexed = trial.set_index("sex")
    table = dd.from_pandas(indexed, npartitions=2).smoothtest.compare("crp", "arm", per="sex")
    assert_same_table(table, indexed.smoothtest.compare("crp", "arm", per="sex"))


def test_categories_and_times(teeth):
    frame = teeth.assign(
        supp=pd.Categorical(teeth["supp"], ["none", "VC", "OJ"]),
        dose=teeth["dose"].astype("category"),
        len=pd.to_timedelta(teeth["len"].round(), unit="D"),
    )
    arguments = {
        "value": "len",
        "by": "supp",
        "per": "dose",
        "null_shift": pd.Timedelta(days=1),
        "conf_int": True,
    }
    assert_same_table(
        dd.from_pandas(frame, npartitions=5).smoothtest.compare(**arguments),
        frame.smoothtest.compare(**arguments),
    )


@pytest.fixture(scope="module")
def cluster():
    with (
        dask.config.set({"distributed.scheduler.http.routes": []}),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as local,
    ):
        yield local


def test_on_a_cluster_of_processes(trial, tmp_path, cluster):
    dd.from_pandas(trial, npartitions=5).to_parquet(tmp_path)
    arguments = {
        "value": "crp",
        "by": "arm",
        "per": "site",
        "method": "monte-carlo",
        "n_resamples": 99,
        "rng": 7,
    }
    expected = trial.smoothtest.compare(**arguments)
    with Client(cluster):
        table = dd.read_parquet(tmp_path).smoothtest.compare(**arguments)
        assert_same_table(table, expected)
        assert (table[4].pvalue, table[4].estimate) == (expected.pvalue[4], expected[4].estimate)


def test_any_names_and_dtypes_cross_a_cluster(rng, cluster):
    def draw(*cells, dtype=None):
        return pd.Series(cells, dtype=dtype).take(rng.integers(len(cells), size=240)).array

    frame = pd.DataFrame(
        {
            0: draw(*pd.date_range("2020", periods=50, tz="Asia/Tokyo"), pd.NaT),
            1: draw(*(2**60 + np.arange(50))),
            2: draw(1, "b", None, dtype=object),
            3: draw(pd.Interval(0, 2), pd.Interval(1, 3), None),
            4: draw(0, 1, dtype="Sparse[int]"),
            5: draw(pd.Period("2020-01"), pd.Period("2020-02")),
            6: draw((1, 2), "x", dtype=object),
            7: draw(1.0, 2.0, 2.0, np.nan),
        }
    )
    nested = frame.set_axis(pd.MultiIndex.from_product([["a", "b"], [*"wxyz"]]), axis=1)
    with Client(cluster), dask.config.set({"dataframe.convert-string": False}):
        for whole in (frame, nested):
            key, tables, warned = list(whole.columns), [], []
            for one in (dd.from_pandas(whole, npartitions=3), whole):
                arguments = {"per": key[3:5], "strata": key[5:7], "event": one[key[7]] == 2}
                with pytest.warns(SmoothTestWarning, match="is missing in") as caught:
                    tables.append(one.smoothtest.compare(key[:2], key[2], **arguments))
                warned.append([str(w.message) for w in caught if w.category is SmoothTestWarning])
            assert_same_table(*tables)
            assert warned[0] == warned[1]


@pytest.mark.parametrize("backend", [{}, {"dtype_backend": "pyarrow"}], ids=str)
def test_parquet_keeps_the_order_of_categories(rng, tmp_path, backend):
    levels, arms = ["low", "mid", "high"], ["placebo", "drug"]
    arm = np.arange(120) % 2
    frame = pd.DataFrame(
        {
            "y": pd.Categorical.from_codes(rng.integers(2, size=120) + arm, levels, ordered=True),
            "arm": pd.Categorical.from_codes(arm, arms),
            "site": pd.Categorical.from_codes(np.arange(120) // 60, ["z", "a"]),
        }
    )
    for at in range(3):
        frame[40 * at :][:40].to_parquet(tmp_path / f"{at}.parquet")
    table = dd.read_parquet(tmp_path, **backend).smoothtest.compare("y", "arm", per="site")
    assert_same_table(table, frame.smoothtest.compare("y", "arm", per="site"))
    assert (table[0].reference, table[0].zvalue > 3) == ("placebo", True)
    for column, order in (("y", levels), ("arm", arms)):
        turned = frame.assign(**{column: frame[column].cat.reorder_categories(order[::-1])})
        turned.to_parquet(tmp_path / "3.parquet")
        with pytest.raises(SmoothTestError, match="conflicting orders"):
            dd.read_parquet(tmp_path, **backend).smoothtest.compare("y", "arm", per="site")


def test_categories_that_each_partition_found_for_itself(trial):
    kinds = {"arm": "category", "site": "category", "text": "category"}
    parts = dd.from_pandas(trial, npartitions=7).astype(kinds)
    arguments = {"value": "text", "by": "arm", "per": "site"}
    assert_same_table(parts.smoothtest.compare(**arguments), trial.smoothtest.compare(**arguments))
    apart = dd.concat([dd.from_pandas(one, npartitions=1) for _, one in trial.groupby("arm")])
    apart["arm"] = apart["arm"].astype("category").cat.as_ordered()
    with pytest.raises(SmoothTestError, match="in which order"):
        apart.smoothtest.compare(**arguments)


def test_errors_are_the_same_kind(trial):
    parts = dd.from_pandas(trial.assign(bad="12 mg"), npartitions=3)
    for arguments, message in (
        ({"value": "crp"}, "needs per="),
        ({"value": "bad", "per": "site"}, "'12 mg'"),
        ({"value": "cpr", "per": "site"}, "Did you mean 'crp'"),
        ({"value": "crp", "per": "site", "nan_policy": "raise"}, "missing values"),
        ({"value": "crp", "per": "site", "event": trial["died"]}, "Dask Series"),
    ):
        with pytest.raises(SmoothTestError, match=message):
            parts.smoothtest.compare(by="arm", **arguments)


def test_without_dask_the_import_names_the_extra():
    code = "import sys; sys.modules['dask'] = None; import smoothtests_ext.dask"
    assert (
        "smoothtests-ext[dask]"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )

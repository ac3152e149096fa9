"""Input that can be read in a way that its owner did not mean. Each kind is warned of or refused.

Warnings are errors in these tests, so a call outside ``pytest.warns`` shows that there is none.
"""

import datetime

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pytest import approx

import smoothtests_ext.dask
import smoothtests_ext.polars  # noqa: F401
from smoothtests_ext import SmoothTestAccessor, SmoothTestError, SmoothTestWarning, load_dataset

KINDS = {
    "pandas": lambda frame: frame,
    "Polars": pl.from_pandas,
    "Dask": lambda frame: dd.from_pandas(frame, npartitions=3),
}


@pytest.fixture
def trial():
    frame = load_dataset("veteran").assign(site=1)
    frame["karno"] = 10 + frame.index * 37 % 90
    frame["age"] = 35 + frame.index * 11 % 47
    return frame.assign(state=np.where(frame["status"] == 1, "Dead", "Alive"))


@pytest.fixture(params=KINDS)
def held(request):
    return KINDS[request.param]


def hazards(frame, value="time", by="trt", **options):
    return frame.smoothtest.compare(value, by, per="site", test="logrank", **options)


def warns(text):
    return pytest.warns(SmoothTestWarning, match=text)


def test_an_event_column_of_ones_and_blanks_warns(trial, held):
    blank = trial.assign(status=trial["status"].replace(0, np.nan))
    with warns("only events and blanks, so all 9 blank rows"):
        table = hazards(held(blank), event="status")
    assert "dropped, and not censored" in table[0].report()
    assert hazards(blank, event=blank["status"].notna())["n_dropped"][0] == 0
    some_unknown = trial.assign(status=trial["status"].mask(trial.index < 5))
    assert hazards(held(some_unknown), event="status")["n_dropped"][0] == 5


@pytest.mark.parametrize("name", ["CNSR", "censored", "isCensored", "OS_CNSR"])
def test_an_event_column_that_is_named_for_censoring_warns(trial, held, name):
    frame = held(trial.assign(**{name: 1 - trial["status"]}))
    with warns(f"its name says the reverse.*df\\['{name}'\\] == 0"):
        hazards(frame, event=name)
    with warns("its name says the reverse"):
        hazards(frame, event=frame[name])
    assert hazards(frame, event=frame[name] == 0).pvalue.equals(
        hazards(frame, event="status").pvalue
    )


@pytest.mark.parametrize(
    ("cell", "warning"), [("NA", "missing in 4 rows"), ("dead", "look alike.*'Dead'")]
)
def test_a_comparison_that_hides_gaps_or_spellings_warns(trial, held, cell, warning):
    clean = held(trial)
    assert hazards(clean, event=clean["state"] == "Dead")["events_group"][0] == 64
    trial.loc[:3, "state"] = cell
    frame = held(trial)
    with warns(warning):
        hazards(frame, event=frame["state"] == "Dead")


def test_labels_that_are_made_from_a_column_with_gaps_warn(trial):
    trial["age"] = trial["age"].mask(trial.index < 6)
    with warns("'age' is missing in 6 rows, but the by Series"):
        trial.smoothtest.median("time", by=trial["age"] > 60)
    assert trial.smoothtest.median("time", by=trial["age"].isna()).n_group == 6


def test_a_polars_expression_warns_of_nan_and_not_of_nulls(trial):
    codes = (trial["status"] + 1.0).mask(trial.index < 4).to_numpy()
    frame = pl.from_pandas(trial).with_columns(code=codes).lazy()
    with warns("'code' is missing in 4 rows"):
        hazards(frame, event=(pl.col("code") > 1).alias("died"))
    assert hazards(frame.fill_nan(None), event=pl.col("code") > 1)["n_dropped"][0] == 4


def test_each_outcome_takes_its_own_events(trial, held):
    trial["pfs"] = trial["time"].clip(upper=90)
    trial["progressed"] = (trial["karno"] < 70).astype(float).mask(trial.index < 7)
    frame = held(trial)
    alone = [hazards(frame, "time", event="status"), hazards(frame, "pfs", event="progressed")]
    expected = pd.concat([table[["n_dropped", "events_group", "pvalue"]] for table in alone])
    for events in (["status", "progressed"], [frame["state"] == "Dead", "progressed"]):
        both = hazards(frame, ["time", "pfs"], event=events)
        assert both[list(expected)].to_numpy() == approx(expected.to_numpy())
        assert both[1].estimate == alone[1][0].estimate
    with warns("One event column serves all 2 outcomes"):
        shared = hazards(frame, ["time", "pfs"], event="status")
    assert shared.pvalue.equals(hazards(frame, ["time", "pfs"], event=["status"] * 2).pvalue)
    with pytest.raises(SmoothTestError, match="one for each value column"):
        hazards(frame, ["time", "pfs"], event=["status"])


def test_dates_as_censored_times_warn_and_durations_do_not(trial, held):
    days = pd.to_timedelta(trial["time"], "D")
    frame = held(trial.assign(days=days, date=pd.Timestamp("2022-01-01") + days))
    with warns("only if all rows share one start"):
        table = hazards(frame, "date", event="status")
    assert "share one start" in table[0].report()
    assert table.pvalue[0] == approx(hazards(frame, "days", event="status").pvalue[0])


@pytest.mark.parametrize("text", ["NA", "n/a", "."])
@pytest.mark.parametrize("argument", ["cluster", "strata", "covariates"])
def test_a_label_that_looks_missing_warns_and_counts(trial, held, text, argument):
    wards = np.array([*"abcdefghijk", text])[trial.index % 12]
    with warns(f"often means missing, and counts here as a label: '{text}'"):
        table = hazards(held(trial.assign(ward=wards)), event="status", **{argument: "ward"})
    wards = np.array([*"abcdefghijk", "None"])[trial.index % 12]
    named = hazards(held(trial.assign(ward=wards)), event="status", **{argument: "ward"})
    assert table.pvalue[0] == approx(named.pvalue[0])


def test_a_counted_level_that_looks_missing_warns(trial):
    trial["smoker"] = np.where(trial.index % 2, "yes", "no")
    assert "No value is missing" in str(trial.smoothtest.describe("smoker", "trt"))
    trial.loc[:20, "smoker"] = "NA"
    with warns("Column 'smoker' has text that often means missing"):
        table = trial.smoothtest.describe("smoker", "trt")
    assert "No value is missing" not in str(table)
    with warns("Column 'smoker' has text that often means missing"):
        trial.smoothtest.subgroups("time", "trt", factors="smoker", test="brunner-munzel")


def test_the_note_names_text_that_was_taken_as_missing(trial, held):
    trial["drugs"] = np.array(["None", "1", "2", "3"])[trial.index % 4]
    table = held(trial).smoothtest.compare("drugs", "trt", per="site")
    assert "This text was taken as missing: 'None'." in table["notes"][0]


@pytest.mark.parametrize("argument", ["cluster", "strata", "covariates", "event"])
def test_a_column_that_is_all_missing_is_named(trial, held, argument):
    frame = held(trial.assign(joined=np.nan))
    with pytest.raises(SmoothTestError, match="Column 'joined' is missing in every row"):
        frame.smoothtest.compare("time", "trt", per="site", **{argument: "joined"})


def doses(rng, names):
    dose = np.arange(60) % 3
    return pd.DataFrame({"y": rng.normal(dose), "dose": np.array(names)[dose], "number": dose})


@pytest.mark.parametrize("names", [["0 mg", "5 mg", "10 mg"], ["low", "medium", "high"]])
def test_an_order_from_the_alphabet_warns(rng, names):
    frame = doses(rng, names)
    right = frame.assign(dose=pd.Categorical(frame["dose"], names, ordered=True)).smoothtest
    assert right.trend("y", "dose").zvalue == frame.smoothtest.trend("y", "number").zvalue
    frame = frame.assign(dose=pd.Categorical(frame["dose"], ordered=True), arm=frame.index % 2)
    with warns("ordered by the alphabet"):
        assert "were taken in the order" in frame.smoothtest.trend("y", "dose").report()
    with warns("ordered by the alphabet"):
        frame.smoothtest.wilcoxon("dose", "arm")


@pytest.mark.parametrize("names", [["A", "B", "C"], ["I", "II", "III"], ["0.5 g", "1 g", "2 g"]])
def test_an_order_that_the_alphabet_happens_to_share_does_not_warn(rng, names):
    frame = doses(rng, names)
    frame["dose"] = pd.Categorical(frame["dose"], ordered=True)
    assert (
        frame.smoothtest.trend("y", "dose").zvalue == frame.smoothtest.trend("y", "number").zvalue
    )


def test_a_trend_follows_numbers_that_are_written_as_text(rng):
    frame = doses(rng, ["0", "5", "10"])
    result = frame.smoothtest.trend("y", "dose")
    assert result.zvalue == frame.smoothtest.trend("y", "number").zvalue
    assert result.describe().index.tolist() == ["0", "5", "10"]


def coded_sites(rng, effects=(0, 2, 0, 2, 0)):
    site = rng.integers(5, size=400)
    arm = rng.random(400) < np.where(site % 2, 0.75, 0.25)
    return pd.DataFrame({"y": rng.normal(np.take(effects, site)), "arm": arm, "site": site + 1})


@pytest.mark.parametrize("form", [int, str, pd.CategoricalDtype(ordered=True)], ids=str)
def test_codes_that_fit_better_as_labels_warn_with_a_cure_that_works(rng, form):
    frame = coded_sites(rng).astype({"site": form})
    with warns("'site' holds a few whole numbers"):
        result = frame.smoothtest.wilcoxon("y", "arm", covariates="site")
    assert "site by its ranks" in str(result.summary())
    assert "fits far better as labels" in result.report()
    cured = frame.assign(site=frame["site"].astype(pd.CategoricalDtype(ordered=False)))
    as_labels = cured.smoothtest.wilcoxon("y", "arm", covariates="site")
    assert result.pvalue < 1e-4 < 0.05 < as_labels.pvalue
    assert "site as 5 labels" in str(as_labels.summary())


@pytest.mark.parametrize("effects", [(0, 0, 0, 0, 0), (0, 0.4, 0.8, 1.2, 1.6)])
def test_a_few_whole_numbers_with_a_steady_effect_do_not_warn(rng, effects):
    frame = coded_sites(rng, effects)
    frame["y"] += 2 * frame["arm"]
    assert not frame.smoothtest.wilcoxon("y", "arm", covariates="site").notes


@pytest.mark.parametrize(("gap", "has_note"), [(1.0, True), (0.0, False)])
def test_a_small_arm_far_from_a_large_one_gets_the_note_on_imbalance(rng, gap, has_note):
    arm = np.arange(2000) < 120
    frame = pd.DataFrame({"y": rng.normal(size=2000), "arm": arm, "age": rng.normal(gap * arm)})
    result = frame.smoothtest.wilcoxon("y", "arm", covariates="age")
    assert ("far from balanced" in result.report()) == has_note


def test_covariates_have_stated_limits(rng):
    wide = pd.DataFrame(rng.normal(size=(100, 1002))).assign(arm=[0, 1] * 50)
    with pytest.raises(SmoothTestError, match="the limit is 1,000"):
        wide.smoothtest.median(0, "arm", covariates=list(range(1, 1002)))
    codes = pd.Categorical(np.arange(500_000) % 50)
    long = pd.DataFrame(dict.fromkeys("abcdefghij", codes)).assign(y=1.0, arm=codes.codes % 2)
    with pytest.raises(SmoothTestError, match="200,000,000 rows times columns"):
        long.smoothtest.median("y", "arm", covariates=[*"abcdefghij"])


def test_an_array_beside_a_lazy_frame_is_refused(trial):
    eager = pl.from_pandas(trial)
    for arguments in ({"by": eager["trt"]}, {"by": "trt", "event": eager["status"]}):
        assert eager.smoothtest.median("time", **arguments).nobs == 137
        with pytest.raises(SmoothTestError, match="same order twice"):
            eager.lazy().smoothtest.median("time", **arguments)


def test_a_polars_categorical_of_numbers_is_labels_and_an_enum_gives_them(rng):
    frame = coded_sites(rng).astype({"site": str})
    held = pl.from_pandas(frame).with_columns(pl.col("site").cast(pl.Categorical)).smoothtest
    labelled = frame.astype({"site": "category"}).smoothtest
    options = {"covariates": "site"}
    assert held.wilcoxon("y", "arm", **options).pvalue == approx(
        labelled.wilcoxon("y", "arm", **options).pvalue
    )
    assert str(held.describe("site", "arm")) == str(labelled.describe("site", "arm"))
    levels = pl.Series(["1", "1", "2", "10", "10", "10"], dtype=pl.Enum(["1", "2", "10"]))
    assert (
        pl.DataFrame({"y": levels, "arm": [*"aaabbb"]}).smoothtest.median("y", "arm").estimate == 9
    )


def test_a_polars_name_that_looks_like_a_pattern_is_that_column():
    frame = pl.DataFrame({"yes": [9, 9, 8, 1, 1, 2], "^y.*$": [1, 2, 3, 6, 7, 8], "g": [*"aaabbb"]})
    assert frame.smoothtest.median("^y.*$", "g").estimate == 5
    assert frame.lazy().smoothtest.median("^y.*$", pl.col("g") == "b").estimate == 5


def test_polars_own_errors_become_ours(trial):
    frame = pl.from_pandas(trial)
    with pytest.raises(SmoothTestError, match="makes 0 columns"):
        frame.smoothtest.median("time", by=pl.selectors.starts_with("zz"))
    with pytest.raises(SmoothTestError, match="Polars could not compute"):
        frame.lazy().select(pl.col("absent")).smoothtest.median("time", by="trt")


def test_a_date_names_the_reference_of_a_polars_date():
    days = [datetime.date(2024, 1, 1)] * 3 + [datetime.date(2024, 6, 1)] * 3
    frame = pl.DataFrame({"day": days, "y": [1, 2, 3, 6, 7, 8]})
    assert frame.smoothtest.median("y", "day", reference=days[-1]).estimate == -5


def test_arrow_views_and_streams_are_read(trial):
    expected = trial.smoothtest.median("time", "state", strata="celltype").pvalue
    views = pa.table(pl.from_pandas(trial.astype({"celltype": "category"})))
    reader = pa.Table.from_pandas(trial).to_reader()
    for accessor in map(SmoothTestAccessor, (views, reader)):
        for _ in range(2):
            assert accessor.median("time", "state", strata="celltype").pvalue == approx(expected)
    with pytest.raises(SmoothTestError, match="only once"):
        SmoothTestAccessor(reader)


def test_a_duckdb_relation_is_read(trial):
    relation = duckdb.from_arrow(pa.Table.from_pandas(trial)).filter("karno > 30")
    expected = trial.query("karno > 30").smoothtest.median("time", "state").pvalue
    assert SmoothTestAccessor(relation).median("time", "state").pvalue == approx(expected)


@pytest.mark.parametrize("n_parts", [1, 3])
def test_a_dask_series_with_other_rows_is_refused(trial, n_parts):
    whole = dd.from_pandas(trial, npartitions=n_parts)
    some = whole[whole["karno"] > 30]
    expected = hazards(trial.query("karno > 30"), event="status").pvalue
    assert hazards(some, by=whole["trt"] > 1, event=whole["status"] == 1).pvalue.equals(expected)
    renumbered = some.map_partitions(lambda part: part.reset_index(drop=True))
    for frame, event in (
        (some.reset_index(drop=True), whole["status"] == 1),
        (renumbered, whole["status"] == 1),
        (whole, some["status"] == 1),
        (whole.repartition(npartitions=2).persist(), (some["status"] == 1).persist()),
    ):
        with pytest.raises(SmoothTestError, match="Series given as event"):
            hazards(frame, event=event)


def test_a_pandas_series_from_before_a_reset_is_refused(trial):
    died = trial["status"] == 1
    assert trial.head(80).smoothtest.logrank("time", "trt", event=died).nobs == 80
    with pytest.raises(SmoothTestError, match="as if it had been reset"):
        hazards(trial.query("karno > 30").reset_index(drop=True), event=died)

"""Frames as read_csv and read_excel leave them: the clean answer, or a message with the cause."""

import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pandera.errors
import pyarrow as pa
import pytest
from oracles import RUN, long_frame, on_frame
from pandera.config import ValidationDepth, config_context
from pytest import approx

from smoothtests_ext import SmoothTestError, SmoothTestWarning, median_test, wilcoxon_test

NUMBERS = [4.2, 11.5, -7.3, 1000.0, 6.4, 10.0, 15.2, 21.5, 17.6, 9.7, 14.5, 1200.5]
INTEGERS = [3, 9, 4, 120, 1, 7, 12, 15, 8, 30, 7, 22]
ARMS = ["ctrl"] * 6 + ["drug"] * 6


@pytest.fixture(params=["median", "wilcoxon", "compare"])
def answer(request):
    """Runs one door, checks that the frame is unchanged, and gives the row of results."""

    def run(frame, value="y", by="arm", **options):
        before = frame.copy(deep=True)
        extra = {"conf_int": True} if request.param == "compare" else {}
        row = on_frame(request.param, frame, value, by, **options, **extra).summary_frame().iloc[0]
        pd.testing.assert_frame_equal(frame, before)
        return row

    return run


def frame_of(values=NUMBERS, arms=ARMS, **columns):
    return pd.DataFrame({"y": values, "arm": arms, **columns})


def assert_same(row, expected):
    for name in ("group", "reference", "n_group", "n_reference", "statistic", "pvalue", "estimate"):
        assert row[name] == approx(expected[name])


@pytest.mark.parametrize("dtype", [object, "string"])
@pytest.mark.parametrize(
    "write",
    [
        " {} ".format,
        "{:e}".format,
        lambda v: str(v).replace("-", "\u2212"),
        lambda v: str(v).replace(".", ","),
        lambda v: "".join(chr(ord(char) + 0xFEE0) for char in str(v)),  # full-width
        "{:,}".format,
        lambda v: f"{v:,}".translate(str.maketrans(",.", ".,")),
        lambda v: f"{v:,}".translate(str.maketrans(",.", "\u00a0,")),
    ],
)
def test_numbers_as_text(answer, write, dtype):
    gaps = ["", " ", "NA", "n/a", ".", None]
    row = answer(
        frame_of(pd.Series([*map(write, NUMBERS), *gaps], dtype=dtype), ARMS + ["ctrl"] * 6)
    )
    assert_same(row, answer(frame_of()))
    assert row["n_dropped"] == 6
    assert "read as numbers" in row["notes"]


@pytest.mark.parametrize(
    "texts",
    [
        ["1,234"] * 12,
        ["1,234", "987"] * 6,
        ["4,2", "4.2"] * 6,
        ["4,2", "1.234"] * 6,
        ["1,234", "4.2"] * 6,
    ],
)
def test_a_comma_that_could_be_either_mark(answer, texts):
    with pytest.raises(SmoothTestError, match="decimal mark or a thousands separator"):
        answer(frame_of(texts))


@pytest.mark.parametrize(
    "cell",
    [
        "<0.5",
        "12 mg",
        "10²",
        "1_000",
        "5%",
        "1e999",
        "-",
        "1 2",
        "2024-01-05",
        datetime.date(2024, 1, 5),
        1j,
        b"3",
    ],
)
def test_other_text_is_shown_with_its_row(answer, cell):
    frame = frame_of([*NUMBERS[:-1], cell]).astype({"y": object}).set_axis(list("abcdefghijkl"))
    frame["y"] = pd.Series([*NUMBERS[:-1], cell], index=frame.index, dtype=object)
    with pytest.raises(SmoothTestError, match=r"Column 'y' .*\(row 'l'\)") as caught:
        answer(frame)
    assert repr(cell) in str(caught.value)
    assert isinstance(caught.value.__cause__, pandera.errors.SchemaError)


def test_messages_stay_short_and_validation_cannot_be_switched_off():
    frame = pd.DataFrame({"y": [f"{i} mg" for i in range(5000)], "arm": [0, 1] * 2500})
    with (
        config_context(validation_enabled=False, validation_depth=ValidationDepth.DATA_ONLY),
        pytest.raises(SmoothTestError, match="and 4,995 more") as caught,
    ):
        frame.smoothtest.median("y", "arm")
    assert max(len(str(caught.value)), len(str(caught.value.__cause__))) <= 500


@pytest.mark.parametrize(
    ("label", "variant"),
    [("ctrl", "ctrl "), ("ctrl", "\ufeffctrl\u00a0"), ("contr\u00f4le", "contro\u0302le")],
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_spellings_of_one_label(answer, label, variant, dtype):
    arms = pd.Series([label, variant] * 3 + ["drug"] * 6, dtype=dtype)
    row = answer(frame_of(arms=arms), reference=variant)
    assert_same(row, answer(frame_of(arms=[label] * 6 + ["drug"] * 6)))
    assert "merged" in row["notes"]


def test_labels_that_differ_in_case_are_named(test):
    frame = frame_of(arms=["Ctrl", "ctrl"] * 3 + ["drug"] * 6)
    with pytest.raises(SmoothTestError, match=r"3 labels.*look alike.*'Ctrl', 'ctrl'"):
        on_frame(test, frame)
    with pytest.warns(SmoothTestWarning, match=r"look alike.*'Ctrl', 'ctrl'"):
        assert len(frame.smoothtest.compare("y", "arm")) == 3


def test_the_first_category_present_is_the_reference(answer):
    for categories, reference in ((["z", "a", "b"], "a"), (["z", "b", "a"], "b")):
        assert (
            answer(frame_of(arms=pd.Categorical(["a"] * 6 + ["b"] * 6, categories)))["reference"]
            == reference
        )


def test_one_label(answer):
    with pytest.raises(SmoothTestError, match="only the label 'ctrl'"):
        answer(frame_of(arms=["ctrl"] * 11 + [" "]))
    with pytest.raises(SmoothTestError, match="no labels"):
        answer(frame_of().iloc[:0])


CSV = frame_of().to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (CSV.replace("y,", "'y',").encode(), "Did you mean \"'y'\""),
        (CSV.replace(",", ";").encode(), "sep=';'"),
        (CSV.replace(",", "\t").encode(), r"sep='\\t'"),
        (frame_of().to_csv(index=False, sep=";", decimal=",").encode(), "sep=';'"),
        (f"Trial results,\n{CSV}".encode(), "title"),
        (f"Trial results\n{CSV}".encode(), "title"),
        (f"sep=,\n{CSV}".encode(), "skiprows=1"),
        (CSV.split("\n", 1)[1].encode(), "no header"),
        (CSV.encode("utf-16"), "utf-16"),
    ],
)
def test_a_file_that_was_read_wrongly(answer, content, cure):
    with pytest.raises(SmoothTestError, match=cure):
        answer(pd.read_csv(io.BytesIO(content), encoding="latin-1"))


def test_a_workbook(answer, tmp_path):
    messy = frame_of(
        pd.Series([*NUMBERS[:-1], " 1200,5", None], dtype=object), [*ARMS[:-1], "drug ", None]
    )
    messy.to_excel(tmp_path / "trial.xlsx", index=False)
    assert_same(answer(pd.read_excel(tmp_path / "trial.xlsx")), answer(frame_of()))
    messy.to_excel(tmp_path / "titled.xlsx", index=False, startrow=2)
    with pytest.raises(SmoothTestError, match="above its header"):
        answer(pd.read_excel(tmp_path / "titled.xlsx"))


def test_empty_rows_and_a_duplicated_index(answer):
    frame = pd.read_csv(io.StringIO(CSV.replace("\n", "\n,\n", 3))).set_axis([0] * 15)
    assert_same(answer(frame), answer(frame_of()))
    assert answer(frame)["n_dropped"] == 3
    with pytest.raises(SmoothTestError, match="3 missing values"):
        answer(frame, nan_policy="raise")


def test_two_columns_of_one_name(answer):
    twice = pd.concat([frame_of(), frame_of()["y"]], axis=1)
    with pytest.raises(SmoothTestError, match="2 columns are named 'y'"):
        answer(twice)
    with pytest.warns(SmoothTestWarning, match="repeated header"):
        answer(pd.read_csv(io.StringIO(twice.to_csv(index=False))))


def test_any_hashable_label_or_an_index_level(answer):
    expected = answer(frame_of())
    assert_same(answer(frame_of().set_axis([0, 1], axis=1), 0, 1), expected)
    assert_same(answer(frame_of().set_index("arm")), expected)
    nested = frame_of().set_axis(
        pd.MultiIndex.from_tuples([("lab", "y"), ("design", "arm")]), axis=1
    )
    assert_same(answer(nested, ("lab", "y"), ("design", "arm")), expected)


EVENTS = np.array([1, 0, 1, 1, 1, 1, 1, 1, 0, 1, 1, 1])


@pytest.mark.parametrize(
    "events",
    [
        EVENTS == 1,
        EVENTS * 1.0,
        np.where(EVENTS, "yes", " No"),
        np.where(EVENTS, "TRUE", "FALSE"),
        EVENTS.astype(str),
        pd.array(EVENTS == 1),
        pd.Categorical(EVENTS),
    ],
)
def test_event_codings(answer, events):
    assert_same(
        answer(frame_of(died=events), event="died"), answer(frame_of(died=EVENTS), event="died")
    )


def test_event_codes_that_do_not_say_which_is_the_event(answer):
    with pytest.raises(SmoothTestError, match=r"codes 2, 1.*event=df\['status'\] == 2"):
        answer(frame_of(status=EVENTS + 1), event="status")
    with pytest.raises(SmoothTestError, match="Durations go in value"):
        answer(frame_of(days=INTEGERS), event="days")


def test_a_missing_status_is_not_censored_in_silence(answer):
    frame = frame_of(status=[np.nan, *EVENTS[1:]])
    assert answer(frame, event="status")["n_dropped"] == 1
    with pytest.warns(SmoothTestWarning, match="'status' is missing in 1 rows"):
        answer(frame, event=frame["status"] == 1)


@pytest.mark.parametrize(
    "dtype",
    [
        "int8",
        "uint8",
        "uint64",
        "float16",
        "float32",
        "Int16",
        "UInt64",
        "Float32",
        "int64[pyarrow]",
        "double[pyarrow]",
        "category",
        "Sparse[int]",
        object,
        pd.CategoricalDtype(range(200), ordered=True),
    ],
    ids=str,
)
def test_dtypes_give_the_plain_numbers(answer, dtype):
    values = pd.Series(INTEGERS).astype(dtype)
    assert_same(answer(frame_of(values)), answer(frame_of(np.array(INTEGERS, float))))


def test_decimals_bools_and_levels(answer):
    decimals = [Decimal(str(number)) for number in NUMBERS]
    for values in (decimals, pd.array(decimals, pd.ArrowDtype(pa.decimal128(8, 1)))):
        assert_same(answer(frame_of(values)), answer(frame_of()))
    assert_same(
        answer(frame_of(np.array(INTEGERS) > 8)), answer(frame_of((np.array(INTEGERS) > 8) * 1.0))
    )
    codes = np.array(INTEGERS) % 3
    row = answer(frame_of(pd.Categorical.from_codes(codes, ["low", "mid", "high"], ordered=True)))
    assert_same(row, answer(frame_of(codes)))
    assert "ordered levels" in row["notes"]


def test_nan_hidden_in_a_nullable_column(answer):
    raw = np.array([*NUMBERS, np.nan])
    for values in (
        pd.arrays.FloatingArray(raw, np.zeros(13, bool)),
        pd.arrays.ArrowExtensionArray(pa.array(raw)),
    ):
        frame = frame_of(values, [*ARMS, "drug"])
        assert answer(frame)["n_dropped"] == 1
        with pytest.raises(SmoothTestError, match="1 missing"):
            answer(frame, nan_policy="raise")


@pytest.mark.parametrize(
    ("offset", "dtype"),
    [
        (2**62, "int64"),
        (-(2**63), "int64"),
        (2**64 - 500, "uint64"),
        (2**62, "Int64"),
        (10**30, object),
        (2**60, str),
    ],
)
def test_huge_integers_are_centred(answer, offset, dtype):
    values = pd.Series([offset + number for number in INTEGERS], dtype=dtype)
    row = answer(frame_of(values))
    assert_same(row, answer(frame_of(INTEGERS)))
    assert row["median_group"] == approx(float(offset), rel=1e-15)
    assert (
        wilcoxon_test(list(values[6:]), list(values[:6])).pvalue
        == wilcoxon_test(INTEGERS[6:], INTEGERS[:6]).pvalue
    )


def test_integers_that_no_centre_keeps_apart(answer):
    with pytest.raises(SmoothTestError, match="too large to be told apart"):
        answer(frame_of([sign * 2**62 + k for sign in (1, -1) for k in range(6)]))


DURATIONS = pd.Series(pd.to_timedelta(INTEGERS, unit="D"))
START = pd.Timestamp("2024-03-01")


@pytest.mark.parametrize(
    "values",
    [
        DURATIONS,
        DURATIONS.astype("timedelta64[s]"),
        DURATIONS.astype(object),
        DURATIONS.astype("duration[ms][pyarrow]"),
        START + DURATIONS,
        START.tz_localize("UTC") + DURATIONS,
        (START + DURATIONS).dt.date,
        (START + DURATIONS).astype("timestamp[us][pyarrow]"),
    ],
)
def test_times(answer, values):
    day = pd.Timedelta(days=1)
    row = answer(frame_of(values), null_shift=day, bandwidth=2 * day)
    plain = answer(frame_of(INTEGERS), null_shift=1, bandwidth=2)
    assert row["pvalue"] == approx(plain["pvalue"])
    for name in ("estimate", "ci_low", "ci_high", "bandwidth"):
        assert row[name] / day == approx(plain[name], abs=1e-3)
    assert row["median_group"] in (
        13.5 * day,
        START + 13.5 * day,
        START.tz_localize("UTC") + 13.5 * day,
    )
    with pytest.raises(SmoothTestError, match="needs a unit"):
        answer(frame_of(values), bandwidth=2)


def test_infinities_rank_as_the_extremes(answer):
    infinite, large = (frame_of([-end, *NUMBERS[1:-1], end]) for end in (np.inf, 1e9))
    assert_same(answer(infinite), answer(large))
    assert 0 < answer(frame_of([-np.inf] * 5 + [np.inf, -np.inf] + [np.inf] * 5))["pvalue"] < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alternative": "two_sided"}, "Did you mean 'two-sided'"),
        ({"method": "Exact"}, "Did you mean 'exact'"),
        ({"kernel": "gauss"}, "kernel='gauss' is not known"),
        ({"kernel": np.tanh}, "wrap your own function"),
        ({"bandwidth": -1}, "bandwidth must be above 0"),
        ({"bandwidth": np.nan}, "finite number"),
        ({"bandwidth": True}, "finite number"),
        ({"bandwidth": pd.Timedelta(1)}, "finite number"),
        ({"null_shift": "1"}, "finite number"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"n_resamples": 0}, "from 1 to 100,000,000"),
        ({"n_resamples": 1.5}, "whole number"),
        ({"n_resamples": 10**7, "bandwidth": "bootstrap"}, "from 1 to 1,000,000"),
        ({"rng": -1}, "rng must be"),
        ({"nan_policy": "propagate"}, "'omit', 'raise'"),
        ({"reference": "placebo"}, "has 'ctrl', 'drug'"),
        ({"reference": ["ctrl"]}, "is not a label"),
        ({"by": "y"}, "both value and by"),
        ({"by": ["arm"]}, "must name one column"),
        ({"strata": "arm"}, "both by and strata"),
        ({"event": [1] * 12}, "name or a Series"),
        ({"value": "yy"}, "Did you mean 'y'"),
    ],
    ids=str,
)
def test_bad_options(answer, options, message):
    with pytest.raises(SmoothTestError, match=message):
        answer(frame_of(), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"test": "t"},
        {"p_adjust": "holmes"},
        {"family": "per"},
        {"conf_int": 0.95},
        {"progress": 1},
        {"test": "wilcoxon", "ties": "above"},
    ],
    ids=str,
)
def test_bad_table_options(options):
    with pytest.raises(SmoothTestError, match=list(options)[-1]):
        frame_of().smoothtest.compare("y", "arm", **options)


def test_a_one_sided_test_without_a_reference_names_its_direction(answer):
    with pytest.warns(SmoothTestWarning, match="'drug' is greater than 'ctrl'"):
        row = answer(frame_of(), alternative="larger")
    assert_same(row, answer(frame_of(), alternative="greater", reference="ctrl"))


@pytest.mark.parametrize(
    "bad",
    [
        3,
        "123",
        {1, 2},
        {"a": 1},
        [[1, 2], [3, 4]],
        [[1], [2, 3]],
        np.ones((3, 1)),
        frame_of(),
        None,
    ],
)
def test_arrays_must_be_one_dimensional(bad):
    with pytest.raises(SmoothTestError, match="sample must be a one-dimensional"):
        median_test(bad, [1, 2, 3])


def test_arrays_of_every_kind(test):
    expected = tuple(on_frame(test, long_frame([1, 5, 9], [2, 3, 4, 0])))
    masked = np.ma.masked_equal([1, 5, -99, 9], -99)
    for sample in (
        (1, 5, 9),
        range(1, 10, 4),
        pd.Index([1, 5, 9]),
        [1, None, "5", 9.0],
        masked,
        pd.array([1, 5, 9, None]),
    ):
        assert tuple(RUN[test](sample, np.array([2, 3, 4, 0], "uint8"))) == expected


def test_advice_never_guesses_its_way_into_a_wrong_analysis():
    frame = frame_of(status=np.where(EVENTS, "Dead", "Alive"))
    with pytest.raises(SmoothTestError, match="== CODE"):
        frame.smoothtest.median("y", "arm", event="status")
    with pytest.raises(SmoothTestError, match=r"'BH' is not known\. Use .*'fdr_bh' \(R's 'BH'"):
        frame.smoothtest.compare("y", "arm", p_adjust="BH")


def test_usual_mix_ups_are_named():
    with pytest.raises(SmoothTestError, match=r"swapped.*melt"):
        frame_of().smoothtest.median("arm", "y")
    with pytest.raises(SmoothTestError, match="belong in by="):
        median_test(NUMBERS, ARMS)
    result = frame_of(died=EVENTS).smoothtest.median("y", "arm", event="died")
    assert "negative times" in result.notes[0]
    with pytest.warns(SmoothTestWarning, match="pass alpha=0.05"):
        result.conf_int(0.95)

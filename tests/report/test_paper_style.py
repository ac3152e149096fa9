"""A paper's tables, in LaTeX and Word too, and the wording that a paper's reader sees."""

import datetime
import itertools
import pickle
import sys

import docx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import quietly
from scipy import stats

import smoothtests_ext.polars  # noqa: F401
from smoothtests_ext import SmoothTestError, load_dataset, signed_rank_test, wilcoxon_test

DEATHS = {"event": "status", "reference": "Obs"}


@pytest.fixture(scope="module")
def trial():
    return load_dataset("colon").query("rx != 'Lev'")


@pytest.fixture(scope="module")
def subgroups(trial):
    return trial.smoothtest.subgroups(
        "time", "rx", factors=["sex", "node4"], test="logrank", **DEATHS
    )


def cells(summary):
    (table,) = summary.tables
    return [[str(cell.data) for cell in row] for row in table]


def test_a_table_of_subgroups_has_events_and_ratios_side_by_side(trial, subgroups):
    rows = cells(subgroups.summary(style="paper"))
    assert rows[0] == ["Subgroup", "Lev+5FU", "Obs", "Hazard ratio (95% CI)", "p for interaction"]
    assert [row[0] for row in rows[1:5]] == ["All", "sex", "– 0", "– 1"]
    men = trial[trial["sex"] == 1]
    counts = men.groupby("rx", observed=True)["status"].agg(["sum", "size"])
    alone = men.smoothtest.logrank("time", "rx", **DEATHS)
    assert rows[4][1:4] == [
        *("{}/{}".format(*counts.loc[arm]) for arm in ("Lev+5FU", "Obs")),
        "{:.2f} ({:.2f} to {:.2f})".format(alone.estimate, *alone.conf_int()),
    ]
    assert rows[2][4] == f"{subgroups['pvalue_interaction'][1]:.3f}"


def test_a_comparison_has_quartiles_sizes_and_its_method():
    teeth = load_dataset("toothgrowth")
    summary = teeth.smoothtest.wilcoxon("len", "supp", reference="VC").summary(style="paper")
    assert cells(summary) == [
        ["Outcome", "OJ (n = 30)", "VC (n = 30)", "Shift (95% CI)", "p"],
        ["len", "22.7 [15.5, 25.7]", "16.5 [11.2, 23.1]", "4.00 (-0.15 to 8.48)", "0.058"],
    ]
    assert "Hodges–Lehmann shift, OJ minus VC" in summary.extra_txt
    assert "smoothed Wilcoxon rank-sum test" in summary.extra_txt


@quietly
def test_every_kind_of_summary_is_one_table_without_advice(trial, subgroups):
    tests = trial.assign(litter=trial.index // 3).smoothtest
    results = [
        subgroups,
        tests.median("time", "rx", **DEATHS),
        tests.rmst("time", "rx", horizon=1825, **DEATHS),
        tests.proportion("time", "rx", horizon=1825, **DEATHS),
        tests.proportion("node4", "rx", cluster="litter"),
        tests.mean("age", "rx").tost(-3, 3),
        tests.quantile("age", "rx", q=0.9),
        tests.brunner_munzel("nodes", "rx"),
        tests.omnibus("age", "rx", test="mean"),
        tests.trend("time", "node4", test="logrank", event="status"),
        tests.compare(["age", "nodes"], "rx", per="sex"),
        tests.describe(["age", "sex", "nodes"], "rx"),
        signed_rank_test(trial["age"] - 60),
    ]
    for result in results:
        summary = pickle.loads(pickle.dumps(result.summary(style="paper")))
        assert summary.as_latex().count(r"\noindent{") == len(summary.tables) == 1
        assert "nan" not in summary.as_text()
        for export in ("as_latex", "as_html", "as_markdown", "as_csv"):
            assert "cluster=" not in getattr(result.summary(), export)()
    assert "pass cluster=" in subgroups.summary().as_text()
    assert "pass cluster=" in subgroups._repr_html_()


def test_digits_are_three_unless_given(subgroups):
    assert cells(subgroups.summary(style="paper"))[1][3].startswith("0.69 (")
    assert cells(subgroups.summary(style="paper", digits=4))[1][3].startswith("0.689 (")
    with pytest.raises(SmoothTestError, match="Did you mean 'paper'"):
        subgroups.summary(style="papers")


def test_a_caveat_names_its_rows(rng):
    frame = pd.DataFrame({"arm": [*"ab"] * 100, "even": rng.normal(size=200)})
    frame["uneven"] = frame["even"] * ([1, 9] * 100)
    foot = frame.smoothtest.compare(["even", "uneven"], "arm").summary(style="paper").extra_txt
    assert "Caution for uneven: the groups' spreads differ" in foot
    assert "Use " not in foot


def test_a_variable_of_two_levels_is_one_row():
    frame = pd.DataFrame(
        {"arm": [*"aaaabbbb"], "sex": [*"FMMMFFFM"], "ill": [0, 1, 1, 1, 0, 0, 0, 1]}
    )
    frame["smokes"] = frame["ill"].map({1: "Yes", 0: "no"})
    table = frame.smoothtest.describe(["sex", "ill", "smokes"], "arm")
    assert [row[:3] for row in cells(table.summary(style="paper"))[1:]] == [
        [name, "3 (75.0%)", "1 (25.0%)"] for name in ("sex: M", "ill", "smokes")
    ]
    assert ["ill", "3 (75.0%)", "1 (25.0%)"] in [row[:3] for row in cells(table.summary())]


def test_word_gets_a_real_table_whose_header_repeats(subgroups, tmp_path):
    summary = subgroups.summary(style="paper")
    summary.to_docx(tmp_path / "table.docx")
    document = docx.Document(tmp_path / "table.docx")
    (table,) = document.tables
    texts = [[cell.text.replace("\xa0", " ") for cell in row.cells] for row in table.rows]
    assert texts == cells(summary)
    assert ["tblHeader" in row._tr.xml for row in table.rows] == [True] + [False] * 7
    assert ["w:bottom" in row._tr.xml for row in table.rows] == [True] + [False] * 6 + [True]
    page = document.sections[0]
    room = page.page_width - page.left_margin - page.right_margin
    assert sum(column.width for column in table.columns) == pytest.approx(room, rel=0.01)
    assert document.paragraphs[-1].text == summary.extra_txt
    subgroups.summary().to_docx(document)
    assert len(document.tables) == 4


def test_users_text_stays_text_in_word(tmp_path):
    frame = pd.DataFrame({"arm": ["<w:b/>&amp;", "a\x00\ufffe-inf"] * 9, "y": range(18)})
    frame.smoothtest.omnibus("y", "arm").summary(style="paper").to_docx(tmp_path / "t.docx")
    names = [cell.text for cell in docx.Document(tmp_path / "t.docx").tables[0].columns[0].cells]
    assert names == ["arm", "<w:b/>&amp;", "a \ufffd-inf"]


def test_a_failed_write_leaves_the_old_file_whole(subgroups, tmp_path, monkeypatch):
    path = tmp_path / "table.docx"
    path.write_text("old")

    def half_written(draft, content):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    for target, message in [
        (tmp_path / "no" / "t.docx", "folder"),
        (tmp_path, "directory"),
        (3, "int"),
    ]:
        with pytest.raises(SmoothTestError, match=message):
            subgroups.summary().to_docx(target)
    monkeypatch.setattr(type(path), "write_bytes", half_written)
    with pytest.raises(SmoothTestError, match="No space left"):
        subgroups.summary().to_docx(path)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


def test_a_missing_extra_is_named(subgroups, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    monkeypatch.delitem(sys.modules, "smoothtests_ext.report.formats.word", raising=False)
    monkeypatch.delattr("smoothtests_ext.report.formats.word", raising=False)
    with pytest.raises(ImportError, match=r"smoothtests-ext\[word\]"):
        subgroups.summary().to_docx(tmp_path / "table.docx")


def test_latex_keeps_a_drugs_name_whole():
    frame = pd.DataFrame({"arm": ["D-penicillamine", "placebo"] * 9, "y": range(18)})
    assert "allowbreak" not in frame.smoothtest.median("y", "arm").summary().as_latex()


@quietly
def test_items_of_one_scale_share_their_notes(rng):
    levels = ["never", "seldom", "often", "always"]
    items = {
        f"q{at}": pd.Categorical.from_codes(rng.integers(4, size=400), levels, ordered=True)
        for at in range(6)
    }
    frame = pd.DataFrame(items | {"arm": [*"ab"] * 200})
    for call in (frame.smoothtest.compare, frame.smoothtest.describe):
        assert call([*items], "arm").summary().extra_txt.count("'seldom'") == 1
    for test in ("median", "wilcoxon", "quantile"):
        notes = getattr(frame.smoothtest, test)("q1", "arm").notes
        assert sum(" tie" in note for note in notes) == 1


def test_series_are_reported_by_their_names_and_keep_their_roles(rng):
    frame = pd.DataFrame(rng.normal(size=(20, 2)), columns=["pre", "post"])
    for test in (signed_rank_test, wilcoxon_test):
        result = test(frame["post"], frame["pre"])
        assert "post minus pre" in result.report()
        assert (result.group, *result.describe().index) == ("sample", "sample", "reference")
    assert "sample minus reference" in wilcoxon_test(frame["pre"], frame["pre"] + 1).report()


def test_the_superiority_of_pairs_covers_by_enumeration():
    n_pairs = 15
    outcomes = [one for one in itertools.product(range(16), repeat=3) if sum(one) == n_pairs]
    with pytest.warns(match="no evidence"):
        results = [signed_rank_test(np.repeat([1, -1, 0], one), [0] * n_pairs) for one in outcomes]
    low, high = np.array([result.superiority_int() for result in results]).T
    for wins, losses in [(0.5, 0.5), (0.7, 0.3), (0.9, 0.1), (0.4, 0.1), (0.2, 0.2), (0.1, 0.0)]:
        chances = stats.multinomial.pmf(
            outcomes, n_pairs, [wins, losses, round(1 - wins - losses, 9)]
        )
        truth = (1 + wins - losses) / 2
        assert chances[(low <= truth) & (truth <= high)].sum() > 0.93


def test_small_matters_of_wording(trial, rng):
    far_inside = wilcoxon_test(*rng.normal(size=(2, 5000))).tost(-3, 3)
    assert "= <" not in far_inside.summary().as_text()
    days = [datetime.date(2020, 1, 1), datetime.date(2020, 2, 1)] * 10
    dated = pl.DataFrame({"y": rng.normal(size=20), "day": days}).smoothtest
    for call in (dated.median, dated.compare, dated.omnibus, dated.describe):
        text = call("y", "day").summary().as_text()
        assert "2020-02-01" in text
        assert "00:00" not in text
    table = trial.smoothtest.subgroups(
        "age", "rx", factors="sex", covariates=["sex", "node4"], test="mean"
    )
    assert "adjusted for sex, node4" in table[0].report()
    assert "adjusted for node4" in table[1].report()


def test_a_forest_of_hazard_ratios_is_a_journals(subgroups):
    def sides(ax):
        ax.figure.canvas.draw()
        null = ax.transData.transform((1, 0))[0]
        texts = [text for text in ax.texts if "Favours" in text.get_text()]
        return {
            text.get_text().split("\n")[0]: text.get_window_extent().x0 > null for text in texts
        }

    assert subgroups.plot().get_xlabel() == "Hazard ratio (log scale)"
    assert sides(subgroups.plot()) == {"← Favours Lev+5FU": False, "Favours Obs →": True}
    assert sides(subgroups.plot(favours="higher"))["Favours Lev+5FU →"]
    assert sides(subgroups.plot(favours="neither")) == {}
    assert any(text.get_text().startswith("0.689 (") for text in subgroups.plot(digits=4).texts)


def test_a_tables_plot_takes_its_kind_first():
    table = load_dataset("toothgrowth").smoothtest.compare("len", "dose")
    assert table.plot("box").get_ylabel() == table.plot(kind="box").get_ylabel() == "len"


def test_several_arms_show_the_restricted_means_that_they_are_headed_by():
    result = load_dataset("colon").smoothtest.omnibus(
        "time", "rx", event="status", test="rmst", horizon=1000
    )
    # print(survfit(Surv(time, status) ~ rx, colon), rmean = 1000)
    assert [row[2].split()[0] for row in cells(result.summary(style="paper"))[1:]] == [
        "850",
        "878",
        "855",
    ]


def test_a_variable_shows_its_ones_in_any_order_of_the_levels():
    frame = pd.DataFrame({"arm": [*"aaabbb"], "ill": pd.Categorical([1, 1, 1, 1, 0, 0], [1, 0])})
    row = cells(frame.smoothtest.describe("ill", "arm").summary(style="paper"))[1]
    assert row[:3] == ["ill", "3 (100.0%)", "1 (33.3%)"]


def test_a_paired_test_says_so(rng):
    frame = pd.DataFrame({"id": [*range(9)] * 2, "arm": np.repeat([0, 1], 9), "y": rng.random(18)})
    assert (
        "matched by id"
        in frame.smoothtest.mean("y", "arm", subject="id").summary(style="paper").extra_txt
    )

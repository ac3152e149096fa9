"""Summaries, in each format."""

import csv
import io
import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from oracles import RUN, on_frame, quietly
from pytest import approx
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from smoothtests_ext import SmoothTestError, load_dataset
from smoothtests_ext.report.numbers import aligned, pvalue_figure

MARKUP, FORMULA, COLUMN = "<b>a_b & 5%</b>", "=1+1", '@x,"y" \\input{z} $^~#'


@pytest.fixture(params=["median", "compare", "describe"])
def hostile(request, teeth):
    frame = teeth.assign(
        supp=teeth["supp"].map({"OJ": MARKUP, "VC": FORMULA}), len=teeth["len"].astype(str)
    )
    frame = frame.rename(columns={"len": COLUMN}).assign(
        dose=lambda f: "-cmd " + f["dose"].astype(str)
    )
    return on_frame(
        request.param,
        frame,
        COLUMN,
        "supp",
        **({"per": "dose"} if request.param == "compare" else {}),
    )


def words(summary):
    return " ".join(summary.as_text().split())


def test_the_summary_says_it_in_words(teeth):
    teeth.loc[:1, "len"] = np.nan
    result = teeth.smoothtest.wilcoxon("len", "supp", reference="VC", alternative="greater")
    summary = result.summary(alpha=0.1)
    assert isinstance(summary, Summary)
    for phrase in (
        "rank-sum test (independent samples)",
        "supp = OJ against supp = VC (the reference)",
        "OJ and VC have the same distribution",
        "OJ tends to have larger values than VC",
        "approximate permutation tail",
        "58 used, 2 dropped",
        f"90% interval [{result.conf_int(0.1)[0]:.3f}, inf]",
        f"p-value {result.pvalue:.4f}",
    ):
        assert phrase in words(summary)
    cells = re.findall(r"<t[dh]\b[^>]*>\s*(.*?)\s*</t[dh]>", result._repr_html_())
    assert "supp = OJ against supp = VC (the reference)" in cells
    assert any(cell.startswith("58 used, 2 dropped") for cell in cells)
    assert {"Estimate", "95% interval", "p-value"} <= set(cells)
    assert pickle.loads(pickle.dumps(summary)).as_latex() == summary.as_latex()


def test_html_keeps_text_as_text(hostile):
    class Reader(HTMLParser):
        """Collects a page's tags and its text."""

        def __init__(self):
            super().__init__()
            self.tags, self.text = set(), ""

        def handle_starttag(self, tag, attrs):
            self.tags.add(tag)

        def handle_data(self, data):
            self.text += data

    for page in (hostile.summary().as_html(), hostile.summary().tables[0].as_html()):
        reader = Reader()
        reader.feed(page)
        assert reader.tags <= {"div", "table", "caption", "tr", "th", "td", "p"}
        assert MARKUP in reader.text
        assert COLUMN in reader.text


def test_csv_holds_no_formula(hostile):
    cells = [cell for row in csv.reader(io.StringIO(hostile.summary().as_csv())) for cell in row]
    assert "'" + COLUMN in cells
    for cell in cells:
        assert not cell.startswith(("=", "+", "-", "@")) or float(cell) < 0


def test_latex_keeps_text_as_text(hostile):
    latex = hostile.summary().as_latex().replace(r"\allowbreak{}", "")
    assert r"\textless{}b\textgreater{}a\_b \& 5\%\textless{}/b\textgreater{}" in latex
    assert r"\textbackslash{}input\{z\} \$\textasciicircum{}\textasciitilde{}\#" in latex
    assert not re.search(r"(?<!\\)[%#_$<>^~]|\\input", latex)


@pytest.mark.parametrize(("size", "printed"), [(10, "1.08e-05"), (2000, "1.20e-1202")])
def test_tiny_pvalues_keep_their_digits(size, printed):
    summary = RUN["median"](np.ones(size), np.zeros(size)).summary()
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert printed in text


def test_figures_show_what_matters(rng):
    y, x = rng.normal(size=(2, 9)) + 1e9
    assert f"{np.median(y):.2f}"[:12] in RUN["median"](y, x).summary().as_text()
    hours = pd.to_timedelta([1, 2, 3, 4, 5], unit="h")
    assert "Estimate -1 hour " in words(RUN["median"](hours, hours + hours[0]).summary())


@pytest.mark.parametrize("label", ["x" * 300, "line\nbreak " * 30, "治療" * 60])
def test_long_labels_keep_the_layout(teeth, label):
    frame = teeth.assign(supp=teeth["supp"].replace("OJ", label))
    assert (
        max(map(len, frame.smoothtest.median("len", "supp").summary().as_text().split("\n"))) <= 78
    )
    assert (
        max(map(len, frame.smoothtest.compare("len", "supp").summary().as_text().split("\n")))
        <= 100
    )


def test_the_answer_comes_first(teeth):
    result = teeth.smoothtest.median("len", "supp", reference="VC")
    lines = [line.split("  ")[0] for line in result.summary().as_text().split("\n")]
    assert lines[2:5] == ["Estimate", "95% interval", "p-value"]
    assert lines.index("Kernel") > lines.index("Method") > 4
    assert "[1.5, 10.1] p-value 0.015" in words(result.summary(digits=3))
    assert repr(result) == "SmoothedMedianResult('OJ' vs 'VC', estimate=6.2, pvalue=0.01462)"
    for name in (
        "median",
        "wilcoxon",
        "quantile",
        "brunner_munzel",
        "omnibus",
        "compare",
        "describe",
    ):
        assert f"\n  {name} " in repr(teeth.smoothtest)


@pytest.mark.parametrize("digits", [0, 2.5, "3", True, 18])
def test_bad_digits_are_refused(teeth, digits):
    result = teeth.smoothtest.median("len", "supp")
    for call in (result.summary, result.report, teeth.smoothtest.compare("len", "supp").summary):
        with pytest.raises(SmoothTestError, match="digits"):
            call(digits=digits)


def test_aligned_figures_share_decimals_and_stay_true(rng):
    for _ in range(500):
        numbers = rng.normal(size=3) * 10.0 ** rng.integers(-30, 30) + rng.choice([0, 1])
        digits = int(rng.integers(1, 8))
        texts = aligned(numbers, digits)
        largest = np.abs(numbers).max()
        assert [*map(float, texts)] == approx(numbers, rel=0, abs=5.1 * largest / 10**digits)
        assert len({len(text.split("e")[0].partition(".")[2]) for text in texts}) == 1
    assert aligned([15, 4, np.inf], 4) == ["15", "4", "inf"]
    assert aligned([(25.5 + 26.4) / 2, 12.25, -7.15], 3) == ["26.0", "12.3", "-7.2"]
    assert aligned([2152.4, 1509], 3) == ["2152", "1509"]
    assert aligned([2.5, 0.0004, 5], 3, gaps=[0.0004]) == ["2.5000", "0.0004", "5.0000"]


@pytest.mark.parametrize(
    ("pvalue", "digits", "printed"),
    [
        (1.0, 4, "1"),
        (0.99997, 4, ">0.9999"),
        (0.04996, 3, "0.04996"),
        (0.0503, 2, "0.0503"),
        (0.05, 3, "0.050"),
        (0.0036, 2, "0.0036"),
        (0.00036, 3, "3.6e-04"),
    ],
)
def test_a_pvalue_is_not_rounded_onto_a_verdict(pvalue, digits, printed):
    assert pvalue_figure(pvalue, 0.05, digits) == printed


def test_ordered_levels_show_their_names():
    levels = ["none", "mild", "severe"]
    pain = pd.Categorical.from_codes([0, 0, 1, 1, 1, 2, 2, 2, 2], levels, ordered=True)
    frame = pd.DataFrame({"pain": pain, "arm": [*"aaaabbbbb"]})
    assert "b 5 severe" in words(frame.smoothtest.wilcoxon("pain", "arm").summary())
    assert "severe none/mild" in words(frame.smoothtest.compare("pain", "arm").summary())


def test_markdown_keeps_text_as_text(hostile):
    markdown = hostile.summary().as_markdown()
    assert r"&lt;b&gt;a\_b &amp; 5%&lt;/b&gt;" in markdown
    assert r"\@x,\"y\" \\input\{z\} \$\^\~\#" in markdown
    assert not re.search(r"(?<!\\)[_$<>^~`]", markdown)


def test_a_bar_or_a_link_in_a_label_does_not_break_a_markdown_table(teeth):
    frame = teeth.assign(supp=teeth["supp"].map({"OJ": "a|b\nc", "VC": "[x, y](z)"}))
    summary = frame.smoothtest.median("len", "supp").summary()
    summary.add_extra_txt(["1. mine", "---"])
    _, _, groups, _, *notes = summary.as_markdown().split("\n\n")
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in groups.split("\n")} == {5}
    assert r"[x, y]\(z)" in groups
    assert notes[-2:] == [r"1\. mine", "\\-\\-\\-\n"]


@quietly
def test_wide_latex_is_split_rather_than_shrunk():
    penguins = load_dataset("penguins")
    table = penguins.smoothtest.compare(
        ["body_mass_g", "bill_depth_mm"], "species", per="sex", conf_int=True
    )
    latex = table.summary().as_latex(booktabs=True)
    assert not re.search(r"\\(hline|tiny|scriptsize)", latex)
    assert latex.count(r"\midrule") > 1
    assert latex.count("Gentoo & Chinstrap") == 4 * latex.count(r"\midrule")
    assert r"\ensuremath{-}3.3" in latex
    assert "rule" not in table.summary().as_latex()


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("×10⁹/L", r"\ensuremath{\times}10\textsuperscript{9}/L"),
        ("CO₂", r"CO\textsubscript{2}"),
        ("m⁻¹", r"m\textsuperscript{\ensuremath{-}}\textsuperscript{1}"),
        ("≈≠", r"\ensuremath{\approx}\ensuremath{\neq}"),
        ("ΛςΑ", r"\ensuremath{\Lambda}\ensuremath{\varsigma}A"),
        ("«", r"{\fontencoding{T1}\selectfont\guillemotleft}"),
        ("ę", r"{\fontencoding{T1}\selectfont\k{e}}"),
        ("5\u2009mg", r"5\,mg"),
        ("Ⅳ e\u0301", "IV é"),
    ],
)
def test_latex_spells_out_what_pdflatex_refuses(teeth, text, written):
    table = teeth.rename(columns={"len": text}).smoothtest.describe(text, "supp")
    assert f"\n{written} & " in table.summary().as_latex()


def test_edits_and_added_tables_reach_every_format(teeth):
    summary = teeth.smoothtest.median("len", "supp").summary()
    summary.tables[1][1][0].data = "Ascorbic acid"
    summary.tables.append(SimpleTable([[1.5, "![a, b](x)"]], ["Dose", "Remark"], ["first"], "Mine"))
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert "Ascorbic acid" in text
        assert "Remark" in text
    markdown = " ".join(summary.as_markdown().split())
    assert "| Ascorbic acid | 30 |" in markdown
    assert "**Mine** | | Dose | Remark |" in markdown
    assert r"| first | 1.5 | \![a, b]\(x) |" in markdown
    assert "Ascorbic acid" in pickle.loads(pickle.dumps(summary.tables[1])).as_text()


def test_a_table_leaves_out_the_columns_that_say_nothing(teeth):
    def headers(summary):
        return [cell.data for cell in summary.tables[1][0]]

    summary = teeth.smoothtest.compare("len", "dose", reference=0.5).summary()
    assert headers(summary) == ["Group", "Median", "p", "p adj.", ""]
    shared = "In each row Ref. = 0.5; n = 20; n ref. = 20; Median ref. = 9.85"
    assert shared in " ".join(summary.as_text().split())
    alone = teeth.query("dose == 2").smoothtest.compare("len", "supp").summary()
    assert headers(alone) == ["Group", "Ref.", "n", "n ref.", "Median", "Median ref.", "p"]


def test_wide_markdown_is_split_and_loses_no_cell():
    colon = load_dataset("colon").query("rx != 'Lev'")
    table = colon.smoothtest.subgroups(
        "time", "rx", factors=["sex", "node4"], test="logrank", event="status"
    )
    body = table.summary().tables[1]
    first, second = (
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in part.split("\n")]
        for part in body.as_markdown().replace("\\", "").split("\n\n")
    )
    assert [row[:2] for row in first] == [row[:2] for row in second]
    joined = [left + right[2:] for left, right in zip(first, second, strict=True)]
    assert [joined[0], *joined[2:]] == body.data

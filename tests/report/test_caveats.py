"""What can change a conclusion is in the sentence and the figure, and not in the notes alone."""

import numpy as np
import pandas as pd
import pytest
from studies import complications, revenue

from smoothtests_ext import median_test, quantile_test, wilcoxon_test


def title_of(ax):
    return " ".join(f"{ax.figure.get_suptitle()} {ax.get_title()}".split())


@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize("name", ["median", "wilcoxon", "quantile"])
def test_a_yes_or_no_outcome_is_reported_by_its_shares(name, scale):
    result = getattr(complications().smoothtest, name)("y", "arm", scale=scale)
    sentence = result.report()
    assert sentence.startswith(
        "The share with y = 1 was 16.9% for new (52 of 307) and 9.2% for control (27 of 295);"
    )
    assert "two values only" in sentence
    assert not any(phrase in sentence for phrase in ("was 0 ", "infinite", "0 to 0"))
    assert any("two values only" in note for note in result.notes)
    table = complications().smoothtest.compare("y", "arm", test=name, scale=scale, conf_int=True)
    assert table["notes"][0] == " ".join(result.notes)


def test_mostly_zeros_say_where_the_means_point_the_other_way(rng):
    more_buyers, usual = revenue(rng, shares=(0.065, 0.05), factor=0.5)
    assert more_buyers.mean() < usual.mean()
    result = wilcoxon_test(more_buyers, usual)
    assert result.superiority_int()[0] > 0.5
    assert "the mean can point the other way" in " ".join(result.notes)
    for text in (result.report(), title_of(result.plot("box")), title_of(result.plot())):
        assert "the means point the other way" in text
    assert "shift, sample minus reference, was 0" not in result.report()
    agreeing = wilcoxon_test(*revenue(rng, shares=(0.065, 0.05), factor=1))
    assert "other way" not in agreeing.report()


def test_the_test_of_ranks_is_named_only_where_it_sees_more(rng):
    tail_only = rng.lognormal(3, [[0.44], [0.4]], (2, 100_000)).round()
    notes = " ".join(quantile_test(*tail_only, q=0.95).notes)
    assert "tied at a group's 0.95 quantile" in notes
    assert "Brunner" not in notes
    counts = rng.poisson([[2.2], [1.9]], (2, 2000))
    assert "far more power" in " ".join(quantile_test(*counts).notes)


@pytest.mark.parametrize("name", ["median", "wilcoxon", "quantile"])
def test_a_curve_that_ends_on_a_half_has_a_caveat(name):
    frame = pd.DataFrame({"t": [2, 3, 5, 6, 18, 18, 18, 18, 1, 2, 3, 4, 10, 11, 12, 13]})
    frame = frame.assign(arm=[1] * 8 + [0] * 8, died=frame["t"] < 18)
    result = getattr(frame.smoothtest, name)("t", "arm", event="died")
    assert result.estimate == -1
    assert "ends exactly" in result.report()
    assert "ends exactly" in title_of(result.plot(estimate=True))
    frame.loc[4, "died"] = True
    assert "ends exactly" not in getattr(frame.smoothtest, name)("t", "arm", event="died").report()


def test_stars_say_that_no_adjusted_p_could_reach_alpha():
    frame = pd.DataFrame({"y": range(40), "dose": np.arange(10).repeat(4)})
    table = frame.smoothtest.compare("y", "dose", reference=0, test="wilcoxon")
    ax = table.plot(kind="box", annotate="stars")
    assert [text.get_text() for text in ax.texts].count("ns") == 9
    assert "could not have rejected after adjustment" in title_of(ax)


def test_every_figure_carries_a_caveat_and_ordinary_data_get_none(rng):
    for spread, has_caveat in ((6, True), (1, False)):
        frame = pd.DataFrame({"arm": [*"abc"] * 80, "half": [0] * 120 + [1] * 120})
        frame["y"] = rng.normal(size=240) * np.where(frame["arm"] == "b", spread, 1)
        two = frame.query("arm != 'c'").smoothtest
        result = two.median("y", "arm")
        table = frame.smoothtest.compare("y", "arm")
        omnibus = frame.smoothtest.omnibus("y", "arm")
        figures = [result.plot(kind) for kind in ("ecdf", "box", "pvalue")]
        figures += [table.plot(kind=kind) for kind in ("forest", "box", "volcano")]
        figures += [
            omnibus.plot(),
            omnibus.plot("box"),
            two.subgroups("y", "arm", factors="half").plot(),
        ]
        assert [("spreads differ" in title_of(ax)) for ax in figures] == [has_caveat] * 9
        assert [("Caution" in title_of(ax)) for ax in figures] == [has_caveat] * 9
        assert ("in 2 of 3 tests" in title_of(figures[3])) == has_caveat


def test_a_caveat_on_the_interval_stays_off_a_figure_that_shows_none(rng):
    result = median_test(*rng.binomial(4, 0.5, (2, 500)))
    assert "ties make the interval too narrow" in title_of(result.plot(estimate=True))
    assert "interval" not in title_of(result.plot("box"))


def test_yes_or_no_in_several_groups_or_in_pairs_has_its_shares_and_no_false_caveat():
    rates = np.repeat([0.1, 0.25, 0.4], 400)
    frame = pd.DataFrame({"dose": rates, "id": np.arange(1200) % 400})
    frame["y"] = frame["id"] < 400 * rates
    two = frame.query("dose != 0.25").smoothtest
    for result in (
        frame.smoothtest.trend("y", "dose"),
        frame.smoothtest.omnibus("y", "dose", test="wilcoxon"),
        two.wilcoxon("y", "dose"),
        two.wilcoxon("y", "dose", subject="id"),
        two.brunner_munzel("y", "dose").tost(0.45, 0.55),
    ):
        assert "40.0% for dose 0.4 (160 of 400)" in result.report()
        assert not any(word in result.report() for word in ("spreads", "skewed", "median of"))

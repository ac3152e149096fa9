"""The note on unequal spreads."""

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, RUN


def share_noted(y, x):
    run, place = np.indices((len(y), 100)).reshape(2, -1)
    frame = pd.DataFrame({"run": run, "arm": place < 20, "y": np.hstack([y, x]).ravel()})
    table = frame.smoothtest.compare("y", "arm", per="run", method="asymptotic")
    return table.summary_frame()["notes"].str.contains("spreads differ").mean()


@pytest.mark.parametrize("spreads", [(3, 1), (1, 3)])
def test_it_finds_a_ratio_of_three(rng, spreads):
    assert (
        share_noted(*(rng.normal(0, s, (1000, n)) for s, n in zip(spreads, (20, 80), strict=True)))
        > 0.9
    )


@pytest.mark.parametrize(
    "draw", [DRAWS["normal"], DRAWS["five-point"], lambda rng, n: rng.lognormal(size=n)]
)
def test_it_leaves_one_shape_alone(rng, draw):
    assert share_noted(draw(rng, (1000, 20)) + 2, draw(rng, (1000, 80))) < 0.03


def test_it_names_the_test_to_use(test, rng):
    (note,) = RUN[test](5 * rng.normal(size=40), rng.normal(size=80)).notes
    assert {"median": "quantile", "wilcoxon": "Brunner–Munzel"}[test] in note


def share_noted_with_strata(rng, spread, n_strata):
    """The strata differ in level, in scale and in the effect."""
    run, place = np.indices((500, 100)).reshape(2, -1)
    arm, site = place < 20, place % n_strata
    y = rng.normal(size=run.size) * np.where(arm, spread, 1) * (1 + site) + 9 * site * (1 + arm)
    frame = pd.DataFrame({"run": run, "arm": arm, "site": site, "y": y})
    table = frame.smoothtest.compare("y", "arm", per="run", strata="site", method="asymptotic")
    return table["notes"].str.contains("spreads differ").mean()


@pytest.mark.parametrize("n_strata", [2, 5])
def test_it_looks_within_strata(rng, n_strata):
    assert share_noted_with_strata(rng, 3, n_strata) > 0.8
    assert share_noted_with_strata(rng, 1, n_strata) < 0.03


@pytest.mark.parametrize("spread", [1, 4])
def test_the_omnibus_looks_within_strata(rng, spread):
    arm, site = np.indices((3, 2, 25)).reshape(3, -1)[:2]
    y = rng.normal(size=150) * np.where(arm == 1, spread, 1) + 30 * site
    frame = pd.DataFrame({"y": y, "arm": arm, "site": site})
    result = frame.smoothtest.omnibus("y", "arm", strata="site")
    assert ("spreads differ" in result.report()) == (spread > 1)

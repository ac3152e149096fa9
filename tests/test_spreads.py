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

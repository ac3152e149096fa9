"""Settings for the tests and the docstring examples."""

import gc

import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True, scope="module")
def _spare_the_collector():
    """statsmodels' Holm collects garbage on each call, which is slow among all these imports."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")

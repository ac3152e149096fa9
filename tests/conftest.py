import numpy as np
import pytest

from smoothtests_ext import load_dataset


@pytest.fixture(params=["median", "wilcoxon"])
def test(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(20170425)


@pytest.fixture
def teeth():
    return load_dataset("toothgrowth")


@pytest.fixture
def veteran():
    return load_dataset("veteran")


@pytest.fixture
def leukemia():
    return load_dataset("leukemia")

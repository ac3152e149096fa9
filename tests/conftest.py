import numpy as np
import pandas as pd
import pytest
from oracles import DATA


@pytest.fixture(params=["median", "wilcoxon"])
def test(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(20170425)


@pytest.fixture
def teeth():
    return pd.read_csv(DATA / "toothgrowth.csv")


@pytest.fixture
def veteran():
    return pd.read_csv(DATA / "veteran.csv")


@pytest.fixture
def leukemia():
    return pd.read_csv(DATA / "leukemia.csv")

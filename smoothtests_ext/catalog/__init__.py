"""This folder defines the tests, with one main file for each test.

A file gives its test's scores, bandwidth rule, kernels, estimate, power, words and result.
"""

from typing import Literal

from ..basics import checks
from ..results.single import CatalogEntry, SmoothedResult
from .brunner_munzel import BRUNNER_MUNZEL
from .gray import GRAY
from .log_rank import LOG_RANK
from .mean import MEAN
from .median import MEDIAN
from .proportion import PROPORTION
from .quantile import QUANTILE
from .restricted_mean import RESTRICTED_MEAN
from .wilcoxon import WILCOXON

TestName = Literal[
    "median",
    "wilcoxon",
    "quantile",
    "brunner-munzel",
    "logrank",
    "rmst",
    "mean",
    "proportion",
    "gray",
]
CATALOG: dict[str, CatalogEntry[SmoothedResult]] = {
    one.test.name: one
    for one in (
        MEDIAN,
        WILCOXON,
        QUANTILE,
        BRUNNER_MUNZEL,
        LOG_RANK,
        RESTRICTED_MEAN,
        MEAN,
        PROPORTION,
        GRAY,
    )
}


def entry_named(test: TestName) -> CatalogEntry[SmoothedResult]:
    return CATALOG[checks.choice("test", test, CATALOG)]

"""This package runs smoothed median and Wilcoxon rank-sum tests.

They follow Moriyama and Maesono (arXiv:1704.07977). Importing the package registers
``df.smoothtest`` on pandas frames.

Examples
--------
>>> import pandas as pd, smoothtests_ext
>>> df = pd.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
>>> round(df.smoothtest.wilcoxon("y", by="arm").pvalue, 3)
0.016
"""

from typing import TYPE_CHECKING

from .accessor import SmoothTestAccessor
from .basics.errors import SmoothTestError, SmoothTestWarning
from .catalog.brunner_munzel import BrunnerMunzelResult
from .catalog.gray import GrayResult
from .catalog.log_rank import LogRankResult
from .catalog.mean import MeanResult
from .catalog.median import SmoothedMedianResult
from .catalog.proportion import ProportionResult
from .catalog.quantile import QuantileResult
from .catalog.restricted_mean import RmstResult
from .catalog.wilcoxon import SmoothedWilcoxonResult
from .core.smoothing.kernels import OneSidedKernel, SymmetricKernel
from .datasets import load_dataset
from .functions import (
    brunner_munzel_test,
    logrank_test,
    mean_test,
    median_test,
    proportion_test,
    quantile_test,
    rmst_test,
    sign_test,
    signed_rank_test,
    wilcoxon_test,
)
from .planning import pitman_efficacy, relative_efficiency, simulate_power
from .results.omnibus import OmnibusResult, TrendResult
from .results.table import ComparisonResults

if TYPE_CHECKING:
    from .power_classes import LogRankPower, SmoothedMedianPower, SmoothedWilcoxonPower

__version__ = "0.5.0"
__all__ = [
    "BrunnerMunzelResult",
    "ComparisonResults",
    "GrayResult",
    "LogRankPower",
    "LogRankResult",
    "MeanResult",
    "OmnibusResult",
    "OneSidedKernel",
    "ProportionResult",
    "QuantileResult",
    "RmstResult",
    "SmoothTestAccessor",
    "SmoothTestError",
    "SmoothTestWarning",
    "SmoothedMedianPower",
    "SmoothedMedianResult",
    "SmoothedWilcoxonPower",
    "SmoothedWilcoxonResult",
    "SymmetricKernel",
    "TrendResult",
    "brunner_munzel_test",
    "load_dataset",
    "logrank_test",
    "mean_test",
    "median_test",
    "pitman_efficacy",
    "proportion_test",
    "quantile_test",
    "relative_efficiency",
    "rmst_test",
    "sign_test",
    "signed_rank_test",
    "simulate_power",
    "wilcoxon_test",
]


def __getattr__(name: str) -> type:
    # These subclass statsmodels' Power, whose import takes longer than all the rest.
    if name in ("LogRankPower", "SmoothedMedianPower", "SmoothedWilcoxonPower"):
        from . import power_classes

        found: type = getattr(power_classes, name)
        return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

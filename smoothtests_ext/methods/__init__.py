"""One file a test: its scores, bandwidth rule, kernels, estimate, power, words and result."""

from typing import Literal

from ..basics import checks
from ..results.single import Method, SmoothedResult
from .median import MEDIAN
from .wilcoxon import WILCOXON

TestName = Literal["median", "wilcoxon"]
METHODS: dict[str, Method[SmoothedResult]] = {one.test.name: one for one in (MEDIAN, WILCOXON)}


def method_named(test: TestName) -> Method[SmoothedResult]:
    return METHODS[checks.choice("test", test, METHODS)]

"""This module lets a result unpack as ``statistic, pvalue``, as SciPy's do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any


class Unpacks(ABC):
    """This base class makes a result a sequence of two: the statistic and the p-value."""

    @property
    @abstractmethod
    def statistic(self) -> float: ...

    @property
    @abstractmethod
    def pvalue(self) -> float: ...

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: Any) -> Any:
        return (self.statistic, self.pvalue)[index]

    def __len__(self) -> int:
        return 2

"""These interfaces say what a test can do beyond giving its p-value and its estimate.

A test that has an ability inherits its interface, and other code asks with ``isinstance``.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from ...basics.errors import SmoothTestError
from ..batch.arrays import Floats
from ..batch.rest import RankedArms
from ..batch.rows import Rows
from ..descriptive.arm_averages import ArmAverages
from ..survival.life_table import LifeTable
from ..survival.risk_set_sums import RiskSetSums
from .definition import Definition, Options
from .outcome import Outcome
from .population import Population


class HasPairedForm(ABC):
    """A test of independent groups can have a companion for pairs."""

    @abstractmethod
    def for_pairs(self) -> Definition:
        """Return the test that ``subject=`` runs in its place."""


class RanksAllArms(ABC):
    """A test can set each of many arms against all the others, from one sort."""

    @abstractmethod
    def run_against_the_rest(self, ranked: RankedArms, options: Options, /) -> Outcome:
        """Test each arm against the others, at a cost that grows with its own size alone."""


class ComparesQuantiles(ABC):
    """A test can be about a quantile that the user chooses, which figures then mark."""

    @abstractmethod
    def quantiles(self, raw: Any, options: Options, /) -> Floats:
        """Return a line of the compared groups' quantiles, and a line of the references'."""


class ShowsAverages(ABC):
    """A test can have its reports show each arm's mean or share, in place of the median."""

    @abstractmethod
    def average_of(self, rows: Rows, options: Options, alpha: float, /) -> ArmAverages:
        """Return the figures of one arm, which has some rows."""


class SumsRiskSets(ABC):
    """A test can take its variance from the risk sets, where rows cannot be permuted."""

    @abstractmethod
    def sums_of(self, table: LifeTable, /) -> RiskSetSums:
        """Return the arms' sums in each cell of a life table."""


class HasPowerFormula(ABC):
    """A test can have a formula for its power at a shift of a known distribution."""

    @abstractmethod
    def efficacy(self, population: Population) -> float:
        """Return the mean of z for each unit of shift and of the square root of mn/N."""

    @abstractmethod
    def power(
        self, population: Population, shift: float, n: float, m: float, alpha: float
    ) -> float:
        """Return the default test's power for "greater", with n compared and m reference values."""


class PlansItself(ABC):
    """A test whose effect is no shift can plan a like study without the design's model."""

    @abstractmethod
    def own_study(self, estimation: Any, /) -> Any:
        """Return the `Study` that plans from the test's estimation of one comparison."""


class HasLikelihood(ABC):
    """A test can compare its effect between subgroups by a likelihood ratio."""

    @abstractmethod
    def deviance_of_one_effect(self, batches: Sequence[Any], /) -> float:
        """Return the statistic against one effect in all the batches, or NaN if there is none."""


class HasInfluences(ABC):
    """A test can say how each row moves its estimate, which correlates subgroups in clusters."""

    @abstractmethod
    def influences(self, batch: Any, estimate: Floats, options: Options, /) -> Floats:
        """Return a value for each row of one comparison, with the estimated effect taken out.

        The estimate's error goes with the group's mean of these values less the reference's.
        """


def power_formula_of(test: Definition) -> HasPowerFormula:
    """Return the test as one that has a formula for its power, or refuse if it has none."""
    if not isinstance(test, HasPowerFormula):
        raise SmoothTestError(
            f"The {test.name} test has no formula for its power. Use method='auto' or 'simulation'."
        )
    return test

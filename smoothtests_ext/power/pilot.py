"""An observed study, from which like studies of any size can be modelled."""

from abc import ABC, abstractmethod

from ..core.contract.definition import Definition
from ..core.contract.population import Population
from .models import StudyModel

# A thinned model keeps about this many values.
THIN_SIZE = 600


class Pilot(ABC):
    """`sizes` are the observed ones. `warnings` say why its plans may be rough."""

    sizes: tuple[int, int]
    warnings: list[str]

    @abstractmethod
    def model(self, sizes: tuple[int, int]) -> StudyModel:
        """A like study of those sizes."""

    @abstractmethod
    def thinned_model(self, sizes: tuple[int, int]) -> tuple[StudyModel, float]:
        """A like study that is quick to simulate, and how many times smaller it was made."""

    @abstractmethod
    def slope(self, test: Definition, sizes: tuple[int, int]) -> float:
        """The mean of z for each unit of shift, by the paper's efficacies."""

    def only_population(self) -> Population | None:
        """The one distribution of both groups, unless the study is more intricate than that."""
        return None

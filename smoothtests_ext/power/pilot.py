"""This module defines a pilot: an observed study that models like studies of any size."""

from abc import ABC, abstractmethod

from ..core.contract.definition import Definition
from ..core.contract.population import Population
from .models import StudyModel

# A thinned model keeps about this many values.
THIN_SIZE = 600


class Pilot(ABC):
    """A pilot is an observed study, from which like studies are modelled.

    `sizes` are the observed ones. `warnings` say why its plans may be rough.
    """

    sizes: tuple[int, int]
    warnings: list[str]

    @abstractmethod
    def model(self, sizes: tuple[int, int]) -> StudyModel:
        """Return the model of a like study of the given sizes."""

    @abstractmethod
    def thinned_model(self, sizes: tuple[int, int]) -> tuple[StudyModel, float]:
        """Return a model that is quick to simulate, and how many times smaller it was made."""

    @abstractmethod
    def slope(self, test: Definition, sizes: tuple[int, int]) -> float:
        """Return the mean of z for each unit of shift, by the paper's efficacies."""

    def only_population(self) -> Population | None:
        """Return the one distribution of both groups, or None if the study is more intricate."""
        return None

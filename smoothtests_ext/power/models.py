"""This module holds the models from which the data of many like studies are drawn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.batch.arrays import Floats, Ints
from ..core.batch.base import Batch
from ..core.batch.differences import Differences
from ..core.batch.rows import Rows
from ..core.batch.samples import Samples
from ..core.contract.population import Population

# The same random draws, observed at any true shift.
AtShift = Callable[[float], Batch]


class StudyModel(ABC):
    """A model stands for a study of fixed sizes, whose true shift is left open."""

    @property
    @abstractmethod
    def n_draws(self) -> int:
        """Count the values that are drawn for one study."""

    @property
    def n_strata(self) -> int:
        return 1

    @property
    def layout(self) -> tuple[int, ...]:
        """Return a key that two models of one pilot share only if they are the same."""
        return (self.n_draws,)

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> AtShift:
        """Draw `count` studies, and return a function that gives their data at any shift."""


@dataclass(frozen=True, kw_only=True)
class StratumModel:
    """A stratum's model makes each value as `centre` plus a draw from a population.

    `censoring` is empty, or holds the distribution of each group's censoring times.
    """

    population: Population
    centre: float = 0.0
    censoring: Sequence[Population] = ()
    # Where the compared group has a shape of its own: that, and what to take off its draws.
    of_group: tuple[Population, float] | None = None

    def draw(self, rng: np.random.Generator, count: int, n_group: int, n_reference: int) -> Floats:
        if self.of_group is None:
            return self.centre + self.population.draw(rng, (count, n_group + n_reference))
        own_shape, offset = self.of_group
        group = own_shape.draw(rng, (count, n_group)) - offset
        values: Floats = np.hstack([group, self.population.draw(rng, (count, n_reference))])
        return self.centre + values


@dataclass(frozen=True, kw_only=True)
class TwoSampleModel(StudyModel):
    """This model draws two independent groups, with their sizes given for each stratum."""

    strata: Sequence[StratumModel]
    n_group: Ints
    n_reference: Ints

    @property
    def n_draws(self) -> int:
        return int(self.n_group.sum() + self.n_reference.sum())

    @property
    def n_strata(self) -> int:
        return len(self.strata)

    @property
    def layout(self) -> tuple[int, ...]:
        return (*self.n_group.tolist(), *self.n_reference.tolist())

    def draw(self, rng: np.random.Generator, count: int) -> AtShift:
        values = []
        ends = []
        sizes_by_stratum = zip(self.n_group.tolist(), self.n_reference.tolist(), strict=True)
        for stratum, sizes in zip(self.strata, sizes_by_stratum, strict=True):
            values.append(stratum.draw(rng, count, *sizes))
            for times, size in zip(stratum.censoring, sizes, strict=False):
                ends.append(times.draw(rng, (count, size)))
        unshifted = Samples(
            rows=Rows(values=np.hstack(values).ravel()),
            n_group=np.tile(self.n_group, count),
            n_reference=np.tile(self.n_reference, count),
            owner=np.arange(count).repeat(self.n_strata),
        )
        follow_up = np.hstack(ends).ravel() if ends else None

        def at_shift(shift: float) -> Samples:
            samples = unshifted.shifted(np.full(count, -shift))
            if follow_up is None:
                return samples
            observed = samples.values <= follow_up
            times = np.minimum(samples.values, follow_up)
            return replace(samples, rows=Rows(values=times, observed=observed))

        return at_shift


@dataclass(frozen=True, kw_only=True)
class PairedModel(StudyModel):
    """This model draws the differences within pairs.

    A `void_share` of the pairs have none, whatever the shift.
    """

    population: Population
    n_pairs: int
    void_share: float

    @property
    def n_draws(self) -> int:
        return self.n_pairs + 1

    def draw(self, rng: np.random.Generator, count: int) -> AtShift:
        values = self.population.draw(rng, (count, self.n_pairs)).ravel()
        rng.random(count)  # one spare draw a study is part of what a seed reproduces
        if self.void_share > 0:
            values[rng.random(values.size) < self.void_share] = np.nan
        unshifted = Differences(rows=Rows(values=values), n_pairs=np.full(count, self.n_pairs))
        return lambda shift: unshifted.shifted(np.full(count, -shift))

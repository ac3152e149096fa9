"""This module holds the options that say how a permutation law's tail is to be found."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...basics.progress import progress_bar
from ..batch.arrays import slices

_SELDOM_LONG = 1000


@dataclass(frozen=True, kw_only=True)
class TailOptions:
    """This record holds the part of a test's options that a law reads."""

    method: str
    n_resamples: int
    seed: int
    # In a table every row uses `seed`, as its single call would. Simulated rows must not.
    seed_step: int = 0
    # Exact tails over many strata take milliseconds each, too long for thousands of studies.
    convolves_strata: bool = True
    # Enough for 21 + 21 values with no ties: about a second.
    exact_budget: float = 1.2e8
    shows_progress: bool = False  # of resampling; a table has a bar of its own

    def resamples(self, step: int) -> Iterator[int]:
        """Yield how many resamples to draw at a time, until there are `n_resamples`."""
        may_be_long = self.shows_progress and self.n_resamples > _SELDOM_LONG
        with progress_bar(
            "auto" if may_be_long else False, self.n_resamples, "resample"
        ) as advance:
            for part in slices(self.n_resamples, step):
                yield part.stop - part.start
                advance(part.stop - part.start)

    def seed_of(self, comparison: int) -> int:
        return self.seed + self.seed_step * comparison

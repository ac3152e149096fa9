"""How a permutation law's tail is to be found."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TailOptions:
    """The part of a test's options that a law reads."""

    method: str
    n_resamples: int
    seed: int
    # In a table every row uses `seed`, as its single call would. Simulated rows must not.
    seed_step: int = 0
    # Exact tails over many strata take milliseconds each, too long for thousands of studies.
    convolves_strata: bool = True
    # Enough for 21 + 21 values with no ties: about a second.
    exact_budget: float = 1.2e8

    def seed_of(self, comparison: int) -> int:
        return self.seed + self.seed_step * comparison

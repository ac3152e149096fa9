"""This module runs a test on tallies, where the test and its options allow that."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..batch.pool import Pool
from ..batch.tally import Tally
from ..contract.definition import Options
from ..contract.engine import blank_if_refused
from ..contract.outcome import Outcome
from ..null.scores import ScoredCells
from .score_sums import fill_from_scores
from .smoothed_test import SmoothedTest


class ScoresTallies(SmoothedTest):
    """A smoothed test can score counts of distinct values, so that zeros cost nothing."""

    @abstractmethod
    def scorer(self, pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
        """Score a pool once, and return the function that sums any group drawn from it."""


def takes_tallies(options: Options) -> bool:
    if options.null_shift != 0 or options.effect.takes_logarithms:
        return False
    if options.bandwidth == "bootstrap" or not options.design.permutes_all_rows:
        return False
    return isinstance(options.test, ScoresTallies)


def run_tallies(tallies: Iterable[Tally], options: Options) -> Iterator[tuple[Tally, Outcome]]:
    """Run the test on tallies of one pool, and yield each tally with its outcome.

    This does for tallies what `run_tests` does, and scores the pool only once.
    """
    test = options.test
    assert isinstance(test, ScoresTallies)
    reported = replace(options, finds_smallest_pvalue=True)
    score = None
    for tally in tallies:
        rows = np.arange(len(tally.pool))
        outcome = Outcome.blank(rows.size)
        outcome.side[:] = options.side
        with np.errstate(all="ignore"):
            score = score or test.scorer(tally.pool, options)
            fill_from_scores(outcome, [(rows, score(tally))], rows, test.lumps, reported)
        yield tally, blank_if_refused(outcome)

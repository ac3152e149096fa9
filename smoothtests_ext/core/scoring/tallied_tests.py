"""Run a test on tallies, for the tests and options that can."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..batch.tally import Tally
from ..contract.definition import Options
from ..contract.engine import blank_if_refused
from ..contract.outcome import Outcome
from .score_sums import fill_from_scores
from .score_test import ScoreTest


def takes_tallies(options: Options) -> bool:
    if options.null_shift != 0 or options.effect.takes_logarithms:
        return False
    if options.bandwidth == "bootstrap" or not options.design.takes_tallies:
        return False
    return isinstance(options.test, ScoreTest) and options.test.scores_tallies


def run_tallies(tallies: Iterable[Tally], options: Options) -> Iterator[tuple[Tally, Outcome]]:
    """As `run_tests`, for tallies of one pool, which is scored once."""
    test = options.test
    assert isinstance(test, ScoreTest)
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

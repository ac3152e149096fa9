"""Run a test on tallies, for the tests and options that can."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .batch.samples import Samples
from .batch.tally import Tally
from .definition import Options
from .engine import blank_if_refused
from .outcome import Outcome
from .score_test import ScoreTest


def takes_tallies(options: Options) -> bool:
    if options.null_shift != 0 or options.effect.takes_logarithms:
        return False
    if options.bandwidth == "bootstrap":
        return False
    return isinstance(options.test, ScoreTest) and options.test.scores_tallies


def run_tallies(tallies: Iterable[Tally], options: Options) -> Iterator[tuple[Tally, Outcome]]:
    """As `run_tests`, for tallies of one pool, which is scored once."""
    test, score = options.test, None
    assert isinstance(test, ScoreTest)
    for tally in tallies:
        rows, outcome = np.arange(len(tally.pool)), Outcome.blank(len(tally.pool))
        outcome.side[:] = options.side
        sizes = Samples(np.empty(0), None, tally.n_group, tally.n_reference, rows)
        with np.errstate(all="ignore"):
            score = score or test.scorer(tally.pool, options)
            reported = replace(options, finds_smallest_pvalue=True)
            test.test_scores(outcome, sizes, [(rows, score(tally))], reported)
        yield tally, blank_if_refused(outcome)

"""This module says what the core asks of a design. The designs themselves are in `designs`."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from ...findings.column import FindingsColumn, no_findings
from ..batch.arrays import Ints
from ..batch.base import Batch
from ..batch.cells import Cells
from ..batch.portions import Portions
from ..descriptive.description import Description
from ..null import auto
from ..null.permutation import PermutationLaw
from ..null.scores import ScoreClasses
from ..null.signs import SignLaw
from .effects import Effect

Law = PermutationLaw | SignLaw
_COLUMNS_IN_A_VALUE = 10  # a test holds about so many floats for each value anyway


@dataclass(frozen=True, kw_only=True)
class ScoredBatch:
    """This record holds a batch's scores, from which its design makes a law."""

    parts: list[tuple[Ints, ScoreClasses]]  # some cells, and their scores
    owner: Ints  # each cell's comparison
    lumps: auto.Lumps = auto.ONE_CLASS


@dataclass(frozen=True, kw_only=True)
class DesignWords:
    """This record holds a design's phrases that depend on no count.

    An empty phrase adds nothing to a report.
    """

    columns: tuple[Hashable, ...] = ()  # those within whose labels the rows are compared
    assumption: str = "the rows are taken as independent of each other"
    advice: str = "If several rows share an animal or a user, pass cluster=."  # never exported
    cure_for_ties: str = (
        "Use the tost of brunner_munzel, whose bounds are chances, such as 0.45 and 0.55. For a "
        "yes/no rate use the tost of proportion, and for a mean that of mean."
    )
    why_permuted: str = ""  # follows the name of a permutation tail
    plain_tail: str = "normal tail"  # of a test that sums no scores
    effect_size: str = "epsilon squared"  # of an overall test
    scores: str = "scores"  # whose variance that is a share of
    bands: str = "pointwise {level} bands"  # of a Kaplan–Meier curve
    counted: str = "values"  # what a note means by too few
    estimate: str = ""  # in place of the test's own name for it
    short_estimate: str = ""  # likewise, in a sentence
    average: str = "{estimate}"  # around the name of an estimate that is no shift of scores
    qualifiers: tuple[str, ...] = ()  # they follow the test's name in a sentence
    footers: tuple[str, ...] = ()  # and under a descriptive table
    captions: tuple[str, ...] = ()  # what a figure of the plain values does not show
    covariates: tuple[Hashable, ...] = ()
    after_null: str = ""
    after_null_of_several: str = ""
    after_title_of_several: str = ""
    before_median: str = ""  # in a sentence
    after_median: str = ""  # in a heading
    after_finding: str = ""
    before_superiority: str = ""


class Exchangeability(ABC):
    """A design says what may be exchanged under the null, and what law follows from that.

    The raw data of some comparisons are whatever `gather` gives. Only the design reads them.
    """

    fewest_values = 3  # in a comparison
    allows_repeats = True  # of an arm within a stratum
    permutes_all_rows = False  # as they are: with no strata, subjects, clusters or covariates
    n_fitted = 0  # how many columns of covariates each row has

    @property
    @abstractmethod
    def words(self) -> DesignWords: ...

    @abstractmethod
    def fewest_arms(self, n_arms: int) -> int:
        """Return how many of a contrast's arms a stratum must hold, if it is to count."""

    @abstractmethod
    def gather(self, cells: Cells) -> Batch:
        """Return the raw data of the cells: the values as they were given, without round-off."""

    @abstractmethod
    def batch(self, raw: Any, effect: Effect, /) -> Batch:
        """Return the batch that a test runs on, made from the raw data."""

    @abstractmethod
    def law(self, scored: ScoredBatch) -> Law:
        """Return the law of each comparison's sum of scores, over all that may be exchanged."""

    @abstractmethod
    def describe(self, raw: Any, /) -> Description:
        """Return the descriptive figures of each comparison."""

    def footprints(self, n_values: Ints) -> Ints:
        """Return what comparisons of those sizes weigh in a batch, in values, with any fit."""
        n_fitted = self.n_fitted
        if n_fitted < _COLUMNS_IN_A_VALUE:
            return n_values
        footprints: Ints = (n_values + 4 * n_fitted) * n_fitted // _COLUMNS_IN_A_VALUE
        return footprints

    def portions(self, cells: Cells) -> Portions | None:
        """Return what the labels are permuted among, or None if that is the rows of each cell."""
        return None

    def findings_on_rows(self, cells: Cells) -> FindingsColumn:
        """Return each comparison's findings on the curves of its segments."""
        return no_findings(cells.owner[-1] + 1)

    def stratum_weight(self, weight: float) -> float:
        """Return the factor on a cell's scores, given the `weight` that the test offers."""
        return 1.0

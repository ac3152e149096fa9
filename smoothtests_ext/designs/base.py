"""This module defines what analyses and reports ask of a design, beyond what the core asks."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ..basics.errors import quote, quote_some
from ..core.batch.arrays import Floats, Ints
from ..core.batch.contrasts import Counts
from ..core.batch.observations import Codes, Observations
from ..core.batch.rows import HoldsRows
from ..core.contract.definition import Definition, Estimation, Options
from ..core.contract.exchangeability import DesignWords, Exchangeability
from ..core.contract.phrasing import Phrasing
from ..core.descriptive.two_values import findings_on_levels
from ..core.estimation.paired_superiority import PairedSuperiority
from ..core.estimation.superiority import Superiority
from ..findings.column import FindingsColumn, no_findings
from ..power.study import Study

SettingRows = list[list[str]]


@dataclass(frozen=True, kw_only=True)
class ArmValues(HoldsRows):
    """This record holds one arm's own values, for its figures and its marks in a plot."""

    name: Hashable
    subjects: Ints | None = None  # in a paired design, whose each value is


class Design(Exchangeability):
    """A design says how a study's rows relate to each other.

    The defaults add nothing to a plain comparison.
    """

    # Whether two arms have a test of their own, which an overall test of two then gives.
    has_own_test_of_two = False

    # Arguments

    def form_of(self, test: Definition) -> Definition:
        """Return the form that `test` takes for two arms in this design."""
        return test

    def check(self, options: Options) -> None:
        """Refuse the options that do not go with this design."""

    def check_against_rest(self) -> None:
        """Refuse to set each arm against all the others, if that makes no sense."""

    def check_plans(self) -> None:
        """Refuse to plan a like study, if this design cannot."""

    # Figures

    @abstractmethod
    def arms(self, raw: Any, names: Sequence[Hashable], /) -> list[ArmValues]:
        """Return the values of each arm of one comparison, with the compared group first."""

    def subjects(self, strata: Ints) -> Ints | None:
        """Return the subject of each value in `strata`, or None if a plot should not join them."""
        return None

    def linked_rows(self, observations: Observations) -> Codes | None:
        """Return a code that the rows which depend on each other share, or None if none do."""
        return None

    @property
    def count_names(self) -> tuple[str, ...]:
        """Name the fields of `ArmCounts` that this design adds to the report of each arm."""
        return ()

    def as_planned(self, sizes: tuple[int, int]) -> tuple[int, int]:
        """Return a plan's sizes as users get them, saying what they count if that is not rows."""
        return sizes

    def within(self, factor: Hashable) -> Self:
        """Return this design as it is told of within one level of a factor, which is constant."""
        return self

    def superiority(self, raw: Any, /) -> Superiority | PairedSuperiority | None:
        """Return one comparison's probability of superiority, or None if it has no interval."""
        return None

    @abstractmethod
    def study(self, estimation: Estimation, alignment: float) -> Study:
        """Return the study that makes plans from one comparison.

        `alignment` is the shift that makes its groups alike.
        """

    def planned_sizes(self, counts: Counts) -> tuple[int, int]:
        """Return one comparison's two sizes, counted as a plan counts them.

        A single sample has a reference of size 0.
        """
        n_group, *others = counts.sizes[0].tolist()
        return n_group, sum(others)

    # Findings

    @abstractmethod
    def findings_on_zeros(self, raw: Any, /) -> FindingsColumn:
        """Return the findings on zeros for each comparison, where the effect is a ratio."""

    def findings_on_levels(self, raw: Any, rejected_side: Ints, /) -> FindingsColumn:
        """Find the outcomes that an estimate from ranks describes poorly."""
        return findings_on_levels(raw, rejected_side)

    def findings_on_counts(self, counts: Counts) -> FindingsColumn:
        return no_findings(counts.n_strata.size)

    # Words

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        """Return the rows that this design adds to the summary of one comparison."""
        return []

    def setting_of_several(self, counts: Counts, variance_removed: float) -> SettingRows:
        """Return the rows that this design adds to the summary of an overall test."""
        return self.setting(counts, variance_removed)

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        """Return the rows that this design adds to the summary of a table.

        `variance_removed` has a figure for each row of the table that was tested.
        """
        return []

    def scope(self, counts: Counts) -> list[str]:
        """Return the phrases that say what a sentence's medians were taken over."""
        return []

    def sums_over_strata(self, n_strata: int) -> bool:
        """Tell whether a comparison with `n_strata` strata scores each by itself."""
        return False

    def words_for(self, n_strata: int) -> DesignWords:
        """Return this design's words for a comparison with `n_strata` strata."""
        return self.words

    def form_of_several(self, words: Phrasing) -> str:
        """Name the classical test that an overall test smooths in this design."""
        return words.several_form

    def sizes_in_words(self, sizes: tuple[int, int]) -> str:
        return f"{sizes[0]:,} + {sizes[1]:,}"

    def n_lone(self, counts: Counts) -> int:
        """Count the strata or subjects that one comparison dropped."""
        return int(counts.n_lone_strata[0])

    def lone_notes(self, n_lone: int, n_lone_rows: int) -> list[str]:
        """Return the notes on the strata or subjects that were dropped."""
        return []

    def why_untestable(self, labels: Sequence[Hashable], sizes: Sequence[int]) -> str:
        empty = [quote(label) for label, size in zip(labels, sizes, strict=True) if size == 0]
        cure = "Check the labels, any filter, and missing values."
        if len(empty) == 1:
            return (
                f"Group {empty[0]} is empty: it has no rows here, or none with a usable value. "
                + cure
            )
        if empty:
            return (
                f"Groups {' and '.join(empty)} are empty: they have no rows here, or none with a "
                f"usable value. {cure}"
            )
        if sum(sizes) < self.fewest_values:
            return f"There are too few values: a test needs {self.fewest_values} at least."
        return self.why_nested()

    def why_nested(self) -> str:
        return (
            f"No stratum holds both groups, or no subject both labels: each label of "
            f"{quote_some(self.words.columns)} belongs to one group, so there is nothing to "
            "compare within them. Check that column, or use coarser strata. If it names litters, "
            "donors or users, pass it as cluster=."
        )


def names_without(columns: Sequence[Hashable], factor: Hashable) -> str:
    """List the columns that still vary within a level of the factor."""
    others = ", ".join(str(key) for key in columns if key != factor)
    return others or f"nothing, as {factor} is constant here"

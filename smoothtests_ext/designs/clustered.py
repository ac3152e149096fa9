"""This module keeps the rows of a litter, a donor or a user together as labels are permuted."""

from collections.abc import Hashable
from dataclasses import replace

from ..core.batch.arrays import Floats
from ..core.batch.cells import Cells
from ..core.batch.clusters import portions_for_regression, portions_of_clusters
from ..core.batch.contrasts import Counts
from ..core.batch.observations import Codes, Observations
from ..core.batch.portions import Portions
from ..core.contract.definition import Estimation
from ..core.contract.exchangeability import DesignWords
from ..core.descriptive.design_effect import FEWEST_CLUSTERS
from ..findings.column import FindingsColumn, findings_where, holds, merged
from ..findings.designs import CLUSTERS_ARE_MIXED, CLUSTERS_MAY_CONFOUND, TOO_FEW_CLUSTERS
from ..power.error_study import ErrorStudy
from ..power.planned_sizes import PlannedSizes
from ..power.study import Study
from .base import SettingRows
from .independent import Independent
from .refined import Refined

# A design effect's t has a third of the degrees of freedom on even, normal clusters, or fewer.
_SANDWICH_FREEDOM = 0.25


class Clustered(Refined):
    """This design serves a test that sums scores, and counts each cluster the same."""

    argument = "cluster"
    _weighting = "each cluster counting the same"
    _who_counts = (
        "each cluster counts the same in the test, and each row in the groups' own figures"
    )

    def __init__(self, base: Independent, column: Hashable) -> None:
        super().__init__(base)
        self._column = column

    def portions(self, cells: Cells) -> Portions:
        return portions_of_clusters(cells, counts_rows=False)

    def refine(self, words: DesignWords) -> DesignWords:
        return replace(
            self._with_clusters(words),
            why_permuted=", as the design lets clusters be exchanged",
            estimate=words.estimate or "{shift} at which z = 0",
            short_estimate=words.short_estimate or "{shift}",
        )

    def _with_clusters(self, words: DesignWords) -> DesignWords:
        clustered = f"clustered by {self._column}"
        return replace(
            words,
            assumption="the clusters are taken as independent of each other",
            advice="",
            counted="clusters",
            scores="clusters' scores",
            bands="no bands: rows are clustered",
            qualifiers=(*words.qualifiers, f"{clustered}, {self._weighting}"),
            footers=(*words.footers, f"{clustered}, {self._weighting}"),
            captions=(*words.captions, clustered),
            after_median=f" of rows{words.after_median}",
            before_superiority="among rows, ",
        )

    def planned_sizes(self, counts: Counts) -> tuple[int, int]:
        n_group, n_reference = counts.clusters[0].tolist()
        return n_group, n_reference

    def as_planned(self, sizes: tuple[int, int]) -> PlannedSizes:
        planned = sizes if isinstance(sizes, PlannedSizes) else PlannedSizes(sizes)
        planned.counts_clusters = True
        return planned

    def linked_rows(self, observations: Observations) -> Codes:
        codes = observations.shared.clusters
        assert codes is not None
        return Codes(codes=codes, count=int(codes.max()) + 1)

    @property
    def count_names(self) -> tuple[str, ...]:
        return ("clusters",)

    def sizes_in_words(self, sizes: tuple[int, int]) -> str:
        return f"{super().sizes_in_words(sizes)} clusters"

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        return [*super().setting(counts, variance_removed), self._row()]

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        return [*super().setting_of_table(variance_removed), self._row()]

    def _row(self) -> list[str]:
        return ["Clusters", f"by {self._column}; {self._who_counts}"]


class EventsInClusters(Clustered):
    """This design serves a test of hazards, whose risk sets count each row the same."""

    _weighting = "each row counting the same"
    _who_counts = "each row counts the same, and the intervals and p allow for the clusters"

    def portions(self, cells: Cells) -> Portions:
        return portions_of_clusters(cells, counts_rows=True)


class RowsInClusters(EventsInClusters):
    """This design serves a test that is about rows, as a quantile is, and that permutes nothing."""

    def portions(self, cells: Cells) -> Portions:
        """Return the portions, without the findings on how they could be permuted."""
        portions = super().portions(cells)
        kept = (CLUSTERS_ARE_MIXED, CLUSTERS_MAY_CONFOUND)
        findings = {finding: holds(portions.findings, finding) for finding in kept}
        return replace(portions, findings=findings_where(findings))

    def refine(self, words: DesignWords) -> DesignWords:
        return replace(self._with_clusters(words), plain_tail="t tail")

    def study(self, estimation: Estimation, alignment: float) -> Study:
        return ErrorStudy(estimation, _SANDWICH_FREEDOM)

    def findings_on_counts(self, counts: Counts) -> FindingsColumn:
        are_few = counts.clusters.min(axis=1) < FEWEST_CLUSTERS
        return merged(
            super().findings_on_counts(counts), findings_where({TOO_FEW_CLUSTERS: are_few})
        )


class RegressedClusters(RowsInClusters):
    """This design serves a test whose variance is always the sandwich of the regression."""

    def portions(self, cells: Cells) -> Portions:
        return portions_for_regression(cells)


class WeightedClusters(RegressedClusters):
    """This design serves any test whose rows have weights, by which they then count."""

    _weighting = "each row counting by its weight"
    _who_counts = "each row counts by its weight, and the intervals and p allow for the clusters"

    def __init__(self, base: Independent, column: Hashable, *, is_smoothed: bool) -> None:
        super().__init__(base, column)
        self._is_smoothed = is_smoothed

    def refine(self, words: DesignWords) -> DesignWords:
        """Name a smoothed test's estimate as the shift at which z is 0, and keep any other's."""
        return Clustered.refine(self, words) if self._is_smoothed else super().refine(words)

"""This folder has one file a design, with what is exchangeable, its law, plans and words."""

from ..core.contract.definition import Definition
from ..core.scoring.average_test import AverageTest
from ..core.scoring.score_test import ScoreTest
from ..core.scoring.smoothed_test import SmoothedTest
from ..data.legend import Legend
from .adjusted import Adjusted
from .base import Design
from .clustered import (
    Clustered,
    EventsInClusters,
    RegressedClusters,
    RowsInClusters,
    WeightedClusters,
)
from .independent import Independent
from .late_entry import LateEntry
from .paired import Paired, SubjectsAsClusters
from .stratified import Stratified
from .weighted import Counted, Weighted


def design_for(legend: Legend, test: Definition) -> Design:
    """Return the design that the roles of a frame's columns call for."""
    roles = legend.roles
    takes_averages = isinstance(test, AverageTest)
    if roles.subject is not None:
        return SubjectsAsClusters(roles.subject) if takes_averages else Paired(roles.subject)
    design = Stratified(tuple(roles.strata)) if roles.strata else Independent()
    if roles.cluster is not None and roles.weights is not None:
        design = WeightedClusters(design, roles.cluster, is_smoothed=isinstance(test, SmoothedTest))
    elif roles.cluster is not None:
        is_regressed = takes_averages or bool(roles.strata or roles.covariates)
        design = _kind_of_clusters(test, is_regressed=is_regressed)(design, roles.cluster)
    if roles.weights is not None:
        return Weighted(design, roles.weights)
    if roles.has_counts:
        return Counted(design, roles.freq_weights, needs_many=not takes_averages)
    if roles.covariates:
        columns = tuple(roles.covariates)
        design = Adjusted(design, columns, legend.covariate_labels, by_ranks=test.ranks_covariates)
    return design if roles.entry is None else LateEntry(design, roles.entry)


def _kind_of_clusters(test: Definition, *, is_regressed: bool) -> type[Clustered]:
    if isinstance(test, SmoothedTest):
        return Clustered
    if isinstance(test, ScoreTest):
        return EventsInClusters
    return RegressedClusters if is_regressed else RowsInClusters

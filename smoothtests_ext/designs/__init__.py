"""This folder has one file a design, with what is exchangeable, its law, plans and words."""

from ..core.contract.definition import Definition
from ..core.scoring.score_test import ScoreTest
from ..core.scoring.smoothed_test import SmoothedTest
from ..data.legend import Legend
from .adjusted import Adjusted
from .base import Design
from .clustered import Clustered, EventsInClusters, RowsInClusters
from .independent import Independent
from .paired import Paired
from .stratified import Stratified


def design_for(legend: Legend, test: Definition) -> Design:
    """Return the design that the roles of a frame's columns call for."""
    roles = legend.roles
    if roles.subject is not None:
        return Paired(roles.subject)
    design = Stratified(tuple(roles.strata)) if roles.strata else Independent()
    if roles.cluster is not None:
        design = _kind_of_clusters(test)(design, roles.cluster)
    if roles.covariates:
        design = Adjusted(design, tuple(roles.covariates), legend.covariate_labels)
    return design


def _kind_of_clusters(test: Definition) -> type[Clustered]:
    if isinstance(test, SmoothedTest):
        return Clustered
    return EventsInClusters if isinstance(test, ScoreTest) else RowsInClusters

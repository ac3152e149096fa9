"""This module computes the rows of a table in which many labels each meet all the others."""

from dataclasses import replace

import numpy as np

from ...core.batch.arrays import Ints
from ...core.batch.contrasts import Contrasts, Counts
from ...core.batch.layout import Layout
from ...core.batch.observations import Observations
from ...core.batch.rest import RankedArms
from ...core.batch.round_off import without_round_off
from ...core.contract.abilities import RanksAllArms
from ...core.contract.outcome import Outcome
from ...core.descriptive.description import Description, describe_against_the_rest
from .table_plan import TablePlan


def ranks_all_arms(plan: TablePlan, observations: Observations) -> bool:
    """Tell whether one ranking of all arms should serve each label's test against the rest.

    Each subset and variable takes its own turn, which many labels must be worth.
    """
    is_plain = plan.design.permutes_all_rows and not plan.with_interval
    n_turns = observations.n_subsets * len(observations.values)
    has_many = len(plan.pairs) >= min(n_turns, 20)
    return (
        plan.against_rest and isinstance(plan.options.test, RanksAllArms) and is_plain and has_many
    )


def rest_rows(plan: TablePlan, layout: Layout, subset: int) -> tuple[Counts, Outcome, Description]:
    """Return the counts, outcome and description of each label against the rest.

    The layout is of one variable.
    """
    n_arms = len(plan.pairs)
    contrast = Contrasts.one(np.arange(n_arms), subset)
    of_all = layout.counts(contrast)
    own: Ints = of_all.sizes[0]
    is_testable = of_all.is_testable[0] & (own > 0)
    sizes = np.column_stack([own, own.sum() - own])
    counts = replace(
        Counts.blank(n_arms),
        sizes=sizes,
        events=sizes,
        n_dropped=of_all.n_dropped.repeat(n_arms),
        n_strata=np.where(sizes.min(axis=1) > 0, 1, 0),
        is_testable=is_testable,
    )
    outcome = Outcome.blank(n_arms)
    description = Description.unknown(n_arms)
    if is_testable.any():
        cells = layout.cells(contrast)
        values = without_round_off(cells.values, np.array([cells.values.size]))
        ranked = RankedArms(values, cells.segment_sizes)
        test = plan.options.test
        assert isinstance(test, RanksAllArms)
        outcome.put(is_testable, test.run_against_the_rest(ranked, plan.options))
        description.put(is_testable, describe_against_the_rest(ranked))
    return counts, outcome, description

"""This module writes what a figure says of its p-values, and names its rows and panels."""

from ...analysis.common.notes import quantile_name
from ...analysis.common.topic import Topic
from ...analysis.subgroups.by_factors import ALL, FactorLevels
from ...analysis.tables.adjustment import adjustment_title
from ...analysis.tables.table import Table
from ...analysis.tables.table_plan import TablePlan
from ...core.batch.arrays import Ints
from ...core.contract.abilities import ComparesQuantiles
from ...core.contract.definition import Options
from ..numbers import level
from ..wording import direction, names, null_amount, position_name
from .canvas import label, labels

LONGEST_PHRASE = 200  # of a design, with its columns' names


def adjustment(table: Table) -> str:
    plan = table.plan
    name = "Dunn's p" if plan.pools_ranks else "p"
    if plan.p_adjust is None:
        return f"{name} not adjusted"
    noun = "test" if table.family_size() == 1 else "tests"
    family = f"{table.family_size():,} {noun}"
    if plan.family == "per":
        family = f"the tests of each {label(names(plan.per))}"
    return f"{name} adjusted for {family} ({adjustment_title(plan.p_adjust)})"


def design(topic: Topic, options: Options) -> str:
    """Return a caption's clauses on whatever makes p other than the picture suggests."""
    parts = []
    if options.horizon_name:
        parts.append(f"{position_name(options)}s compared up to {options.horizon_name}")
    elif isinstance(options.test, ComparesQuantiles):
        parts.append(f"{position_name(options)}s compared")
    if options.side:
        parts.append(f"one-sided ({options.alternative})")
    if options.null_shift:
        parts.append(f"against a null of {null_amount(topic, options)}")
    parts += [label(caption, LONGEST_PHRASE) for caption in topic.design.words.captions]
    return "".join(f"; {part}" for part in parts)


def subset_names(plan: TablePlan, subsets: Ints) -> list[str]:
    if isinstance(plan.legend.subsets, FactorLevels):
        named = (plan.legend.subsets.labels_of(subset).items() for subset in subsets.tolist())
        return labels(
            "".join(f"{key} {label(level)}" for key, level in one) or ALL for one in named
        )
    columns = [
        [f"{label(key)} {name}" for name in labels(values.take(subsets).tolist())]
        for key, values in plan.per.items()
    ]
    return [", ".join(column[at] for column in columns) for at in range(subsets.size)]


def row_names(table: Table, *, with_variable: bool) -> list[str]:
    plan = table.plan
    places = table.places
    columns = []
    if plan.per:
        columns.append(subset_names(plan, places.subset))
    if with_variable or (not columns and len(plan.pairs) == 1 and plan.legend.n_variables > 1):
        columns.append(labels(plan.legend.roles.values[at] for at in places.variable))
    if len(plan.pairs) > 1 or not (columns or plan.quantiles):
        arms = [*labels(plan.labels.tolist()), "rest"]
        columns.append([f"{arms[one]} vs {arms[other]}" for one, other in plan.pairs[places.pair]])
    if plan.quantiles:
        columns.append([*map(quantile_name, table.q.tolist())])
    return [", ".join(parts) for parts in zip(*columns, strict=True)]


def arms_in(plan: TablePlan) -> list[str]:
    if len(plan.pairs) > 1:
        return ["group", "rest"] if plan.against_rest else ["first label", "second"]
    return labels(map(plan.topic().short_arm, plan.pair_labels(0)))


def forest_titles(plan: TablePlan, which: str) -> list[str]:
    """Return the title lines of a forest, in which `which` follows the tests' name."""
    options = plan.options
    within = "".join(f", {label(one, LONGEST_PHRASE)}" for one in plan.design.words.qualifiers)
    arms = direction(options, *arms_in(plan))
    one_sided = "one-sided " if options.side else ""
    return [
        f"{options.test.words.title}s{which}{within}",
        f"{arms}, with {one_sided}{level(options.alpha)} intervals that are not adjusted",
    ]

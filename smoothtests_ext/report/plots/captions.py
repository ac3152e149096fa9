"""What a figure says of its p-values."""

from ...analysis.adjustment import adjustment_title
from ...analysis.notes import quantile_name
from ...analysis.table import Table
from ...analysis.table_plan import TablePlan
from ...analysis.topic import Topic
from ...core.batch.arrays import Ints
from ...core.definition import Options
from ..wording import names, null_amount
from .canvas import label, labels

LONGEST_PHRASE = 70  # of a design, with its columns' names


def adjustment(table: Table) -> str:
    plan = table.plan
    if plan.p_adjust is None:
        return "p not adjusted"
    family = f"{table.family_size():,} test{'s' * (table.family_size() != 1)}"
    if plan.family == "per":
        family = f"the tests of each {label(names(plan.per))}"
    return f"p adjusted for {family} ({adjustment_title(plan.p_adjust)})"


def design(topic: Topic, options: Options) -> str:
    """Whatever makes p other than the picture suggests."""
    parts = [f"{quantile_name(options.q)}s compared"] * bool(options.test.position_names)
    parts += [f"one-sided ({options.alternative})"] * bool(options.side)
    if options.null_shift:
        parts.append(f"against a null of {null_amount(topic, options)}")
    parts += [label(caption, LONGEST_PHRASE) for caption in topic.design.words.captions]
    return "".join(f"; {part}" for part in parts)


def per_names(plan: TablePlan, groups: Ints) -> list[str]:
    columns = [
        [f"{label(key, 14)} {name}" for name in labels(values.take(groups).tolist(), 22)]
        for key, values in plan.per.items()
    ]
    return [", ".join(column[at] for column in columns) for at in range(groups.size)]


def row_names(table: Table, with_variable: bool) -> list[str]:
    plan = table.plan
    groups, variables, pairs = table.places.subset, table.places.variable, table.places.pair
    columns = [per_names(plan, groups)] * bool(plan.per)
    if with_variable or (not columns and len(plan.pairs) == 1 and plan.legend.n_variables > 1):
        columns.append(labels((plan.legend.roles.values[at] for at in variables), 22))
    if len(plan.pairs) > 1 or not columns:
        arms = [*labels(plan.labels.tolist(), 22), "rest"]
        columns.append([f"{arms[one]} vs {arms[other]}" for one, other in plan.pairs[pairs]])
    return [", ".join(parts) for parts in zip(*columns, strict=True)]


def arms_in(plan: TablePlan) -> list[str]:
    if len(plan.pairs) > 1:
        return ["group", "rest"] if plan.against_rest else ["first label", "second"]
    return labels(map(plan.topic().short_arm, plan.pair_labels(0)), 22)

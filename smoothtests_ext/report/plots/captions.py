"""What a figure says of its p-values."""

from ...analysis.adjustment import adjustment_title
from ...analysis.notes import quantile_name
from ...analysis.subject import Subject
from ...analysis.table import Table
from ...analysis.table_plan import TablePlan
from ...core.definition import Options
from ..wording import names, null_amount
from .canvas import label


def adjustment(table: Table) -> str:
    plan = table.plan
    if plan.p_adjust is None:
        return "p not adjusted"
    family = f"{table.family_size():,} test{'s' * (table.family_size() != 1)}"
    if plan.family == "per":
        family = f"the tests of each {label(names(plan.per))}"
    return f"p adjusted for {family} ({adjustment_title(plan.p_adjust)})"


def design(subject: Subject, options: Options) -> str:
    """Whatever makes p other than the picture suggests."""
    parts = [f"{quantile_name(options.q)}s compared"] * bool(options.test.position_names)
    parts += [f"one-sided ({options.alternative})"] * bool(options.side)
    if options.null_shift:
        parts.append(f"against a null of {null_amount(subject, options)}")
    if subject.strata:
        parts.append(f"stratified by {label(names(subject.strata))}, drawn pooled")
    return "".join(f"; {part}" for part in parts)


def per_name(plan: TablePlan, group: int) -> str:
    return ", ".join(f"{label(k, 14)} {label(v, 18)}" for k, v in plan.per_labels(group).items())


def row_names(table: Table, with_variable: bool) -> list[str]:
    plan, found = table.plan, []
    for group, variable, pair in zip(*(place.tolist() for place in table.places), strict=True):
        parts = [per_name(plan, group)] * bool(plan.per)
        parts += [label(plan.subjects.keys[variable], 18)] * with_variable
        if len(plan.pairs) == 1 and not parts and len(plan.subjects) > 1:
            parts.append(label(plan.subjects.keys[variable], 18))
        elif len(plan.pairs) > 1 or not parts:
            parts.append(" vs ".join(label(name, 18) for name in plan.pair_labels(pair)))
        found.append(", ".join(parts))
    return found


def arms_in(plan: TablePlan) -> list[str]:
    if len(plan.pairs) > 1:
        return ["group", "rest"] if plan.against_rest else ["first label", "second"]
    return [label(plan.subjects.shared.short_arm(arm), 18) for arm in plan.pair_labels(0)]

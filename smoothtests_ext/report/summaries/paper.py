"""This module builds one test's summary as a journal prints it: one table, and a foot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.common.topic import Topic
from ...analysis.several.omnibus import Omnibus
from ...analysis.two_groups.comparison import Comparison
from ...analysis.two_groups.equivalence import Equivalence
from ...basics.label_text import label_text
from ...core.batch.arrays import Ints, indices_by_key
from ...core.contract.definition import Options
from ...findings.record import About, Findings, not_about
from ..caveats import cautions_by_name, findings_to_mention
from ..formats.summary import SafeSummary, SafeTable
from ..numbers import MISSING, level
from ..sentences import design_clause, estimate_name_of, name_of_test
from ..wording import (
    capitalised,
    claim_of,
    comparative,
    counted,
    course,
    equivalence_title,
    in_sentence,
    null_amount,
    omnibus_title,
    with_article,
)
from .paper_cells import (
    cells_of_groups,
    contents,
    estimate_cells,
    estimate_header,
    group_cells,
    holds_its_size,
    paper_pvalue,
    size_of,
)


@dataclass(frozen=True, kw_only=True)
class Column:
    """A column holds a header, and a cell for each row."""

    header: str
    cells: list[str]


def page(title: str, columns: Sequence[Column], foot: Sequence[str]) -> SafeSummary:
    rows = [[*row] for row in zip(*(column.cells for column in columns), strict=True)]
    table = SafeTable(rows, [column.header for column in columns], title, 1, is_whole=True)
    return SafeSummary([table], [line for line in foot if line])


def paper_title(topic: Topic, outcome: str) -> str:
    return outcome if topic.by is None else f"{outcome} by {topic.by}"


def figure_columns(
    results: Sequence[Comparison | None], kinds: Ints, alpha: float, digits: int
) -> list[Column]:
    """Return the columns of both groups and of the estimate. Rows of one kind share decimals."""
    made = {row: one for row, one in enumerate(results) if one is not None}
    first = next(iter(made.values()))
    of_groups = {row: cells_of_groups(one, alpha, digits) for row, one in made.items()}
    columns = []
    for slot in range(len(first.arm_counts)):
        cells = {row: texts[slot] for row, texts in of_groups.items()}
        arms = {one.topic.short_arm(one.labels[slot]) for one in made.values()}
        header = arms.pop() if len(arms) == 1 else ("First group", "Second group")[slot]
        if not holds_its_size(first.topic, first.options):
            sizes = {row: size_of(one.topic, one.arm_counts[slot]) for row, one in made.items()}
            if len(set(sizes.values())) == 1:
                header += f" ({sizes.popitem()[1]})"
            else:
                cells = {row: type(text)(f"{text}, {sizes[row]}") for row, text in cells.items()}
        columns.append(_filled(header, cells, len(results)))
    estimates: dict[int, str] = {}
    for alike in indices_by_key(kinds):
        rows = [row for row in alike.tolist() if row in made]
        texts = estimate_cells([made[row] for row in rows], alpha, digits) if rows else []
        estimates.update(zip(rows, texts, strict=True))
    headers = {estimate_header(one, alpha) for one in made.values()}
    header = headers.pop() if len(headers) == 1 else f"Estimate ({level(alpha)} CI)"
    return [*columns, _filled(header, estimates, len(results))]


def _filled(header: str, cells: dict[int, str], n_rows: int) -> Column:
    return Column(header=header, cells=[cells.get(row, MISSING) for row in range(n_rows)])


def groups_sentence(topic: Topic, options: Options) -> str:
    return f"Each group has its {topic.design.words.before_median}{contents(topic, options)}."


def sentence_on_test(result: Comparison, group: str) -> str:
    options = result.options
    sides = "two-sided"
    if options.side:
        sides = f"one-sided for {group} being {comparative(result.topic, options)}"
    if options.null_shift:
        sides += f", against a null of {null_amount(result.topic, options)}"
    words = result.topic.design.words
    pairs = "".join(f", {one}" for one in words.footers if not words.qualifiers)
    return f"p is by {with_article(name_of_test(result))}{pairs}, and is {sides}."


def _left_out(n_rows: int) -> str:
    return f"Left out: {counted(n_rows, 'row')}." if n_rows else ""


def _caution(findings: Findings) -> str:
    return "".join(cautions_by_name({"": findings}))


def _of_one(
    result: Comparison, alpha: float, digits: int, pvalue: str, test: str, findings: Findings
) -> SafeSummary:
    topic = result.topic
    where = result.in_table.per.items() if result.in_table else ()
    name = ", ".join([topic.value_name, *(f"{key} {label_text(one)}" for key, one in where)])
    columns = [Column(header="Outcome", cells=[name])]
    columns += figure_columns([result], np.zeros(1, np.intp), alpha, digits)
    columns.append(Column(header="p", cells=[pvalue]))
    sentences = [
        groups_sentence(topic, result.options),
        f"The estimate is the {estimate_name_of(result)}.",
        test,
        "p is not adjusted for the other tests."
        if result.in_table and result.in_table.family_size > 1
        else "",
        _left_out(result.counts.n_dropped[0]),
    ]
    foot = [" ".join(filter(None, sentences)), _caution(findings)]
    return page("" if topic.by is None else paper_title(topic, topic.value_name), columns, foot)


def of_comparison(result: Comparison, alpha: float, digits: int) -> SafeSummary:
    pvalue = paper_pvalue(result.outcome.pvalue[0], result.options.alpha, digits)
    test = sentence_on_test(result, result.topic.short_arm(result.labels[0]))
    return _of_one(result, alpha, digits, pvalue, test, findings_to_mention(result, alpha))


def of_equivalence(test: Equivalence, digits: int) -> SafeSummary:
    result, alpha = test.matching_interval()
    kind, claim = claim_of(test)
    name = in_sentence(equivalence_title(test)) + design_clause(result.topic, result.options)
    shown = "not shown" if test.pvalue > test.alpha else "shown"
    sentence = (
        f"p is for {kind.lower()} ({claim}), which was {shown} at alpha = {test.alpha:g}, by the "
        f"one-sided {name}."
    )
    findings = not_about(About.NO_EFFECT, findings_to_mention(result, alpha))
    pvalue = paper_pvalue(test.pvalue, test.alpha, digits)
    return _of_one(result, alpha, digits, pvalue, sentence, findings)


def of_omnibus(omnibus: Omnibus, alpha: float, digits: int) -> SafeSummary:
    topic = omnibus.topic
    options = omnibus.options
    present = np.flatnonzero(omnibus.sizes)
    counts = [arm for arm in omnibus.rows.arm_counts if arm.rows]
    figures = (omnibus.averages(alpha) or omnibus.groups(alpha)).take(present)
    cells = group_cells(topic, options, counts, figures, omnibus.curve_figures(), digits)
    pvalue = paper_pvalue(omnibus.pvalue, options.alpha, digits)
    columns = [Column(header=str(topic.by), cells=[*map(label_text, omnibus.labels[present])])]
    if not holds_its_size(topic, options):
        sizes = [size_of(topic, arm).removeprefix("n = ") for arm in counts]
        columns.append(Column(header="n", cells=sizes))
    header = capitalised(topic.design.words.before_median + contents(topic, options))
    columns.append(Column(header=header, cells=cells))
    columns.append(Column(header="p", cells=[pvalue, *[""] * (len(cells) - 1)]))
    test = in_sentence(omnibus_title(omnibus)) + design_clause(topic, options)
    sides = f", and is one-sided for {course(options.side)}" if options.side else ""
    method = f"p is by {with_article(test)}{sides}. {_left_out(omnibus.n_dropped)}".strip()
    foot = [method, _caution(omnibus.findings | topic.findings)]
    return page(paper_title(topic, topic.value_name), columns, foot)

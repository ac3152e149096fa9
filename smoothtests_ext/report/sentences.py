"""This module writes a result as one sentence for a paper."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from ..analysis.common.topic import Topic
from ..analysis.several.omnibus import Omnibus
from ..analysis.tables.adjustment import adjustment_title
from ..analysis.two_groups.comparison import Comparison
from ..analysis.two_groups.equivalence import Equivalence
from ..basics.label_text import label_text
from ..basics.units import Units
from ..core.batch.contrasts import ArmCounts
from ..core.contract.definition import Options
from ..core.contract.outcome import METHOD_NAMES
from ..designs.base import ArmValues
from ..findings.intervals import POINT_INTERVAL
from ..findings.pvalues import NO_EVIDENCE
from ..findings.record import About, Findings, caveats_of, not_about
from ..findings.values import FEW_LEVELS, TWO_VALUES, ZERO_OVER_ZERO
from .averages import averages_clause
from .caveats import findings_to_mention
from .numbers import (
    NOT_REACHED,
    effects,
    figure,
    level,
    percent,
    percent_change,
    positions,
    pvalue_clause,
)
from .wording import (
    capitalised,
    claim_of,
    comparative,
    counted,
    course,
    direction,
    equivalence_title,
    estimate_of,
    in_sentence,
    in_steps,
    is_about_times,
    listing,
    method_name,
    null_amount,
    omnibus_title,
    one_line,
    position_name,
    superiority_of,
    title_of_test,
    with_article,
    within,
)


def of_comparison(result: Comparison, digits: int) -> str:
    alpha = result.options.alpha
    test = _test_and_pvalue(result, digits)
    findings = findings_to_mention(result, alpha)
    groups = _groups_of(result, digits)
    if _has_empty_estimate(result, findings):
        clauses = [groups, *_in_place_of_the_estimate(result, findings, digits, test)]
        findings = not_about(About.ESTIMATE, findings)
    else:
        clauses = [groups, _estimate(result, alpha, digits, test)]
        if FEW_LEVELS in findings and result.superiority_ends(alpha):  # a shift then says little
            clauses.append(_superiority(result, digits))
    return _sentence(clauses, findings, result.counts.n_dropped[0])


def _has_empty_estimate(result: Comparison, findings: Findings) -> bool:
    """Tell whether ties leave a shift or a ratio with nothing to say."""
    if not result.options.effect.moves_values or result.is_censored:
        return False
    if TWO_VALUES in findings:
        return True
    is_pinned = POINT_INTERVAL in findings and result.estimate == 0
    return is_pinned and not result.positions and NO_EVIDENCE not in findings


def _in_place_of_the_estimate(
    result: Comparison, findings: Findings, digits: int, test: str
) -> list[str]:
    why = "with two values only" if TWO_VALUES in findings else "with so many ties"
    excuse = f"{why}, no {result.options.effect.name.lower()} describes the groups"
    if ZERO_OVER_ZERO in findings:
        excuse += ", as two zeros have no ratio"
    if result.positions:  # its p is for those, and not for superiority
        return [
            f"by the {test}",
            f"{excuse}, and their {position_name(result.options)}s say little",
        ]
    return [_superiority(result, digits), f"by the {test}", excuse]


def _superiority(result: Comparison, digits: int) -> str:
    alpha = result.options.alpha
    chances = result.description.prob_superior[0], *(result.superiority_ends(alpha) or ())
    chance, *ends = effects(chances, Units(), digits, 0.5)
    span = f" ({level(alpha)} CI {ends[0]} to {ends[1]})" if ends else ""
    scope = result.design.words.before_superiority
    return f"{scope}{superiority_of(result)}, was {chance}{span}"


def _test_and_pvalue(result: Comparison, digits: int) -> str:
    options = result.options
    topic = result.topic
    pvalue = pvalue_clause(result.outcome.pvalue[0], options.alpha, digits)
    parts = [name_of_test(result)]
    if options.method != "auto":
        parts.append(method_name(METHOD_NAMES[result.outcome.method[0]], options))
    if options.null_shift:
        parts.append(f"null {options.effect.name.lower()} {null_amount(topic, options)}")
    if options.side:
        group = topic.short_arm(result.labels[0])
        parts.append(f"one-sided {pvalue} for {group} being {comparative(topic, options)}")
    else:
        parts.append(f"two-sided {pvalue}")
    text = ", ".join(parts)
    row = result.in_table
    if row and row.p_adjust and row.family_size > 1:
        adjusted = pvalue_clause(row.pvalue_adj, options.alpha, digits)
        method = adjustment_title(row.p_adjust)
        text += f"; after {method} adjustment for {row.family_size:,} tests, {adjusted}"
    return text


def of_equivalence(test: Equivalence, digits: int) -> str:
    result, alpha = test.matching_interval()
    kind, claim = claim_of(test)
    name = in_sentence(equivalence_title(test)) + design_clause(result.topic, result.options)
    pvalue = pvalue_clause(test.pvalue, test.alpha, digits)
    if result.in_table and result.in_table.family_size > 1:
        pvalue += ", not adjusted for the table's other tests"
    shown = "not shown" if test.pvalue > test.alpha else "shown"
    verdict = (
        f"so {kind.lower()} ({claim}) was {shown} at "
        f"alpha = {test.alpha:g} (one-sided {name}, {pvalue})"
    )
    clauses = [_groups_of(result, digits), f"{_estimate(result, alpha, digits)}, {verdict}"]
    findings = not_about(About.NO_EFFECT, findings_to_mention(result, alpha))
    return _sentence(clauses, findings, result.counts.n_dropped[0])


def of_omnibus(omnibus: Omnibus, digits: int) -> str:
    topic = omnibus.topic
    n_strata = int(omnibus.rows.counts.n_strata[0])
    pvalue = pvalue_clause(omnibus.pvalue, omnibus.options.alpha, digits)
    test = in_sentence(omnibus_title(omnibus)) + design_clause(topic, omnibus.options)
    statistic = figure(omnibus.outcome.statistic, digits)
    figures = f"a statistic of {statistic} on {omnibus.outcome.df} df ({pvalue})"
    if omnibus.is_trend:
        side = omnibus.options.side
        sided = f"one-sided {pvalue} for {course(side)}" if side else f"two-sided {pvalue}"
        towards = course(1 if omnibus.outcome.zvalue > 0 else -1)
        if is_about_times(topic, omnibus.options):
            towards += " in freedom from the event" if topic.has_competing else " in time"
        figures = f"z = {statistic}, towards {towards} ({sided})"
        if omnibus.outcome.zvalue == 0:
            figures = f"z = 0 ({sided})"
    if "," in test:
        test += ","  # closes the aside
    opening = "Over all strata, the" if topic.design.sums_over_strata(n_strata) else "The"
    clauses = [
        f"{opening} {_groups_of_omnibus(omnibus, digits)}",
        f"{with_article(test)} gave {figures}",
    ]
    return _sentence(clauses, omnibus.findings | topic.findings, omnibus.n_dropped)


def _groups_of_omnibus(omnibus: Omnibus, digits: int) -> str:
    topic = omnibus.topic
    present = np.flatnonzero(omnibus.sizes)
    labels = omnibus.labels[present].tolist()
    counts = [arm for arm in omnibus.rows.arm_counts if arm.rows]
    averages = omnibus.averages(omnibus.options.alpha)
    if averages is not None:
        arms = [*zip(labels, counts, strict=True)]
        return averages_clause(topic, omnibus.options, arms, averages.take(present), digits)
    if TWO_VALUES in omnibus.findings:
        return _shares(topic, [arm for arm in omnibus.arms() if arm.values.size], counts, digits)
    groups = omnibus.groups(omnibus.options.alpha)
    medians = groups.median[present].tolist()
    shown = positions(medians, topic.units, digits, groups.spread, NOT_REACHED)
    return _groups(topic, "median", labels, shown, counts)


def _sentence(clauses: list[str], findings: Findings, n_dropped: int) -> str:
    clauses += caveats_of(findings - {TWO_VALUES})  # the shares have said that
    if n_dropped:
        clauses.append(f"{n_dropped:,} {'row was' if n_dropped == 1 else 'rows were'} left out")
    return one_line("; ".join(clauses)) + "."


def design_clause(topic: Topic, options: Options) -> str:
    qualifiers = "".join(f", {qualifier}" for qualifier in topic.design.words.qualifiers)
    return options.effect.scale_remark + qualifiers


def name_of_test(result: Comparison) -> str:
    words = result.options.test.words
    name = in_sentence(title_of_test(result.options, pools_ranks=result.pools_ranks))
    if result.is_censored and words.censored_form:
        name += f" in {words.censored_form} form"
    return name + design_clause(result.topic, result.options)


def _groups(
    topic: Topic,
    statistic: str,
    labels: Sequence[Hashable],
    values: list[str],
    counts: Sequence[ArmCounts],
    after_events: str = "",
) -> str:
    if topic.has_competing:
        return _kinds_of_events(topic, labels, counts)
    groups = []
    for label, value, arm in zip(labels, values, counts, strict=True):
        size = f"n = {arm.rows:,}{within(topic, arm)}"
        if topic.has_events:
            size += f", {counted(arm.events, 'event')}{after_events}"
        groups.append(f"{value} for {topic.short_arm(label)} ({size})")
    if topic.has_events:
        statistic = f"Kaplan–Meier {statistic}"
    if topic.variable is not None:
        statistic += f" of {topic.value_name}"
    return f"{topic.design.words.before_median}{statistic} was {listing(groups)}"


def _kinds_of_events(topic: Topic, labels: Sequence[Hashable], counts: Sequence[ArmCounts]) -> str:
    groups = [
        f"{arm.events:,} of {arm.rows:,}{within(topic, arm)} for {topic.short_arm(label)} "
        f"({counted(arm.competing, 'competing event')})"
        for label, arm in zip(labels, counts, strict=True)
    ]
    return f"event was seen in {listing(groups)}"


def _groups_of(result: Comparison, digits: int) -> str:
    topic = result.topic
    averages = result.averages(result.options.alpha)
    if averages is not None:
        arms = [*zip(result.labels, result.arm_counts, strict=True)]
        return _with_scope(result, averages_clause(topic, result.options, arms, averages, digits))
    if TWO_VALUES in result.findings_without_interval:
        return _with_scope(result, _shares(topic, result.arms(), result.arm_counts, digits))
    groups = result.groups(result.options.alpha)
    values = [one[0] for one in result.positions.values()] or groups.median.tolist()
    counts = result.arm_counts
    text = _groups(
        topic,
        position_name(result.options),
        result.labels[: len(counts)],
        positions(values, topic.units, digits, groups.spread, NOT_REACHED),
        counts,
        " in all follow-up" if result.options.horizon_name else "",
    )
    return _with_scope(result, text)


def _shares(topic: Topic, arms: list[ArmValues], arm_counts: list[ArmCounts], digits: int) -> str:
    """Say how often each group has the higher of the variable's two values."""
    higher = max(arm.values.max() for arm in arms)
    (name,) = positions([higher], topic.units, digits, math.nan)
    shares = []
    for arm, counts in zip(arms, arm_counts, strict=True):
        share = float(np.average(arm.values == higher, weights=arm.rows.weights))
        size = "n = " if topic.is_weighted else f"{round(share * counts.rows):,} of "
        size += f"{counts.rows:,}{within(topic, counts)}"
        shares.append(f"{percent(100 * share, digits)} for {topic.short_arm(arm.name)} ({size})")
    share_of = f"{topic.design.words.before_median}share with {topic.value_name} = {name}"
    return f"{share_of} was {listing(shares)}"


def _with_scope(result: Comparison, text: str) -> str:
    where = []
    if result.in_table and result.in_table.per:
        subset = [f"{key} = {label_text(label)}" for key, label in result.in_table.per.items()]
        where.append(f"for {listing(subset)}")
    where += result.design.scope(result.counts)
    return capitalised(", ".join([*where, f"the {text}"]))


def _span(low: str, high: str) -> str:
    if low == high and low.endswith("inf"):
        return "infinite at both ends"
    if low == "-inf":
        return f"up to {high}, with no lower limit"
    return f"from {low}, with no upper limit" if high == "inf" else f"{low} to {high}"


def estimate_name_of(result: Comparison) -> str:
    options = result.options
    name = estimate_of(result, is_short=True)
    if options.effect.is_directed:
        name += f", {direction(options, *map(result.topic.short_arm, result.labels))}"
        name += in_steps(result.units.estimate)
    return name


def _change(name: str, amounts: Sequence[float], units: Units) -> str:
    """Write a ratio and the ends of its interval as changes in per cent."""
    change, low, high = (percent_change(units.length(amount)) for amount in amounts)
    if all(map(math.isfinite, amounts)):
        return f"a {name} of {change}, {low} to {high}"
    return f"a {name} of {change}"


def estimate_clause(result: Comparison) -> str:
    """Return the estimate and its interval, in short, for a figure."""
    alpha = result.options.alpha
    amounts = result.estimate, *result.ends(alpha)
    estimate, low, high = effects(amounts, result.units.estimate, 2, result.options.null)
    return f"{estimate_name_of(result)}: {estimate} ({_interval(result, alpha, low, high)})"


def _interval(result: Comparison, alpha: float, low: str, high: str) -> str:
    one_sided = "one-sided " if result.options.side else ""
    span = "unbounded" if result.ends(alpha) == (-math.inf, math.inf) else _span(low, high)
    return f"{one_sided}{level(alpha)} CI {span}"


def _estimate(result: Comparison, alpha: float, digits: int, test: str = "") -> str:
    options = result.options
    units = result.units.estimate
    amounts = result.estimate, *result.ends(alpha)
    estimate, low, high = effects(amounts, units, digits, options.null)
    if estimate.endswith("inf"):
        value = "was infinite"
    elif math.isnan(result.estimate):
        value = "could not be estimated"
    else:
        value = f"was {estimate}"
    details = [_interval(result, alpha, low, high)]
    if options.effect.is_ratio and math.isfinite(result.estimate):
        details.append(_change(options.effect.change, amounts, units))
    if test:
        details.append(test)
    return f"the {estimate_name_of(result)}, {value} ({'; '.join(details)})"

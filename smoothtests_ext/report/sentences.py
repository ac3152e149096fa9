"""A result as one sentence for a paper."""

import math
from collections.abc import Hashable, Sequence

from ..analysis.adjustment import adjustment_title
from ..analysis.comparison import Comparison
from ..analysis.equivalence import Equivalence
from ..analysis.omnibus import Omnibus
from ..analysis.topic import Topic
from ..basics.units import Units
from ..core.batch.contrasts import ArmCounts
from ..core.definition import Options
from ..core.outcome import METHOD_NAMES
from ..findings.intervals import ESTIMATE_REJECTED
from ..findings.record import About, Findings, caveats_of, not_about
from ..findings.survival import HAZARDS_NOT_PROPORTIONAL
from ..findings.values import FEW_LEVELS, TIES_AT_THE_QUANTILE, ZEROS_IN_A_RATIO
from .numbers import (
    NOT_REACHED,
    effects,
    figure,
    level,
    percent_change,
    positions,
    pvalue_clause,
)
from .wording import (
    claim_of,
    comparative,
    counted,
    course,
    direction,
    equivalence_title,
    estimate_of,
    in_sentence,
    listing,
    method_name,
    null_amount,
    omnibus_title,
    one_line,
    position_name,
    superiority_of,
    title_of_test,
)

_ON_THE_ESTIMATE = {HAZARDS_NOT_PROPORTIONAL, ESTIMATE_REJECTED}


def of_comparison(result: Comparison, digits: int) -> str:
    alpha = result.options.alpha
    test = _test_and_pvalue(result, digits)
    clauses = [_groups_of(result, digits), _estimate(result, alpha, digits, test)]
    findings = _findings(result, alpha)
    # On few levels a shift says little.
    ends = result.superiority_ends(alpha) if FEW_LEVELS in findings else None
    if ends:
        chances = result.description.prob_superior[0], *ends
        chance, low, high = effects(chances, Units(), digits, 0.5)
        span = f"{level(alpha)} CI {low} to {high}"
        scope = result.design.words.before_superiority
        clauses.append(f"{scope}{superiority_of(result)}, was {chance} ({span})")
    return _sentence(clauses, findings, result.counts.n_dropped[0])


def _test_and_pvalue(result: Comparison, digits: int) -> str:
    options = result.options
    topic = result.topic
    pvalue = pvalue_clause(result.outcome.pvalue[0], options.alpha, digits)
    parts = [_test_name(result)]
    if options.method != "auto":
        parts.append(method_name(METHOD_NAMES[result.outcome.method[0]], options))
    if options.null_shift:
        parts.append(f"null {options.effect.name.lower()} {null_amount(topic, options)}")
    if options.side:
        group = topic.short_arm(result.labels[0])
        parts.append(f"one-sided {pvalue} for {group} being {comparative(topic, options.side)}")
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
    name = in_sentence(equivalence_title(test)) + _design(result.topic, result.options)
    pvalue = pvalue_clause(test.pvalue, test.alpha, digits)
    if result.in_table and result.in_table.family_size > 1:
        pvalue += ", not adjusted for the table's other tests"
    shown = "not shown" if test.pvalue > test.alpha else "shown"
    verdict = (
        f"so {kind.lower()} ({claim}) was {shown} at "
        f"alpha = {test.alpha:g} (one-sided {name}, {pvalue})"
    )
    clauses = [_groups_of(result, digits), f"{_estimate(result, alpha, digits)}, {verdict}"]
    findings = not_about(About.NO_EFFECT, _findings(result, alpha))
    return _sentence(clauses, findings, result.counts.n_dropped[0])


def of_omnibus(omnibus: Omnibus, digits: int) -> str:
    topic = omnibus.topic
    groups = omnibus.groups(omnibus.options.alpha)
    present = omnibus.sizes > 0
    n_strata = int(omnibus.rows.counts.n_strata[0])
    medians = _groups(
        topic,
        "median",
        omnibus.labels[present].tolist(),
        positions(groups.median[present].tolist(), topic.units, digits, groups.spread, NOT_REACHED),
        [arm for arm in omnibus.rows.arm_counts if arm.rows],
    )
    pvalue = pvalue_clause(omnibus.pvalue, omnibus.options.alpha, digits)
    test = in_sentence(omnibus_title(omnibus)) + _design(topic, omnibus.options)
    statistic = figure(omnibus.outcome.statistic, digits)
    figures = f"a statistic of {statistic} on {omnibus.outcome.df} df ({pvalue})"
    if omnibus.is_trend:
        side = omnibus.options.side
        sided = f"one-sided {pvalue} for {course(side)}" if side else f"two-sided {pvalue}"
        towards = course(1 if omnibus.outcome.zvalue > 0 else -1)
        figures = f"z = {statistic}, towards {towards} ({sided})"
        if omnibus.outcome.zvalue == 0:
            figures = f"z = 0 ({sided})"
    if "," in test:
        test += ","  # closes the aside
    opening = "Over all strata, the" if topic.design.sums_over_strata(n_strata) else "The"
    clauses = [f"{opening} {medians}", f"the {test} gave {figures}"]
    return _sentence(clauses, omnibus.findings, omnibus.n_dropped)


def _findings(result: Comparison, alpha: float) -> Findings:
    """A few zeros that decide none of the figures need no mention."""
    low, high = result.ends(alpha)
    figures = [result.estimate]
    if result.options.side >= 0:
        figures.append(low)
    if result.options.side <= 0:
        figures.append(high)
    findings = result.findings(alpha)
    if result.outcome.pvalue[0] <= alpha:  # it had power enough
        findings -= {TIES_AT_THE_QUANTILE}
    if all(math.isfinite(one) and one != 0 for one in figures):
        return findings - {ZEROS_IN_A_RATIO}
    return findings


def _sentence(clauses: list[str], findings: Findings, n_dropped: int) -> str:
    clauses += caveats_of(findings)
    if n_dropped:
        clauses.append(f"{n_dropped:,} {'row was' if n_dropped == 1 else 'rows were'} left out")
    return one_line("; ".join(clauses)) + "."


def _design(topic: Topic, options: Options) -> str:
    qualifiers = "".join(f", {qualifier}" for qualifier in topic.design.words.qualifiers)
    return options.effect.scale_remark + qualifiers


def _test_name(result: Comparison) -> str:
    words = result.options.test.words
    name = in_sentence(title_of_test(result.options, pools_ranks=result.pools_ranks))
    if result.is_censored and words.censored_form:
        name += f" in {words.censored_form} form"
    return name + _design(result.topic, result.options)


def _groups(
    topic: Topic,
    statistic: str,
    labels: Sequence[Hashable],
    values: list[str],
    counts: Sequence[ArmCounts],
    after_events: str = "",
) -> str:
    groups = []
    for label, value, arm in zip(labels, values, counts, strict=True):
        size = f"n = {arm.rows:,}"
        if topic.has_clusters:
            size += f" in {counted(arm.clusters, 'cluster')}"
        if topic.has_events:
            size += f", {counted(arm.events, 'event')}{after_events}"
        groups.append(f"{value} for {topic.short_arm(label)} ({size})")
    if topic.has_events:
        statistic = f"Kaplan–Meier {statistic}"
    if topic.variable is not None:
        statistic += f" of {topic.value_name}"
    return f"{topic.design.words.before_median}{statistic} was {listing(groups)}"


def _groups_of(result: Comparison, digits: int) -> str:
    topic = result.topic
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
    where = []
    if result.in_table and result.in_table.per:
        subset = [f"{key} = {label}" for key, label in result.in_table.per.items()]
        where.append(f"for {listing(subset)}")
    where += result.design.scope(result.counts)
    text = ", ".join([*where, f"the {text}"])
    return text[0].upper() + text[1:]


def _span(low: str, high: str) -> str:
    if low == high and low.endswith("inf"):
        return "infinite at both ends"
    if low == "-inf":
        return f"up to {high}, with no lower limit"
    return f"from {low}, with no upper limit" if high == "inf" else f"{low} to {high}"


def _estimate_name(result: Comparison) -> str:
    options = result.options
    name = estimate_of(result, is_short=True)
    if options.effect.is_directed:
        name += f", {direction(options, *map(result.topic.short_arm, result.labels))}"
        if result.units.estimate.levels:
            name += ", in levels"
    return name


def _change(name: str, amounts: Sequence[float], units: Units) -> str:
    """A ratio and the ends of its interval, in per cent."""
    change, low, high = (percent_change(units.length(amount)) for amount in amounts)
    if all(map(math.isfinite, amounts)):
        return f"a {name} of {change}, {low} to {high}"
    return f"a {name} of {change}"


def estimate_clause(result: Comparison) -> str:
    """For a figure, with what limits its meaning."""
    alpha = result.options.alpha
    amounts = result.estimate, *result.ends(alpha)
    estimate, low, high = effects(amounts, result.units.estimate, 2, result.options.null)
    text = f"{_estimate_name(result)}: {estimate} ({_interval(result, alpha, low, high)})"
    findings = _findings(result, alpha)
    return "; ".join([text, *caveats_of(findings & _ON_THE_ESTIMATE)])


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
    return f"the {_estimate_name(result)}, {value} ({'; '.join(details)})"

"""This module finds the caveats that a sentence or a figure must carry.

They can change its conclusion.
"""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..analysis.tables.table import Table
from ..analysis.two_groups.comparison import Comparison
from ..findings.column import FindingsColumn
from ..findings.record import NO_FINDINGS, About, Findings, caveats_of, not_about
from ..findings.values import TIES_AT_THE_QUANTILE, ZEROS_IN_A_RATIO
from .wording import one_line


def findings_to_mention(result: Comparison, alpha: float | None) -> Findings:
    """Return the findings for a report with an interval at level `alpha`.

    With None for `alpha`, the report shows no estimate.
    """
    if alpha is None:
        findings = not_about(About.ESTIMATE, result.findings_without_interval)
    else:
        findings = result.findings(alpha)
        if _has_usable_figures(result, alpha):
            findings -= {ZEROS_IN_A_RATIO}
    if result.outcome.pvalue[0] <= (alpha or result.options.alpha):  # it had power enough
        findings -= {TIES_AT_THE_QUANTILE}
    return findings | result.topic.findings


def _has_usable_figures(result: Comparison, alpha: float) -> bool:
    """Tell whether zeros have left the estimate and the interval's ends alone."""
    low, high = result.ends(alpha)
    figures = [result.estimate]
    if result.options.side >= 0:
        figures.append(low)
    if result.options.side <= 0:
        figures.append(high)
    return all(math.isfinite(one) and one != 0 for one in figures)


def caution(findings: Findings) -> str:
    """Return a figure's line on these findings, which is empty if none has a caveat."""
    return _as_line(caveats_of(findings))


def caution_for_table(table: Table, findings: FindingsColumn, also: Findings = NO_FINDINGS) -> str:
    """Return a figure's line on each row's `findings`, and on those that it `also` has in all."""
    is_tested = table.rows["pvalue"].notna().to_numpy()
    had_power = table.rows["pvalue"].to_numpy() <= table.plan.options.alpha
    n_rows = Counter[str]()
    kinds = Counter(zip(findings[is_tested], had_power[is_tested].tolist(), strict=True))
    for (own, is_rejected), n_alike in kinds.items():
        for caveat in caveats_of(own - {TIES_AT_THE_QUANTILE} if is_rejected else own):
            n_rows[caveat] += n_alike
    n_tested = np.count_nonzero(is_tested)
    caveats = caveats_of(also | table.plan.topic().findings)
    for caveat, n_alike in n_rows.most_common():
        where = f"in {n_alike:,} of {n_tested:,} tests, " if n_alike < n_tested else ""
        if caveat not in caveats:
            caveats.append(where + caveat)
    return _as_line(caveats)


def cautions_by_name(findings: Mapping[str, Findings]) -> list[str]:
    """Return lines on the caveats of named rows. Each names its rows, unless it holds for all."""
    concerned: dict[str, list[str]] = {}
    for name, own in findings.items():
        for caveat in caveats_of(own):
            concerned.setdefault(caveat, []).append(name)
    by_rows: dict[str, list[str]] = {}
    for caveat, names in concerned.items():
        where = "" if len(names) == len(findings) else f" for {'; '.join(names)}"
        by_rows.setdefault(where, []).append(caveat)
    return [f"Caution{where}: {'; '.join(caveats)}." for where, caveats in by_rows.items()]


def findings_on_tests(table: Table) -> FindingsColumn:
    """Return each row's findings, for a figure that shows p-values and no estimates."""
    findings = table.rows["findings"].tolist()
    without = {own: not_about(About.ESTIMATE, own) for own in set(findings)}
    return np.array([without[own] for own in findings], dtype=object)


def _as_line(caveats: list[str]) -> str:
    return one_line(f"Caution: {'; '.join(caveats)}") if caveats else ""

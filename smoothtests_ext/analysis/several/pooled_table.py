"""This module makes Dunn's table of pairs, with p-values from the overall test's scores."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...basics.errors import SmoothTestError
from ...core.contract.outcome import Outcome
from ...core.scoring.tails import fill_normal_tail
from ...core.several.overall import overall_form
from ...core.several.pooled_pairs import pooled_zvalues, vary_more_than_the_pool
from ...findings.column import mark, merged
from ...findings.record import About, not_about
from ...findings.several import PAIR_VARIES_MORE, RANKS_ARE_POOLED
from ..tables.table import Table, run_table
from ..tables.table_plan import TableRequest
from .omnibus import Omnibus

_REPLACED = ("statistic", "zvalue", "pvalue", "log_pvalue", "method", "smallest_pvalue")


def pooled_table(omnibus: Omnibus, request: TableRequest) -> Table:
    """Return a table of pairs whose p-values come from the overall test's scores.

    Its counts and estimates are each pair's own, among the rows that the overall test uses.
    """
    if not omnibus.sums_scores:
        raise SmoothTestError(
            f"ranks='pooled' is Dunn's test of ranks, and the {omnibus.options.test.name} test has "
            "none. Use ranks='pair'."
        )
    if omnibus.outcome.is_censored:
        raise SmoothTestError(
            "ranks='pooled' is not valid for censored times: where the follow-up differs, a third "
            "group's effect can pass for a difference within the pair. Use ranks='pair'."
        )
    if request.keywords.method in ("exact", "monte-carlo"):  # no pair's own tail is wanted
        request = replace(request, keywords=replace(request.keywords, method="auto"))
    reading = omnibus.own_rows()
    notes = (*reading.legend.column_notes, *omnibus.lone_notes)
    table = run_table(replace(reading, legend=replace(reading.legend, column_notes=notes)), request)
    plan = replace(table.plan, pools_ranks=True)
    is_tested = table.rows["pvalue"].notna().to_numpy()
    place_among_present = np.append(omnibus.sizes > 0, [True]).cumsum() - 1
    sums = overall_form(omnibus.rows.data, omnibus.options)[1]
    pairs = place_among_present[plan.pairs[is_tested]]
    zvalues = pooled_zvalues(sums, pairs)
    method = "asymptotic" if sums.regressed is None else "sandwich"
    outcome = Outcome.blank(zvalues.size)
    outcome.side[:] = plan.options.side
    with np.errstate(all="ignore"):
        fill_normal_tail(outcome, zvalues, np.isfinite(zvalues).astype(float), method)
    outcome.statistic[:] = outcome.zvalue
    if sums.regressed is None:  # a sandwich has each pair's own variance
        outcome.mark(vary_more_than_the_pool(sums, pairs), PAIR_VARIES_MORE)
    rows = table.rows.copy()
    for name in _REPLACED:
        rows.loc[is_tested, name] = getattr(outcome, name)
    of_pairs = rows.loc[is_tested, "findings"].map(partial(not_about, About.OWN_PVALUE))
    mark(outcome.findings, np.arange(zvalues.size), RANKS_ARE_POOLED)
    rows.loc[is_tested, "findings"] = merged(of_pairs.to_numpy(), outcome.findings)
    return Table.of(plan, rows, table.locator)

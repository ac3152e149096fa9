"""This module finds the estimate and the interval of each row of a table, for a report."""

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.tables.table import Table
from ..basics.progress import progress_bar
from ..core.batch.arrays import ArrayRecord, Bools, Floats, Ints, indices_by_key
from ..findings.column import FindingsColumn
from ..findings.intervals import ESTIMATE_REJECTED
from ..findings.survival import HAZARDS_NOT_PROPORTIONAL


@dataclass(frozen=True, kw_only=True)
class RowEstimates(ArrayRecord):
    """This record holds the estimate, the interval and the findings of each row of a table."""

    figures: Floats  # the estimate and its ends
    is_of_medians: Bools
    findings: FindingsColumn

    @classmethod
    def of(cls, table: Table) -> "RowEstimates":
        """Return the estimates of a table's rows, and find them now unless the table has them."""
        found = cls(
            figures=table.rows[["estimate", "ci_low", "ci_high"]].to_numpy(copy=True),
            is_of_medians=table.rows["is_of_medians"].to_numpy(copy=True),
            findings=table.rows["findings"].to_numpy(copy=True),
        )
        alpha = table.plan.options.alpha
        is_tested = table.rows["pvalue"].notna().to_numpy()
        lacking = [] if table.plan.with_interval else np.flatnonzero(is_tested).tolist()
        with progress_bar("auto", len(lacking), "interval") as advance:
            for row in lacking:
                result = table.comparison(row)
                found.figures[row] = [result.estimate, *result.ends(alpha)]
                found.is_of_medians[row] = result.estimation.is_of_medians[0]
                found.findings[row] = result.findings(alpha)
                advance(1)
        if is_tested.any():  # a row without a test needs no panel of its own
            found.is_of_medians[~is_tested] = found.is_of_medians[is_tested][0]
        return found

    def by_panel(self, table: Table) -> list[Ints]:
        """Return the positions of the rows that each panel shows.

        An axis has one kind of estimate. Outcomes share it only where that has no unit.
        """
        keys = (self.is_of_medians != self.is_of_medians[0]).astype(np.intp)
        if table.plan.options.effect.has_unit:
            keys += 2 * table.places.variable
        return indices_by_key(keys)

    def remarks(self, table: Table) -> list[str]:
        """Return a remark on each row's mark, which is empty if there is nothing to say."""
        remarks = []
        for pvalue, (estimate, *_), findings in zip(
            table.rows["pvalue"], self.figures, self.findings, strict=True
        ):
            if math.isnan(pvalue):
                remarks.append("no test")
            elif ESTIMATE_REJECTED in findings:
                remarks.append("no shift fits")
            elif HAZARDS_NOT_PROPORTIONAL in findings:
                remarks.append("not proportional")
            else:
                remarks.append("" if math.isfinite(estimate) else "no finite estimate")
        return remarks

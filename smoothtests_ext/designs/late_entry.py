"""This module holds the design in which rows come under observation at different times."""

from collections.abc import Hashable
from dataclasses import replace

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.batch.cells import Cells
from ..core.batch.contrasts import Counts
from ..core.batch.portions import Portions
from ..core.batch.samples import Samples
from ..core.contract.definition import Options
from ..core.contract.exchangeability import DesignWords
from ..core.survival.late_entry import findings_on_entries
from ..findings.column import FindingsColumn
from .base import SettingRows
from .independent import Independent
from .refined import Refined


class LateEntry(Refined):
    """In this design a row is at risk only after its entry, so rows cannot be permuted."""

    argument = "entry"

    def __init__(self, base: Independent, column: Hashable) -> None:
        super().__init__(base)
        self._column = column
        self.n_fitted = base.n_fitted

    def portions(self, cells: Cells) -> Portions | None:
        return self.base.portions(cells)

    def check(self, options: Options) -> None:
        super().check(options)
        if self.words.covariates and not options.test.is_a_model:
            raise SmoothTestError(
                "With entry=, who is at risk depends on the covariates, so only a model can adjust "
                "for them. Use logrank with model='cox', or its strata=."
            )
        if self.words.columns and options.horizon_name:
            raise SmoothTestError(
                "With entry=, each stratum's curve starts at its own time, so no average of them "
                "has a meaning. Compare each by itself with per=, or use logrank with strata=."
            )

    def refine(self, words: DesignWords) -> DesignWords:
        late = f"with late entry at {self._column}"
        return replace(
            words, qualifiers=(*words.qualifiers, late), captions=(*words.captions, late)
        )

    def superiority(self, raw: Samples) -> None:
        return None

    def findings_on_rows(self, cells: Cells) -> FindingsColumn:
        return findings_on_entries(cells)

    def setting(self, counts: Counts, variance_removed: float) -> SettingRows:
        return [*super().setting(counts, variance_removed), self._row()]

    def setting_of_table(self, variance_removed: Floats) -> SettingRows:
        return [*super().setting_of_table(variance_removed), self._row()]

    def _row(self) -> list[str]:
        return [
            "Entry",
            f"a row is at risk after {self._column}, which is taken to say nothing of its risk; "
            "each curve is of those who are free of the event at its group's first entry",
        ]

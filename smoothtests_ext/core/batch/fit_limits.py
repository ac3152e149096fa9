"""This module limits the size of a fit on covariates, before it can fill the memory."""

from collections.abc import Sequence

from ...basics.errors import SmoothTestError

MOST_COVARIATES = 1000  # with a nominal one counted once for each label but one
_MOST_FITTED_VALUES = 200_000_000


def n_regressors(n_labels: Sequence[int]) -> int:
    """Count the columns that covariates with so many labels enter by; 0 stands for an order."""
    return sum(max(count - 1, 1) for count in n_labels)


def refuse_large_fit(n_rows: int, n_columns: int) -> None:
    """Refuse covariates whose columns would fill the memory."""
    if n_columns > MOST_COVARIATES or n_rows * n_columns > _MOST_FITTED_VALUES:
        raise SmoothTestError(
            f"The covariates make {n_columns:,} columns or more, with one for each label but one "
            f"of a nominal covariate, and a comparison has {n_rows:,} rows. The limits are "
            f"{MOST_COVARIATES:,} columns, and {_MOST_FITTED_VALUES:,} rows times columns. Use "
            "fewer covariates, merge rare labels, or pass a nominal one as strata=."
        )

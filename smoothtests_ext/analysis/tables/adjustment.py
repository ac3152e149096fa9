"""This module adjusts p-values within families, by statsmodels' ``multipletests``."""

import numpy as np
import pandas as pd

from ...basics.errors import SmoothTestError, quote
from ...core.batch.arrays import Bools, Floats, Ints, indices_by_key

_HOLM = ("holm", "h")
_MOST_FOR_HOMMEL = 100_000


def parse_adjustment(p_adjust: object) -> str | None:
    name = p_adjust.lower() if isinstance(p_adjust, str) else p_adjust
    if name is None or (isinstance(name, str) and name == "none"):
        return None
    from statsmodels.stats.multitest import multitest_alias

    if isinstance(name, str) and name in multitest_alias:
        return name
    # No "did you mean": a near spelling is often another procedure, as "h" is for R's "BH".
    raise SmoothTestError(
        f"p_adjust={quote(p_adjust)} is not known. Use None or a name from statsmodels' "
        "multipletests, such as 'holm', 'bonferroni', 'simes-hochberg', 'hommel', "
        "'fdr_bh' (R's 'BH' and 'fdr') or 'fdr_by' (R's 'BY')."
    )


def refuse_slow_adjustment(p_adjust: str | None, family_size: int) -> None:
    if p_adjust in ("hommel", "ho") and family_size > _MOST_FOR_HOMMEL:
        raise SmoothTestError(
            f"p_adjust='hommel' takes quadratic time, and its limit is {_MOST_FOR_HOMMEL:,} rows "
            f"in a family; this has {family_size:,}. Use 'simes-hochberg', which is close to it."
        )


def adjustment_title(p_adjust: str) -> str:
    from statsmodels.stats.multitest import multitest_alias, multitest_methods_names

    return str(multitest_methods_names.get(multitest_alias[p_adjust], p_adjust))


def adjust(
    pvalues: Floats, family: Ints, p_adjust: str | None, alpha: float
) -> tuple[Floats, Bools]:
    """Return the adjusted p-values, and which are rejected.

    NaN belongs to no family.
    """
    adjusted = pvalues.copy()
    made = np.flatnonzero(~np.isnan(pvalues))
    if p_adjust is None or made.size == 0:
        return adjusted, adjusted <= alpha
    if p_adjust in _HOLM and np.ptp(family[made]) > 0:
        adjusted[made] = _holm_by_family(pvalues[made], family[made])
        return adjusted, adjusted <= alpha
    from statsmodels.stats.multitest import multipletests

    reject = np.zeros(pvalues.size, dtype=bool)
    with np.errstate(all="ignore"):
        for members in indices_by_key(family[made]):
            rows = made[members]
            # The local false discovery rate cannot take a p that has underflowed to 0.
            given = np.maximum(pvalues[rows], 1e-300) if p_adjust == "lfdr" else pvalues[rows]
            reject[rows], adjusted[rows] = multipletests(given, alpha, p_adjust)[:2]
    return adjusted, reject


def least_adjusted(smallest: Floats, family: Ints, p_adjust: str | None, alpha: float) -> Floats:
    """Return each adjusted p-value as it would be if all were at their `smallest`.

    It is NaN where that is at most alpha.
    """
    least = np.full(smallest.size, np.nan)
    made = np.flatnonzero(~np.isnan(smallest))
    # No procedure multiplies a p-value by more than the square of the family's size.
    if p_adjust in (None, "lfdr") or not (smallest[made] * float(made.size) ** 2 > alpha).any():
        return least
    if p_adjust in _HOLM:
        least[made] = _holm_by_family(smallest[made], family[made])
        return np.where(least > alpha, least, np.nan)
    least, reject = adjust(smallest, family, p_adjust, alpha)
    return np.where(reject, np.nan, least)


def _holm_by_family(pvalues: Floats, family: Ints) -> Floats:
    """Adjust the p-values of all families at once, by Holm's method.

    statsmodels' Holm runs the garbage collector, which is too slow once for each family.
    """
    order = np.lexsort((pvalues, family))
    family = family[order]
    remaining = family.searchsorted(family, "right") - np.arange(family.size)
    adjusted = np.empty(family.size)
    adjusted[order] = pd.Series(pvalues[order] * remaining).groupby(family).cummax().clip(upper=1)
    return adjusted

"""This module lists the findings on an estimate and its interval."""

from .record import About, Finding

UNBOUNDED_INTERVAL = Finding(
    note=(
        "The interval is infinite at an end, because these data cannot reject any effect on that "
        "side at this level."
    ),
    about=About.ESTIMATE,
)
EVERY_SHIFT_REJECTED = Finding(
    note=(
        "The interval is empty: every finite shift or ratio is rejected, because the groups differ "
        "in their shares of zeros or infinite values. Report p and prob_superior instead."
    ),
    caveat="no finite shift or ratio fits, so the interval is empty",
    about=About.ESTIMATE,
)
TOO_FEW_BEYOND = Finding(
    note=(
        "The interval is infinite at an end, because too few values lie beyond a group's "
        "{quantile}. At this level, {needed:,} finite values in each group are enough to bound it."
    ),
    about=About.ESTIMATE,
)
ESTIMATE_REJECTED = Finding(
    note=(
        "No constant shift fits these groups: the test rejects its own estimate, and the interval "
        "was stretched to hold it. Report p alone, or use the quantile test, with per= for strata."
    ),
    caveat="no constant shift fits, so the estimate and interval are not valid",
    about=About.ESTIMATE,
)
POINT_INTERVAL = Finding(
    note=(
        "Heavy ties have shrunk the interval to about a point, or to less than half a step of the "
        "data. The shift is not known that precisely: a shift fits such data poorly."
    ),
    caveat="ties make the interval too narrow",
    about=About.ESTIMATE,
)
INTERVAL_TOUCHES_NULL = Finding(
    note=(
        "The null shift is an end of the interval, but is itself rejected: with ties, the groups "
        "can differ by less than one step of the data."
    ),
    caveat="p rejects the null, but with tied values the interval's end falls on it",
    about=About.ESTIMATE | About.OWN_PVALUE | About.NO_EFFECT,
)
NULL_IN_A_GAP = Finding(
    note=(
        "The null shift is rejected although it lies inside the interval. A kernel that "
        "overshoots, or ties= at the median, leaves gaps among the accepted shifts, and the "
        "interval spans them all."
    ),
    caveat="the rejected null lies in a gap of the interval",
    about=About.ESTIMATE | About.OWN_PVALUE | About.NO_EFFECT,
)
INTERVAL_BY_OTHER_METHOD = Finding(
    note=(
        "At some shifts the p-value's own method is too costly, or is not valid under censoring, "
        "so the interval uses an approximate tail there."
    ),
    about=About.ESTIMATE,
)

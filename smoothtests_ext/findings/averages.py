"""This module lists the findings on means and rates."""

from .record import About, Finding

MEAN_IS_INFINITE = Finding(
    note=(
        "Some values are infinite, so there is no mean. Replace them or set them to NaN, or use a "
        "test of ranks, such as wilcoxon, which takes them as they are."
    ),
    refuses=True,
)
MEAN_IS_NOT_POSITIVE = Finding(
    note="A group's mean is 0 or negative, so the two have no ratio. Use scale='difference'.",
    refuses=True,
)
ONE_VALUE_HAS_NO_VARIANCE = Finding(
    note=(
        "A group has only one of its {counted}, which tells nothing of how they vary. The test "
        "cannot reject. If the groups may be taken to have one shape, the Wilcoxon test is exact."
    ),
    caveat="one group has nothing to tell its variance by, so the test could not have rejected",
)
MEANS_HAVE_NO_VARIANCE = Finding(
    note=(
        "The values do not vary but between the groups, so they give no variance of their own. The "
        "gap between the groups stands in for it, and p and the interval are rough."
    ),
    caveat="the samples give no variance of their own, so p is rough",
)
FEW_VALUES_DECIDE_THE_MEANS = Finding(
    note=(
        "The values are so skewed that a few of them decide the means. The default test is then "
        "cautious if the groups have one shape. If they do not, or with method='asymptotic', p can "
        "be too small and the interval too short. More rows help, above all in the smaller group."
    ),
    caveat="a few extreme values decide the means, so p and the interval are rough",
)
MEAN_OF_YES_OR_NO = Finding(
    note=(
        "Every value is 0 or 1, so the means are rates. proportion is made for those, and "
        "its interval holds for rare outcomes too."
    ),
)
RATE_AT_ITS_LIMIT = Finding(
    note=(
        "A group has the outcome in none of its rows, so the ratio is 0 or infinite. Report the "
        "other end of its interval, and p, or use scale='difference'."
    ),
    about=About.ESTIMATE,
)
FEW_OUTCOMES_IN_CLUSTERS = Finding(
    note=(
        "A group has fewer than 5 rows with the outcome, or without it, too few to tell how those "
        "gather in clusters. If they do, p can be too small and the interval too short."
    ),
    caveat="with so few outcomes, their clustering is not known, and p may be too small",
)
SCORE_TEST_IS_SKEWED = Finding(
    note=(
        "A group is expected to have fewer than 5 rows with the outcome, or without it. Without "
        "the correction for skewness, p can then be too small. Use method='auto'."
    ),
    caveat="with so few outcomes, p may be too small",
)

"""This module lists the findings on values whose shape, ties or zeros do not suit a test."""

from .record import About, Finding

SPREADS_DIFFER = Finding(
    note=(
        "The groups' spreads differ. This test assumes one shape, so it can reject too often or "
        "too seldom when the centres are equal. Use {other_test} instead{unadjusted}.{on_ratios}"
    ),
    caveat="the groups' spreads differ, which this test does not allow for",
)
SKEWED_DIFFERENCES = Finding(
    note=(
        "The differences are skewed. This test assumes that they are symmetric, so it can reject "
        "too often when their median is no change. The unsmoothed sign test needs no symmetry: run "
        "the sign test (median, with subject=) with a tiny bandwidth, such as 1e-9."
    ),
    caveat="the differences are skewed, which this test does not allow for",
)
TIES_AT_THE_QUANTILE = Finding(
    note=(
        "Many values are tied at a group's {quantile}, so this test misses any difference that "
        "does not move it a whole step."
    ),
    caveat="ties leave this test little power",
)
FEW_LEVELS = Finding(
    note=(
        "On data as tied as ratings or counts, a shift says little. Report prob_superior, with "
        "superiority_int(){unadjusted}. That ignores the sizes of the differences, so the mean can "
        "point the other way; to test that, use mean."
    ),
    about=About.ESTIMATE,
)
ZEROS_IN_A_RATIO = Finding(
    note=(
        "Some values are 0. They rank lowest, which keeps p valid, but many zeros make the "
        "estimate or an end 0, infinite or undefined, whatever the sample size. If so, use "
        "scale='difference', or report prob_superior, though the mean can point the other way. "
        "For a ratio of means, which takes zeros, use mean."
    ),
    caveat="zeros decide the estimate or its limits",
    about=About.ESTIMATE,
)
ZERO_OVER_ZERO = Finding(
    note=(
        "Two zeros have no ratio, so such pairs stay out of the estimate. If the groups' shares of "
        "zeros differ, that alone moves it, perhaps far: it is then no factor on the other "
        "values."
    ),
    caveat=(
        "two zeros have no ratio, so such pairs are left out, and unequal shares of zeros move the "
        "estimate"
    ),
    about=About.ESTIMATE,
)
TWO_VALUES = Finding(
    note=(
        "The outcome has two values only, so its medians, shifts and ratios say nothing. Use "
        "proportion, which gives each group's share, and their difference or ratio."
    ),
    caveat="with two values only, a shift or a ratio says nothing",
    about=About.ESTIMATE,
)
MEANS_DISAGREE = Finding(
    note=(
        "The groups' means point the other way from this test. Many values are 0, and ranks tell "
        "who exceeds whom, not by how much. If the total matters, as with revenue, use mean."
    ),
    caveat="many values are 0, and the means point the other way",
    about=About.NO_EFFECT,
)
RANKS_SEE_MORE = Finding(
    note=(
        "Where ties fill the middle of the data, the Brunner–Munzel or the Wilcoxon test has far "
        "more power against a shift."
    ),
)

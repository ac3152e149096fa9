"""This module lists the findings on how far to trust a p-value, and on unusable methods."""

from .record import About, Finding

NO_EVIDENCE = Finding(
    note=(
        "There is no evidence either way, so p = 1: all scores are equal. The values are constant, "
        "or so within each pair or stratum, or ties= scores them all alike, or no event is "
        "observed while both groups are at risk (check that event is true in some rows)."
    ),
    caveat="the data hold no evidence either way",
    about=About.OWN_PVALUE,
    warns=True,
)
CANNOT_REJECT = Finding(
    note=(
        "The test cannot reject at alpha = {alpha:g} in this direction, whatever the shift: these "
        "sizes, ties and any censoring allow no p-value below "
        "{smallest_pvalue:.3g}.{if_out_of_reach}{more_resamples}"
    ),
    caveat="with these sizes and ties it could not have rejected on this side",
    about=About.OWN_PVALUE | About.NO_EFFECT,
)
FAMILY_CANNOT_REJECT = Finding(
    note=(
        "After adjustment this test cannot reject at alpha = {alpha:g}, whatever the shift: these "
        "sizes and ties allow no adjusted p-value below {smallest_pvalue:.2g}. Make fewer "
        "comparisons, as with reference=, or use omnibus.{more_resamples}"
    ),
    caveat="with these sizes it could not have rejected after adjustment",
    about=About.OWN_PVALUE | About.NO_EFFECT,
)
ROUGH_APPROXIMATION = Finding(
    note=(
        "With such small or unbalanced strata or groups, the approximate p-value can be off by a "
        "factor of 2. Confirm it with method='exact' or 'monte-carlo', if nothing is censored."
    ),
    caveat="p is a rough approximation",
    about=About.OWN_PVALUE,
)
FEW_SCORES_DECIDE = Finding(
    note=(
        "A few values outweigh the rest, so a p-value this small is rough, and can be too small by "
        "a factor of 10 or more. Confirm it with method='monte-carlo' and many n_resamples."
    ),
    caveat="p is a rough approximation",
)
TIES_MATTER = Finding(
    note=(
        "method='published' assumes no ties, and these data have enough to distort its p-value. "
        "method='auto' is valid with ties."
    ),
    caveat="ties distort this p-value",
    warns=True,
)
TOO_FEW_FOR_VARIANCE = Finding(
    note=(
        "A group has fewer than 8 values, too few to estimate its variance well, so p can be too "
        "small. If the groups may be taken to have one shape, the Wilcoxon test is exact."
    ),
    caveat="with so few values, p may be too small",
)
VARIANCE_IS_ZERO = Finding(
    note=(
        "The samples do not overlap, or a group has one value, so they give no variance of their "
        "own. A stand-in was used, with a normal tail. If the spreads differ greatly, p can be too "
        "small and the interval too short."
    ),
    caveat="the samples give no variance of their own, so p is rough",
)
CLASSICAL_FORM_FAILS = Finding(
    note=(
        "The classical t form underrates the variance here, since a group has few distinct values "
        "or the samples barely overlap, so p can be far too small. Use method='auto'."
    ),
    caveat="on these data the t form's p may be far too small",
)
EXACT_TOO_LARGE = Finding(
    note=(
        "method='exact' is too large to finish for these data. The limit is 120 million steps: "
        "about 21 + 21 untied values for the Wilcoxon test, or 42 pairs, and more with ties or for "
        "the median test. Use method='auto', or 'monte-carlo'."
    ),
    refuses=True,
)
BOOTSTRAP_NEEDS_SPREAD = Finding(
    note=(
        "bandwidth='bootstrap' resamples from the reference group's density, which needs two "
        "different finite values at least. Use bandwidth='auto'."
    ),
    refuses=True,
)

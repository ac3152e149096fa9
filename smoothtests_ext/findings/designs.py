"""This module lists the findings on strata, clusters and covariates."""

from .record import Finding

LOOKS_PAIRED = Finding(
    note=(
        "Every stratum holds one value of each group, so only the signs of the differences count. "
        "For paired data pass that column as subject=, which gives the sign or signed-rank test."
    ),
)
STRATA_TOO_FINE = Finding(
    note=(
        "Many strata of {strata} hold one group only, so a tenth of the rows or more are lost, and "
        "power with them. If that is a measurement, such as a baseline, pass it as covariates=, "
        "or cut it into a few classes with pd.qcut."
    ),
    warns=True,
)
CLUSTERS_ARE_MIXED = Finding(
    note=(
        "Some clusters hold several labels, since ids are matched across labels. If each group's "
        "clusters were numbered from 1, give them ids of their own first. Any interval for "
        "superiority takes such a cluster as two, which as a rule is cautious."
    ),
)
CLUSTERS_ARE_SPLIT = Finding(
    note=(
        "This test takes a cluster with both labels as two. That is cautious, unless the clusters "
        "differ more in the effect than in their level: p is then too small. The median and "
        "Wilcoxon tests compare the labels within a cluster, and hold in both cases."
    ),
    caveat="a cluster with both labels is taken as two, so p is rough",
)
CLUSTERS_SPAN_STRATA = Finding(
    note=(
        "Some clusters have rows in several strata, since ids are matched across strata. Rows are "
        "scored within their stratum, but such strata's clusters are permuted together, which can "
        "cost power."
    ),
)
CLUSTERS_ARE_IDLE = Finding(
    note=(
        "Some clusters that hold one label are counted but add nothing to the test, since no "
        "cluster of their stratum holds another label alone."
    ),
)
TOO_FEW_CLUSTERS = Finding(
    note=(
        "A group has fewer than 10 clusters, too few to tell well how alike their rows are. The "
        "test has little power, or cannot reject at all, and p is rough. The Wilcoxon test is "
        "exact for few clusters."
    ),
    caveat="with so few clusters, p is rough",
)
SMALL_CLUSTERS_HIDE_VARIANCE = Finding(
    note=(
        "One group's clusters have far fewer rows, and vary less than their rows alone would make "
        "them, as with mostly zeros. The rows' variance was used instead, so p is approximate."
    ),
)
COVARIATES_UNBALANCED = Finding(
    note=(
        "The groups differ much in their covariates ({covariates}), more than randomising would "
        "make them. The adjustment then leans on a straight line in their ranks, and p can be too "
        "small. Check that they precede the treatment."
    ),
    caveat="the covariates are far from balanced, so p may be too small",
)
COVARIATE_IS_OUTCOME = Finding(
    note=(
        "A covariate ({covariates}) puts the rows in the very order of the outcome, so it is the "
        "outcome in another form. Leave it out: covariates must precede the treatment."
    ),
    refuses=True,
)
COVARIATE_TELLS_LABEL = Finding(
    note=(
        "The covariates ({covariates}) tell each row's label, or by their means each cluster's, so "
        "nothing is left to test at equal covariates. Leave out the one that does. For a period "
        "or a site, try strata=."
    ),
    refuses=True,
)
TOO_MANY_COVARIATES = Finding(
    note=(
        "There are too many covariates ({covariates}) for so few {counted}: each slope needs two, "
        "and a nominal covariate has a slope for each label but one. Use fewer covariates."
    ),
    refuses=True,
)
FITS_AS_LABELS = Finding(
    note=(
        "The covariate {column} holds a few whole numbers, and entered by their ranks. It fits far "
        "better as labels, so the adjustment may be incomplete and p too small. If they are codes, "
        "convert the column with .astype(pd.CategoricalDtype(ordered=False))."
    ),
    caveat="{column} entered as a quantity but fits far better as labels, so p may be too small",
    warns=True,
)

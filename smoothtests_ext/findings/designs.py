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
        "clusters were numbered from 1, give them ids of their own first."
    ),
)
CLUSTERS_SPAN_STRATA = Finding(
    note=(
        "Some clusters have rows in several strata, since ids are matched across strata. They "
        "cannot be permuted, so p comes from the cluster sandwich, whichever method was asked for."
    ),
)
CLUSTER_SIZES_DIFFER = Finding(
    note=(
        "The groups differ in both the number and the size of their clusters. Those cannot be "
        "permuted, so p comes from the cluster sandwich, whichever method was asked for."
    ),
)
CLUSTERS_ARE_UNEVEN_IN_TIME = Finding(
    note=(
        "Clusters of times to an event can be permuted only if they are equal in size and number. "
        "These are not, so p comes from the cluster sandwich."
    ),
)
CLUSTERS_MAY_CONFOUND = Finding(
    note=(
        "The clusters hold the labels in unequal shares, and are compared with each other. Unless "
        "the labels were randomised, a difference between clusters can pass for an effect. To "
        "compare within clusters only, pass the cluster column as strata= too, in any test but "
        "the quantile test."
    ),
    caveat="unless the labels were randomised, differences between clusters may confound this",
)
CLUSTERS_MUST_VARY_ALIKE = Finding(
    note=(
        "The groups have unequal numbers of clusters, so permuting assumes that these vary alike. "
        "If the smaller group's differ more from each other, as under different therapists, p is "
        "too small. The Brunner–Munzel test does not assume that."
    ),
)
LOOKS_LIKE_RECURRENCES = Finding(
    note=(
        "Nearly every cluster has one censored row, as gaps between recurrences do. A cluster's "
        "size then comes from its own events and follow-up, and counting each cluster the same "
        "distorts the estimate, and p too if the groups' follow-up differs. Use the log-rank test."
    ),
    caveat="if these are gaps between recurrences, the figures are biased",
    warns=True,
)
TOO_FEW_FOR_SANDWICH = Finding(
    note=(
        "A group has fewer than 5 clusters, too few for the sandwich to tell how much they vary. "
        "The test has little power, or cannot reject at all."
    ),
    caveat="with so few clusters, p is rough",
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
        "exact for few clusters, if they are exchangeable."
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
        "make them. The adjustment then leans on a straight line, and p can be too "
        "small. Check that they precede the treatment."
    ),
    caveat="the covariates are far from balanced, so p may be too small",
)
SUPERIORITY_NEEDS_BALANCE = Finding(
    note=(
        "The Brunner–Munzel test can adjust for chance imbalance only, and these groups differ in "
        "their covariates by more. Pass those, in a few classes, as strata=, or use wilcoxon."
    ),
    caveat="this adjustment cannot remove so large an imbalance",
    warns=True,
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
COVARIATE_IS_INFINITE = Finding(
    note=(
        "A covariate ({covariates}) has infinite values, and this test fits a straight line in it. "
        "Replace them, set them to NaN, or pass the covariate's ranks."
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
        "The covariate {column} holds a few whole numbers, and entered as a quantity. It fits far "
        "better as labels, so the adjustment may be incomplete and p too small. If they are codes, "
        "convert the column with .astype(pd.CategoricalDtype(ordered=False))."
    ),
    caveat="{column} entered as a quantity but fits far better as labels, so p may be too small",
    warns=True,
)
FEW_WEIGHTS_DECIDE = Finding(
    note=(
        "A few rows hold most of a group's weight, and so decide the result: its effective size is "
        "far below its number of rows. Look at the heaviest rows, and consider trimming them. "
        "If they are counts of equal rows, pass them as freq_weights= instead."
    ),
    caveat="a few heavy weights decide the result",
)
TOO_RARE_FOR_LARGE_SAMPLES = Finding(
    note=(
        "The counts are too many to repeat, so p is of a large-sample form. But a group expects "
        "few events, or few values off the commonest one, and then p can be far too small or too "
        "large. Repeat the rows yourself, with df.loc[df.index.repeat(df['count'])], or test the "
        "two groups' shares with proportion."
    ),
    caveat="a group has too few events or distinct values for the large-sample form of p",
    warns=True,
)

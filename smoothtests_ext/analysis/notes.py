"""The core's findings, in sentences."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence

from ..basics.errors import quote, quote_some
from ..basics.units import Units
from ..core.definition import Options
from ..core.outcome import REFUSALS, Finding

_SENTENCES = {
    Finding.NO_EVIDENCE: (
        "There is no evidence either way, so p = 1: all scores are equal. The values are constant, "
        "or ties= scores them all alike, or no event is observed while both groups are at risk "
        "(check that event is true in some rows)."
    ),
    Finding.ROUGH_APPROXIMATION: (
        "With such small or unbalanced strata or groups, the approximate p-value can be off by a "
        "factor of 2. Confirm it with method='exact' or 'monte-carlo', if nothing is censored."
    ),
    Finding.FEW_SCORES_DECIDE: (
        "A few values outweigh the rest, so a p-value this small is rough, and can be too small by "
        "a factor of 10 or more. Confirm it with method='monte-carlo' and many n_resamples."
    ),
    Finding.TIES_MATTER: (
        "method='published' assumes no ties, and these data have enough to distort its p-value. "
        "method='auto' is valid with ties."
    ),
    Finding.COMPLETE_TO_MEDIAN: (
        "Nothing is censored up to the pooled median, so the test loses nothing: its statistic and "
        "p-value are those of complete data, provided that every event tied at the median was "
        "recorded. The study could stop there."
    ),
    Finding.MEDIAN_NOT_REACHED: (
        "The pooled median is not reached while the groups are followed{where}, so the test "
        "compares survival up to the end of follow-up, not medians.{other_effects}"
    ),
    Finding.TOO_FEW_FOR_CENSORING: (
        "A group has fewer than {fewest} {counted}, too few to tell how its censoring differs "
        "from the other's. The level holds if both are censored alike; if not, p can be too small."
    ),
    Finding.TOO_FEW_FOR_NORMAL_TAIL: (
        "A group or the strata are too small for a normal tail under censoring: p can be far too "
        "small. Use method='auto'."
    ),
    Finding.TOO_FEW_FOR_VARIANCE: (
        "A group has fewer than 8 values, too few to estimate its variance well, so p can be too "
        "small. If the groups may be taken to have one shape, the Wilcoxon test is exact."
    ),
    Finding.VARIANCE_IS_ZERO: (
        "The samples do not overlap, or a group has one value, so they give no variance of their "
        "own. A stand-in was used, with a normal tail. If the spreads differ greatly, p can be too "
        "small and the interval too short."
    ),
    Finding.CLASSICAL_FORM_FAILS: (
        "The classical t form underrates the variance here, since a group has few distinct values "
        "or the samples barely overlap, so p can be far too small. Use method='auto'."
    ),
    Finding.TIES_AT_THE_QUANTILE: (
        "Many values are tied at a group's {quantile}, so this test misses any difference that "
        "does not move it a whole step. On such data the Brunner–Munzel or the Wilcoxon test has "
        "far more power."
    ),
    Finding.LOOKS_PAIRED: (
        "Every stratum holds one value of each group, so only the signs of the differences count. "
        "For paired data pass that column as subject=, which gives the sign or signed-rank test."
    ),
    Finding.STRATA_TOO_FINE: (
        "Many strata of {strata} hold one group only, so a tenth of the rows or more are lost, and "
        "power with them. If that is a measurement, such as a baseline, pass it as covariates=, "
        "or cut it into a few classes with pd.qcut."
    ),
    Finding.CLUSTERS_ARE_MIXED: (
        "Some clusters hold several labels, since ids are matched across labels. If each group's "
        "clusters were numbered from 1, give them ids of their own first. Any interval for "
        "superiority takes such a cluster as two, which as a rule is cautious."
    ),
    Finding.CLUSTERS_ARE_SPLIT: (
        "This test takes a cluster with both labels as two. That is cautious, unless the clusters "
        "differ more in the effect than in their level: p is then too small. The median and "
        "Wilcoxon tests compare the labels within a cluster, and hold in both cases."
    ),
    Finding.CLUSTERS_SPAN_STRATA: (
        "Some clusters have rows in several strata, since ids are matched across strata. Rows are "
        "scored within their stratum, but such strata's clusters are permuted together, which can "
        "cost power."
    ),
    Finding.CLUSTERS_ARE_IDLE: (
        "Some clusters that hold one label are counted but add nothing to the test, since no "
        "cluster of their stratum holds another label alone."
    ),
    Finding.TOO_FEW_CLUSTERS: (
        "A group has fewer than 10 clusters, too few to tell well how alike their rows are. The "
        "test has little power, or cannot reject at all, and p is rough. The Wilcoxon test is "
        "exact for few clusters."
    ),
    Finding.SMALL_CLUSTERS_HIDE_VARIANCE: (
        "One group's clusters have far fewer rows, and vary less than their rows alone would make "
        "them, as with mostly zeros. The rows' variance was used instead, so p is approximate."
    ),
    Finding.COVARIATES_UNBALANCED: (
        "The groups differ much in their covariates ({covariates}), more than randomising would "
        "make them. The adjustment then leans on a straight line in their ranks, and p can be "
        "too small. Check that they precede the treatment."
    ),
    Finding.COVARIATE_IS_OUTCOME: (
        "A covariate ({covariates}) puts the rows in the very order of the outcome, so it is the "
        "outcome in another form. Leave it out: covariates must precede the treatment."
    ),
    Finding.COVARIATE_TELLS_LABEL: (
        "The covariates ({covariates}) tell each row's label, or by their means each cluster's, "
        "so nothing is left to test at equal covariates. Leave out the one that does. For a period "
        "or a site, try strata=."
    ),
    Finding.TOO_MANY_COVARIATES: (
        "There are too many covariates ({covariates}) for so few {counted}: each slope needs two, "
        "and a nominal covariate has a slope for each label but one. Use fewer covariates."
    ),
    Finding.SPREADS_DIFFER: (
        "The groups' spreads differ. This test assumes one shape, so it can reject too often or "
        "too seldom when the centres are equal. Use {other_test} instead{unadjusted}.{on_ratios}"
    ),
    Finding.EXACT_TOO_LARGE: (
        "method='exact' is too large to finish for these data. The limit is 120 million steps: "
        "about 21 + 21 untied values for the Wilcoxon test, or 42 pairs, and more with ties or "
        "for the median test. Use method='auto', or 'monte-carlo'."
    ),
    Finding.METHOD_NEEDS_COMPLETE_DATA: (
        "method={method!r} is not valid for these censored data: it assumes that the labels can "
        "be exchanged, which fails when censoring differs between the groups. Use method='auto', "
        "which allows for that, or 'asymptotic', without bandwidth='bootstrap'."
    ),
    Finding.BOOTSTRAP_NEEDS_SPREAD: (
        "bandwidth='bootstrap' resamples from the reference group's density, which needs two "
        "different finite values at least. Use bandwidth='auto'."
    ),
    Finding.UNBOUNDED_INTERVAL: (
        "The interval is infinite at an end, because these data cannot reject any effect on that "
        "side at this level."
    ),
    Finding.EVERY_SHIFT_REJECTED: (
        "The interval is empty: every finite shift or ratio is rejected, because the groups differ "
        "in their shares of zeros or infinite values. Report p and prob_superior instead."
    ),
    Finding.BEYOND_FOLLOW_UP: (
        "The interval is infinite at an end, because the follow-up is too short, or the events "
        "too few, to bound a group's {quantile} at this level.{other_effects}"
    ),
    Finding.TOO_FEW_BEYOND: (
        "The interval is infinite at an end, because too few values lie beyond a group's "
        "{quantile}. At this level, {needed:,} finite values in each group are enough to bound it."
    ),
    Finding.MEDIANS_DISAGREE: (
        "The interval and the p-value disagree, because they answer different questions: the "
        "interval is for the difference of medians alone, and p tests whether the curves are "
        "the same."
    ),
    Finding.CONSTANT_SHIFT_ASSUMED: (
        "The estimate and interval assume that one constant shift in time turns one curve into "
        "the other{scope}. If the curves differ otherwise, as under proportional "
        "hazards, they are not for the difference of medians, and can be far from it. logrank "
        "gives a hazard ratio, and rmst a difference that assumes nothing of the curves."
    ),
    Finding.HAZARDS_NOT_PROPORTIONAL: (
        "The hazards are clearly not proportional: their ratio changes over time. The estimate is "
        "then an average that depends on the length of follow-up, and the test can miss a real "
        "difference. Look at plot(), and use rmst, which compares the time lived up to a horizon."
    ),
    Finding.GROUP_WITHOUT_EVENTS: (
        "One group has no event while both are at risk, so the hazard ratio is 0 or infinite. "
        "Report the other end of its interval, and p."
    ),
    Finding.LIKELIHOOD_DISAGREES: (
        "The interval and the p-value disagree on whether the hazard ratio can be 1, because the "
        "interval comes from Cox's likelihood and p from the log-rank scores. To test, rely on p."
    ),
    Finding.HAZARD_RATIO_IS_MARGINAL: (
        "The hazard ratio is between the arms as wholes, had their covariates been balanced. A Cox "
        "model with those covariates compares like rows, so it gives another figure."
    ),
    Finding.HORIZON_TOO_LATE: (
        "horizon={horizon} lies beyond a group's follow-up, where its curve is not known."
    ),
    Finding.MEAN_IS_ZERO: (
        "A group's restricted mean is 0, so the two have no ratio. Use scale='difference'."
    ),
    Finding.FEW_EVENTS: (
        "A group has fewer than 10 events up to the horizon, too few to tell its variance well. "
        "p can be too small or too large, and the interval too short or too long."
    ),
    Finding.INTERACTION_LACKS_ERRORS: (
        "This factor has no test of interaction, since a level has no finite estimate or interval. "
        "Merge small levels."
    ),
    Finding.INTERACTION_ON_TIES: (
        "This factor has no test of interaction, since ties leave a level's interval no measure of "
        "its error. For ratings or counts, use test='brunner-munzel'."
    ),
    Finding.INTERACTION_OF_UNLIKE: (
        "This factor has no test of interaction, since some levels estimate a shift and others a "
        "difference of Kaplan–Meier medians. Use test='logrank' or 'rmst'."
    ),
    Finding.INTERACTION_LACKS_LEVELS: (
        "This factor's test of interaction is over the levels that could be tested, and needs two."
    ),
    Finding.INTERACTION_SHARES_CLUSTERS: (
        "Some clusters or subjects have rows in several levels of this factor. Its test of "
        "interaction takes the levels as independent, which as a rule is cautious."
    ),
    Finding.INTERACTION_CROSSES_OVER: (
        "This factor has no test of interaction, since clusters have one group in one level and "
        "the other group in another, as eyes or the periods of a crossover do. The levels' errors "
        "then pull apart, and would pass for a difference."
    ),
    Finding.TREND_TURNS: (
        "The values clearly rise between some labels and fall between others, so a trend describes "
        "them poorly, and can miss their differences. Look at plot(), and use omnibus."
    ),
    Finding.RANKS_ARE_POOLED: (
        "p is Dunn's: it compares the pair on the scores of all groups pooled, so it depends on "
        "the other groups too. Its normal tail is rough for small groups. Any estimate and "
        "interval are of the pair alone, and need not agree with it."
    ),
    Finding.ESTIMATE_REJECTED: (
        "No constant shift fits these groups: the test rejects its own estimate, and the interval "
        "was stretched to hold it. Report p alone, or use the quantile test, with per= for strata."
    ),
    Finding.ZEROS_IN_A_RATIO: (
        "Some values are 0. They rank lowest, which keeps p valid, but many zeros make the "
        "estimate or an end 0, infinite or undefined, whatever the sample size. If so, use "
        "scale='difference', or report prob_superior."
    ),
    Finding.ZERO_OVER_ZERO: (
        "Two zeros have no ratio, so such pairs stay out of the estimate. If the groups' shares of "
        "zeros differ, that alone moves it, perhaps far: it is then no factor on the other values."
    ),
    Finding.SKEWED_DIFFERENCES: (
        "The differences are skewed. This test assumes that they are symmetric, so it can reject "
        "too often when their median is no change. The unsmoothed sign test needs no symmetry: "
        "run the sign test (median, with subject=) with a tiny bandwidth, such as 1e-9."
    ),
    Finding.POINT_INTERVAL: (
        "Heavy ties have shrunk the interval to about a point, or to less than half a step of the "
        "data. The shift is not known that precisely: a shift fits such data poorly."
    ),
    Finding.INTERVAL_TOUCHES_NULL: (
        "The null shift is an end of the interval, but is itself rejected: with ties, the groups "
        "can differ by less than one step of the data."
    ),
    Finding.FEW_LEVELS: (
        "On data as tied as ratings or counts, a shift says little. Report prob_superior, with "
        "superiority_int(){unadjusted}."
    ),
    Finding.NULL_IN_A_GAP: (
        "The null shift is rejected although it lies inside the interval. A kernel that "
        "overshoots, or ties= at the median, leaves gaps among the accepted shifts, and the "
        "interval spans them all."
    ),
    Finding.INTERVAL_BY_OTHER_METHOD: (
        "At some shifts the p-value's own method is too costly, or is not valid under censoring, "
        "so the interval uses an approximate tail there."
    ),
}
_OTHER_EFFECTS = " The hazard ratio of logrank and the restricted mean of rmst need no median."
_ONE_SIDED_SHORT_OF_MEDIAN = (
    "The median is not reached, so this one-sided test says which group fares better during the "
    "follow-up, not which has the larger median. With method='asymptotic' its level is also off."
)


def quantile_name(q: float) -> str:
    """NaN stands for the several of a table."""
    if math.isnan(q):
        return "quantile"
    return "median" if q == 0.5 else f"{q:.10g} quantile"


def finding_notes(
    findings: int,
    options: Options,
    smallest_pvalue: float = 1.0,
    alpha: float | None = None,
) -> list[str]:
    """`alpha` is the interval's, where that is not the test's."""
    if not findings:
        return []
    tail = (alpha or options.alpha) / (1 if options.side else 2)
    fields = {
        "method": options.method,
        "other_effects": _OTHER_EFFECTS,
        "horizon": options.horizon_name,
        "where": options.design.words.after_finding,
        "scope": options.design.words.after_null,
        "unadjusted": ", though that is not adjusted" if options.design.words.covariates else "",
        "counted": options.design.words.counted,
        "covariates": quote_some(options.design.words.covariates),
        "strata": quote_some(options.design.words.columns),
        "fewest": options.test.fewest_under_censoring,
        "other_test": options.test.words.if_spreads_differ,
        "on_ratios": options.effect.cure_for_spreads,
        "quantile": quantile_name(options.q),
        "needed": math.ceil(math.log(tail) / math.log1p(-min(options.q, 1 - options.q))),
    }
    notes = [
        text.format(**fields) for finding, text in _SENTENCES.items() if findings & finding.value
    ]
    if findings & Finding.MEDIAN_NOT_REACHED and options.side:
        notes.append(_ONE_SIDED_SHORT_OF_MEDIAN)
    if findings & Finding.CANNOT_REJECT:
        cure = options.test.words.if_level_is_out_of_reach
        if options.method == "monte-carlo":
            cure += " More resamples may help."
        notes.append(
            f"The test cannot reject at alpha = {options.alpha:g} in this direction, whatever the "
            f"shift: these sizes, ties and any censoring allow no p-value below "
            f"{smallest_pvalue:.3g}.{cure}"
        )
    if findings & Finding.FAMILY_CANNOT_REJECT:
        cure = "Make fewer comparisons, as with reference=, or use omnibus."
        if options.method == "monte-carlo":
            cure += " More resamples may help."
        notes.append(
            f"After adjustment this test cannot reject at alpha = {options.alpha:g}, whatever the "
            f"shift: these sizes and ties allow no adjusted p-value below {smallest_pvalue:.2g}. "
            + cure
        )
    return notes


def refusal_note(findings: int, options: Options, longest_horizon: float, units: Units) -> str:
    """Why a test could not be made."""
    notes = finding_notes(findings & REFUSALS, options)
    if findings & Finding.HORIZON_TOO_LATE:
        notes.append(f"The largest horizon that works is {units.written(longest_horizon)}.")
    return " ".join(notes)


def finding_warnings(findings: int, options: Options) -> list[str]:
    """The notes that are too grave to leave for the reader to find."""
    grave = Finding.NO_EVIDENCE | Finding.TIES_MATTER | Finding.STRATA_TOO_FINE
    warnings = finding_notes(findings & grave, options)
    if findings & Finding.MEDIAN_NOT_REACHED and options.side:
        warnings.append(_ONE_SIDED_SHORT_OF_MEDIAN)
    return warnings


def empty_labels_warning(labels: Sequence[Hashable]) -> str:
    return f"Left out, since they have no usable value: {quote_some(labels)}." if labels else ""


def direction_warning(options: Options, group: Hashable, base: Hashable) -> str:
    """For a test whose reference the user did not name."""
    if options.side == 0:
        return ""
    return (
        f"No reference was given, so the earlier label is the reference: this tests whether "
        f"{quote(group)} is {options.alternative} than {quote(base)}. R and pingouin point the "
        f"other way. Pass reference={quote(base)} to confirm."
    )


def gather(remarks: Counter[str], n_rows: int) -> list[str]:
    gathered = [f"In {n:,} of {n_rows:,} rows: {remark}" for remark, n in remarks.most_common(3)]
    if len(remarks) > 3:
        return [*gathered, "Other rows have like remarks."]
    return gathered

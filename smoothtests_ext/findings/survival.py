"""This module lists the findings on times to an event."""

from .record import About, Finding

COMPLETE_TO_MEDIAN = Finding(
    note=(
        "Nothing is censored up to the pooled median, so the test loses nothing: its statistic and "
        "p-value are those of complete data, provided that every event tied at the median was "
        "recorded. The study could stop there."
    ),
)
MEDIAN_NOT_REACHED = Finding(
    note=(
        "The pooled median is not reached while the groups are followed{where}, so the test "
        "compares survival up to the end of follow-up, not medians.{other_effects}"
    ),
    caveat="the test compares survival to the end of follow-up, not medians",
)
ONE_SIDED_SHORT_OF_MEDIAN = Finding(
    note=(
        "The median is not reached, so this one-sided test says which group fares better during "
        "the follow-up, not which has the larger median. With method='asymptotic' its level is "
        "also off."
    ),
    warns=True,
)
TOO_FEW_FOR_CENSORING = Finding(
    note=(
        "A group has fewer than {fewest} {counted}, too few to tell how its censoring differs from "
        "the other's. The level holds if both are censored alike; if not, p can be too small."
    ),
    caveat="with so few values, p may be too small",
)
TOO_FEW_IN_OMNIBUS = Finding(
    note=(
        "A group has fewer than 15 {counted}. If the groups are not censored alike, or with "
        "method='asymptotic', p can be too small."
    ),
    caveat="with so few values, p may be too small",
)
TOO_FEW_FOR_NORMAL_TAIL = Finding(
    note=(
        "A group or the strata are too small for a normal tail under censoring: p can be far too "
        "small. Use method='auto'."
    ),
    caveat="with so few values, p may be too small",
)
METHOD_NEEDS_COMPLETE_DATA = Finding(
    note=(
        "method={method!r} is not valid for these censored data: it assumes that the labels can be "
        "exchanged, which fails when censoring differs between the groups. Use method='auto', "
        "which allows for that, or 'asymptotic', without bandwidth='bootstrap'."
    ),
    refuses=True,
)
BEYOND_FOLLOW_UP = Finding(
    note=(
        "The interval is infinite at an end, because the follow-up is too short, or the events too "
        "few, to bound a group's {quantile} at this level.{other_effects}"
    ),
    about=About.ESTIMATE,
)
MEDIANS_DISAGREE = Finding(
    note=(
        "The interval and the p-value disagree, because they answer different questions: the "
        "interval is for the difference of medians alone, and p tests whether the curves are the "
        "same."
    ),
    caveat="p compares the curves, and the interval only their medians",
    about=About.ESTIMATE | About.OWN_PVALUE | About.NO_EFFECT,
)
CONSTANT_SHIFT_ASSUMED = Finding(
    note=(
        "The estimate and interval assume that one constant shift in time turns one curve into the "
        "other{scope}. If the curves differ otherwise, as under proportional hazards, they are "
        "not for the difference of medians, and can be far from it. logrank gives a hazard ratio, "
        "and rmst a difference that assumes nothing of the curves."
    ),
    caveat="the estimate assumes that the curves differ in no other way",
    about=About.ESTIMATE,
)
HAZARDS_NOT_PROPORTIONAL = Finding(
    note=(
        "The hazards are clearly not proportional: their ratio changes over time. The estimate is "
        "then an average that depends on the length of follow-up, and the test can miss a real "
        "difference. Look at plot(), and use rmst, which compares the time lived up to a horizon."
    ),
    caveat=(
        "the hazards are clearly not proportional, so that ratio is an average over the follow-up"
    ),
)
GROUP_WITHOUT_EVENTS = Finding(
    note=(
        "One group has no event while both are at risk, so the hazard ratio is 0 or infinite. "
        "Report the other end of its interval, and p."
    ),
    about=About.ESTIMATE,
)
LIKELIHOOD_DISAGREES = Finding(
    note=(
        "The interval and the p-value disagree on whether the hazard ratio can be 1, because the "
        "interval comes from Cox's model and p from the log-rank scores. To test, rely on p."
    ),
    caveat="the interval is by Cox's model, and disagrees with p",
    about=About.ESTIMATE | About.OWN_PVALUE | About.NO_EFFECT,
)
HAZARD_RATIO_IS_MARGINAL = Finding(
    note=(
        "The hazard ratio is between the arms as wholes, had their covariates been balanced. A Cox "
        "model with those covariates compares like rows, so it gives another figure; pass "
        "model='cox' for that."
    ),
    caveat=(
        "the hazard ratio compares the arms as wholes, and is not that of a Cox model with these "
        "covariates"
    ),
    about=About.ESTIMATE,
)
COX_DOES_NOT_CONVERGE = Finding(
    note=(
        "The Cox model does not converge. As a rule a group, or a level of a covariate, has no "
        "events, so that a hazard ratio is infinite. Merge rare levels, use fewer covariates, or "
        "leave out model=."
    ),
    refuses=True,
)
FEW_EVENTS_FOR_COX = Finding(
    note=(
        "The Cox model has fewer than 10 events for each of its coefficients, or a group has fewer "
        "than 5. Its ratio then tends to lie too far from 1, and Wald's p and interval are rough."
    ),
    caveat="with so few events, the Cox model's figures are rough",
)
RATIO_IS_CAUSE_SPECIFIC = Finding(
    note=(
        "The cause-specific ratio compares the rates among rows that are still free of both "
        "events. It does not say which group has more of the event in the end: gray and "
        "proportion do."
    ),
)
SUBDISTRIBUTIONS_NOT_PROPORTIONAL = Finding(
    note=(
        "The subdistribution hazards are clearly not proportional. The estimate is then an average "
        "that depends on the follow-up, and the test can miss a real difference. Look at plot(), "
        "and use proportion, which compares the incidences at a horizon."
    ),
    caveat=HAZARDS_NOT_PROPORTIONAL.caveat,
)
EARLY_RISK_SETS_ARE_TINY = Finding(
    note=(
        "A group has early events while fewer than 10 rows are at risk, or a time when nobody is. "
        "One event can then drop its curve far, even to 0, and with it any median, share or "
        "restricted mean. A hazard ratio is little affected. Start the curves later, by raising "
        "the entry times to a landmark: df['entry'].clip(lower=landmark)."
    ),
    caveat="few rows were at risk early on, so the curves and their figures are unreliable",
    warns=True,
)
ARMS_START_APART = Finding(
    note=(
        "One group has events before another has anybody at risk, so their curves start from "
        "different times, and cannot be compared. A hazard ratio is not affected. Raise the entry "
        "times to a landmark at which all are followed: df['entry'].clip(lower=landmark)."
    ),
    caveat="the groups' curves start from different times",
    warns=True,
)
HORIZON_TOO_LATE = Finding(
    note="horizon={horizon} lies beyond a group's follow-up, where its curve is not known.",
    refuses=True,
)
CURVES_POOL_THE_STRATA = Finding(
    note=(
        "Some strata are not followed up to the horizon, so they and any small strata take the "
        "curve of their whole group. That assumes that within a group, censoring does not go with "
        "the stratum's risk. If it does, merge strata, or shorten the horizon."
    ),
    caveat="strata that are not followed to the horizon are taken to be censored as the others are",
)
FEW_AT_RISK_AT_HORIZON = Finding(
    note=(
        "A group has fewer than 10 rows at risk at the horizon, and has lost others to censoring, "
        "so the end of its curve is poorly known. An earlier horizon gives a surer answer."
    ),
    caveat="few rows are still at risk at the horizon, so p and the interval are rough",
)
CENSORING_FOLLOWS_COVARIATES = Finding(
    note=(
        "The covariates ({covariates}) foretell who is censored, and do so differently in the two "
        "groups. This adjustment does not allow for that, and can be far off. Pass them, in a few "
        "classes, as strata=, or use logrank with model='cox'."
    ),
    caveat="censoring goes with the covariates, which this adjustment does not allow for",
)
MEAN_IS_ZERO = Finding(
    note="A group's restricted mean is 0, so the two have no ratio. Use scale='difference'.",
    refuses=True,
)
FEW_EVENTS = Finding(
    note=(
        "A group has fewer than 10 events up to the horizon, too few to tell its variance well. p "
        "can be too small or too large, and the interval too short or too long."
    ),
    caveat="with so few events, p and the interval are rough",
)
CURVE_ENDS_ON_THE_LEVEL = Finding(
    note=(
        "A group's curve ends exactly at the level of the {quantile}, which may therefore be any "
        "time from its last event on. That event's time was used, so the estimate can point the "
        "wrong way. Look at plot(), and use rmst or logrank."
    ),
    caveat="a curve ends exactly at that level, so its quantile is only a lower bound",
    about=About.ESTIMATE,
)
EVENTS_REPEAT = Finding(
    note=(
        "A cluster's rows follow each other, and go on after an event, as with recurrences. The "
        "hazard ratio is then one of all events. But the curves, and any median, share or "
        "restricted mean, are not those of a first event: for these, keep the rows up to it."
    ),
    caveat="events repeat, so the curves and their figures are not those of a first event",
    warns=True,
)

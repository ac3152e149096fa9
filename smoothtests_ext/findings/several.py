"""This module lists the findings on analyses of several groups or subgroups."""

from .record import About, Finding

TREND_TURNS = Finding(
    note=(
        "The values clearly rise between some labels and fall between others, so a trend describes "
        "them poorly, and can miss their differences. Look at plot(), and use omnibus."
    ),
    caveat="the values both rise and fall, so a trend describes them poorly",
)
RANKS_ARE_POOLED = Finding(
    note=(
        "p is Dunn's: it compares the pair on the scores of all groups pooled, so it depends on "
        "the other groups too. Its tail is rough for small groups. Any estimate and "
        "interval are of the pair alone, and need not agree with it."
    ),
    caveat="p is from all the groups pooled, and the interval from the pair",
    about=About.ESTIMATE | About.NO_EFFECT,
)
INTERACTION_LACKS_ERRORS = Finding(
    note=(
        "This factor has no test of interaction, since a level has no finite estimate or interval. "
        "Merge small levels."
    ),
)
INTERACTION_ON_TIES = Finding(
    note=(
        "This factor has no test of interaction, since ties leave a level's interval no measure of "
        "its error. For ratings or counts, use test='brunner-munzel'."
    ),
)
INTERACTION_OF_UNLIKE = Finding(
    note=(
        "This factor has no test of interaction, since some levels estimate a shift and others a "
        "difference of Kaplan–Meier medians. Use test='logrank' or 'rmst'."
    ),
)
INTERACTION_LACKS_LEVELS = Finding(
    note=(
        "This factor's test of interaction is over the levels that could be tested, and needs two."
    ),
)
INTERACTION_IS_CORRELATED = Finding(
    note=(
        "Some clusters have rows in several levels of this factor. Its test of interaction allows "
        "for the correlation that they give the levels' estimates."
    ),
)
INTERACTION_SHARES_SUBJECTS = Finding(
    note=(
        "Some subjects have rows in several levels of this factor. Its test of "
        "interaction takes the levels as independent, which as a rule is cautious."
    ),
)
INTERACTION_CROSSES_OVER = Finding(
    note=(
        "This factor has no test of interaction, since clusters have one group in one level and "
        "the other group in another, as eyes or the periods of a crossover do. The levels' errors "
        "then pull apart, and would pass for a difference."
    ),
)
INTERACTION_BY_LIKELIHOOD = Finding(
    note=(
        "This factor's test of interaction is the likelihood-ratio test of Cox's model, since a "
        "group has no event in some level. With so few events it is rough, and p can be too small."
    ),
    caveat="a level has so few events that p for interaction is rough, and can be too small",
)
NEVER_AT_RISK = Finding(
    note=(
        "A group is never at risk: all its rows are censored before the first event. It has no "
        "test, and stays out of the adjustment."
    ),
    refuses=True,
)
PAIR_VARIES_MORE = Finding(
    note=(
        "This pair's scores vary more than those of all groups pooled, whose variance Dunn's test "
        "uses. Its p is then too small. Use ranks='pair'."
    ),
    caveat="the pair varies more than all groups pooled, so Dunn's p is too small",
)
GROUPS_NEVER_AT_RISK = Finding(
    note=(
        "The test leaves out {labels}: all those rows are censored before the first event, so "
        "they are never at risk."
    ),
    caveat="the test leaves out {labels}, which was never at risk",
)

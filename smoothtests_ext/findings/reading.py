"""This module lists the doubts on how the user's columns were read.

Each warns, and names its column in its note if it concerns only one.
"""

from .record import Finding

HIDDEN_GAPS = Finding(
    note=(
        "Column {column} is missing in {count} rows, but the {argument} Series made from it has a "
        "value there, so they were used. Drop those rows if their {meaning} is unknown."
    ),
    caveat="{count} rows that lack {column} were kept",
    warns=True,
)
SPELLINGS_DIFFER = Finding(
    note=(
        "Column {column} has cells that look alike, and the {argument} Series made from it tells "
        "them apart: {cells}. If they mean the same, make them equal first, as with .str.lower()."
    ),
    caveat="cells of {column} that look alike were told apart",
    warns=True,
)
EVENTS_OR_BLANK = Finding(
    note=(
        "{column} holds only events and blanks, so all {count} blank rows were dropped, and none "
        "is censored. If a blank means censored, fill it in first, as with .fillna(0)."
    ),
    caveat="rows with a blank event were dropped, and not censored",
    warns=True,
)
NAMED_FOR_CENSORING = Finding(
    note=(
        "Column {column} was read as true where the event was observed, but its name says the "
        "reverse. If 1 means censored, pass event=df[{column}] == 0; if not, rename it."
    ),
    caveat="true in {column} was read as an event, and not as censored",
    warns=True,
)
OTHER_CODES_ARE_CENSORED = Finding(
    note=(
        "The event Series was made from column {column}, whose other codes ({cells}) all count as "
        "censored. If one is an event that rules this one out, as a death does, the curves "
        "overstate the risk: pass it as competing=, or count it as the event too."
    ),
    caveat="several codes of {column} count as censored, though one may be a competing event",
    warns=True,
)
LEAVE_BEFORE_ENTERING = Finding(
    note=(
        "Rows dropped because they leave no later than they enter: {count}. The value must be the "
        "time of leaving, on the same scale as {column}, and not the time since entry."
    ),
    warns=True,
)
ONE_EVENT_FOR_ALL = Finding(
    note=(
        "One event column serves all {count} outcomes. If each has its own, as overall and "
        "progression-free survival do, pass a list as event=, with an entry for each outcome."
    ),
    caveat="all the outcomes share one event column",
    warns=True,
)
TIMES_ARE_DATES = Finding(
    note=(
        "{column} holds dates, which are times to an event only if all rows share one start. If "
        "they entered on different days, subtract each row's own start first."
    ),
    caveat="the times are dates, so all rows are taken to share one start",
    warns=True,
)
LABELS_LOOK_MISSING = Finding(
    note=(
        "{column} has text that often means missing, and counts here as a label: {cells}. If it "
        "does mean missing, replace it with None first."
    ),
    caveat="{cells} counts as a label, and not as missing",
    warns=True,
)
ORDER_OF_THE_ALPHABET = Finding(
    note=(
        "{column} is ordered by the alphabet, which is not the order that its levels suggest: "
        "{cells}. Give the order as pd.Categorical(column, categories=[...], ordered=True)."
    ),
    caveat="the levels were taken in the order {cells}",
    warns=True,
)

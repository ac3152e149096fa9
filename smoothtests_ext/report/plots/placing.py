"""This module finds a study's groups on a user's plot, by the names that the plot shows.

A group has a label in each of some columns: `by`, any `per`, and the outcome. Each column that
varies must be shown by the ticks or the legend, or be fixed by the title of a grid's panel.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import permutations, product

from ...basics.errors import quote, quote_some
from .users_boxes import spellings_of
from .users_plot import Guide, UsersPlot, cannot_annotate

Group = dict[Hashable, Hashable]  # its label in each column, with that of `by` first


class OutcomeColumn:
    """This class stands for the column that would hold each row's outcome in a melted frame."""


def is_of_panel(
    plot: UsersPlot, group: Group, labels: Mapping[Hashable, Iterable[Hashable]]
) -> bool:
    """Tell whether a group belongs in this panel, by its title or its axis of values.

    `labels` has all that the study knows of in some columns, whichever rows were chosen since.
    """
    for column, label in list(group.items())[1:]:
        stated = _stated(plot, column, {label, *labels.get(column, ())})
        if stated and not stated & spellings_of(label):
            return False
    return True


def _stated(plot: UsersPlot, column: Hashable, labels: set[Hashable]) -> set[str]:
    """Return what the panel says its label in a column is, as "dose = 0.5" or "0.5" does."""
    known = set().union(*map(spellings_of, labels))
    parts = [title.rpartition(" = ") for title in plot.titles]
    if column is OutcomeColumn:
        melted = {text for name, _, text in parts if name == "variable"}
        return melted or known & {plot.value_label, *(text for _, _, text in parts)}
    named = {text for name, _, text in parts if name == str(column)}
    return named or known & set(plot.titles)


def doubts_on_labels(plot: UsersPlot, groups: Sequence[Group]) -> list[str]:
    """Say where the plot's own labels suggest that it shows other columns than were tested."""
    (by, label), *_ = groups[0].items()
    titles = [title for title in (plot.ticks.title, plot.legend.title) if title]
    doubts = []
    is_a_code = not isinstance(label, str) or label.lower() in ("yes", "no", "true", "false")
    if is_a_code and titles and not any(str(by).lower() in title.lower() for title in titles):
        doubts.append(f"The test is by {quote(by)}, and the plot by {quote_some(titles)}.")
    outcomes = {str(group[OutcomeColumn]) for group in groups if group[OutcomeColumn] is not None}
    shown = plot.value_label
    is_a_column = shown.isidentifier() and shown.islower() and shown != "value"
    if is_a_column and len(outcomes) == 1 and shown not in outcomes:
        doubts.append(f"The test is of {quote_some(outcomes)}, and the plot of {quote(shown)}.")
    return [f"{doubt} Check that they are the same." for doubt in doubts]


def places_of(plot: UsersPlot, groups: Sequence[Group]) -> list[float]:
    """Return where each group lies along the plot's axis of groups."""
    by, *others = groups[0]
    varying = [column for column in others if len({group[column] for group in groups}) > 1]
    # A column with one label need not be shown, but picks out its place if it is.
    shown = [one for one in others if one in varying or _is_shown(plot, one, groups[0][one])]
    readings = {}
    for columns in permutations([by, *shown]):
        found = [_find(plot, columns, group) for group in groups]
        if None not in found and _titles_allow(plot, columns, [*groups[0]]):
            readings[columns] = [one for one in found if one is not None]
    if not readings:
        readings = _by_the_legend_alone(plot, groups) if not shown else {}
    if not readings:
        raise cannot_annotate(_why_not_found(plot, groups, [by, *varying]))
    if len({tuple(found) for found in readings.values()}) > 1:
        raise cannot_annotate(
            "its ticks and its legend have the same names. Label the axis, or title the legend, "
            "with its column's name until the brackets are drawn."
        )
    return [plot.place(tick, entry) for tick, entry in next(iter(readings.values()))]


def _index(guide: Guide, label: Hashable) -> int | None:
    spellings = spellings_of(label)
    return next((at for at, name in enumerate(guide.names) if name in spellings), None)


def _tick(plot: UsersPlot, spellings: set[str]) -> int | None:
    """Return the one tick that bears a name. A second line, such as a size, may follow it."""
    found = [
        at
        for at, name in enumerate(plot.ticks.names)
        if name in spellings or name.partition("\n")[0] in spellings
    ]
    return found[0] if len(found) == 1 else None


def _is_shown(plot: UsersPlot, column: Hashable, label: Hashable) -> bool:
    if str(column) in (plot.ticks.title, plot.legend.title):
        return True
    if _stated(plot, column, {label}):
        return False
    on_ticks = any(
        spellings_of(label) & set(name.strip("()").split(", ")) for name in plot.ticks.names
    )
    return on_ticks or _index(plot.legend, label) is not None


def _find(
    plot: UsersPlot, columns: Sequence[Hashable], group: Group
) -> tuple[int, int | None] | None:
    """Return a group's tick and entry of the legend, if the columns are shown in that order."""
    spellings = [spellings_of(group[column]) for column in columns]
    if len(columns) > 1:  # pandas writes several columns' labels on one tick
        spellings[0] = {f"({', '.join(texts)})" for texts in product(*spellings)}
    tick = _tick(plot, spellings[0])
    if tick is not None:
        return tick, None
    if len(columns) != 2:
        return None
    tick = _tick(plot, spellings_of(group[columns[0]]))
    entry = _index(plot.legend, group[columns[1]])
    return None if tick is None or entry is None else (tick, entry)


def _titles_allow(
    plot: UsersPlot, columns: Sequence[Hashable], all_columns: list[Hashable]
) -> bool:
    """Tell whether no title says that the ticks or the legend show another of the columns."""
    names = {str(column) for column in all_columns}
    if plot.legend.title == str(columns[0]) != plot.ticks.title:
        return False
    guides = zip((plot.ticks, plot.legend), columns, strict=False)
    return all(guide.title == str(one) or guide.title not in names for guide, one in guides)


def _by_the_legend_alone(
    plot: UsersPlot, groups: Sequence[Group]
) -> dict[tuple[Hashable, ...], list[tuple[int, int | None]]]:
    """Return the reading of a plot that has one tick, and all its groups in the legend."""
    by = next(iter(groups[0]))
    entries = [_index(plot.legend, group[by]) for group in groups]
    if len(plot.places) > 1 or None in entries:
        return {}
    return {(by,): [(0, entry) for entry in entries]}


def _why_not_found(plot: UsersPlot, groups: Sequence[Group], columns: list[Hashable]) -> str:
    shows = f"its ticks are {quote_some(plot.ticks.names)}"
    if plot.legend.names:
        shows += f", and its legend has {quote_some(plot.legend.names)}"
    for column in columns:
        for label in dict.fromkeys(group[column] for group in groups):
            if _tick(plot, spellings_of(label)) is None and _index(plot.legend, label) is None:
                return (
                    f"{shows}, but {quote(label)} is not exactly one of them. Annotate before you "
                    "rename any, or choose the table's rows that the plot shows."
                )
    return (
        f"{shows}, which is not how the tested groups are laid out. For a test at each tick, use "
        "compare with per= that column; for one panel, choose its rows of the table."
    )

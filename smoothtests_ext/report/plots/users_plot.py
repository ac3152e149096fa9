"""This module reads a user's own plot: the names on it, and where each group's marks lie."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.ticker import FixedLocator, ScalarFormatter

from ...basics.errors import SmoothTestError
from .canvas import Axes, has_categories
from .users_boxes import BoxNames


@dataclass(frozen=True, kw_only=True)
class Guide:
    """A guide is a row of names under a title: an axis's ticks, or a legend's entries."""

    title: str
    names: list[str]


@dataclass(frozen=True, kw_only=True)
class _Mark:
    """A mark is a box, violin, bar or cloud of points, with its reach along the groups' axis."""

    colour: str
    low: float
    high: float
    is_solid: bool

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2


def cannot_annotate(reason: str) -> SmoothTestError:
    return SmoothTestError(f"That plot cannot be annotated: {reason}")


class UsersPlot:
    """A user's plot has its groups along one axis, and may part them by the colours of a legend."""

    def __init__(self, ax: Axes) -> None:
        self.is_sideways = _lies_on_its_side(ax)
        axis = ax.yaxis if self.is_sideways else ax.xaxis
        self.places: list[float] = np.asarray(axis.get_majorticklocs()).tolist()
        formatter = axis.get_major_formatter()
        names = (
            formatter.names
            if isinstance(formatter, BoxNames)
            else formatter.format_ticks(self.places)
        )
        self.ticks = Guide(title=axis.get_label_text(), names=[*map(str, names)])
        if [*names] == self.places == [*range(1, len(self.places) + 1)]:
            raise cannot_annotate(
                "its ticks only number the boxes. Give them the groups' labels as text, with "
                "tick_labels= or set_xticks."
            )
        self.legend, self._colours = _legend_of(ax)
        value_axis = ax.xaxis if self.is_sideways else ax.yaxis
        titles = [ax.get_title(side) for side in ("left", "center", "right")]
        titles += _margin_titles(ax)
        self.titles = [part.strip() for title in titles for part in title.split("|") if part]
        self.value_label = value_axis.get_label_text()
        self._marks = list(_marks_of(ax, int(self.is_sideways)))

    def place(self, tick: int, entry: int | None) -> float:
        """Return where the group of that tick, and of that entry of the legend, is drawn."""
        if entry is None:
            return self.places[tick]
        own = self._mark(tick, entry)
        name = self.legend.names[entry]
        if own is None:
            raise cannot_annotate(
                f"nothing at {self.ticks.names[tick]!r} has the legend's colour for {name!r}. Draw "
                "the tested rows as boxes, violins, bars or strips, and not as lines; or choose "
                "the table's rows that the plot shows."
            )
        n_entries = len(set(self.legend.names))
        for other, other_name in enumerate(self.legend.names):
            mark = self._mark(tick, other) if other_name != name else None
            if mark and _overlap(own, mark, n_entries):
                raise cannot_annotate(
                    f"{name!r} and {other_name!r} lie over each other, or share a colour. Draw "
                    "them side by side, as with dodge=True, each in its own colour."
                )
        return own.centre

    def _mark(self, tick: int, entry: int) -> _Mark | None:
        """Return the widest mark of an entry at a tick. A box or a bar goes before points."""
        name = self.legend.names[entry]
        entries = zip(self.legend.names, self._colours, strict=True)
        colours = {colour for other, colour in entries if other == name}
        marks = [
            mark
            for mark in self._marks
            if mark.colour in colours
            and np.abs(np.subtract(self.places, mark.centre)).argmin() == tick
        ]
        return max(marks, key=lambda mark: (mark.is_solid, mark.high - mark.low), default=None)


def _overlap(one: _Mark, other: _Mark, n_entries: int) -> bool:
    """Tell whether two marks share a place. Dodged ones stand about 0.8 / n_entries apart."""
    reach = max(one.high - one.low, other.high - other.low) / 2
    if not (one.is_solid and other.is_solid):
        reach = max(reach, 0.4 / n_entries)
    return abs(one.centre - other.centre) <= reach


def _lies_on_its_side(ax: Axes) -> bool:
    """Tell whether the groups are on the y axis. Plotted text is a surer sign than fixed ticks."""
    for has_groups in (has_categories, _has_named_ticks, _has_fixed_ticks):
        if has_groups(ax.xaxis) != has_groups(ax.yaxis):
            return has_groups(ax.yaxis)
    if has_categories(ax.xaxis) or _has_fixed_ticks(ax.xaxis):
        # Groups stand at 0, 1, 2, ... or from 1, as the ticks of values rarely do.
        counts = [_counts_up(axis) for axis in (ax.xaxis, ax.yaxis)]
        if counts[0] != counts[1]:
            return counts[1]
    raise cannot_annotate(
        "exactly one of its axes must name the groups. Draw the plot first, with a label on each "
        "group's tick."
    )


def _has_fixed_ticks(axis: Any) -> bool:
    return isinstance(axis.get_major_locator(), FixedLocator) and len(axis.get_majorticklocs()) > 0


def _has_named_ticks(axis: Any) -> bool:
    return _has_fixed_ticks(axis) and not isinstance(axis.get_major_formatter(), ScalarFormatter)


def _counts_up(axis: Any) -> bool:
    places = np.asarray(axis.get_majorticklocs())
    return bool(places.size and places[0] in (0, 1) and (np.diff(places) == 1).all())


def _margin_titles(ax: Axes) -> list[str]:
    """Return the titles that a grid writes in its margins, for this panel's row and column."""
    place: Any = ax.get_subplotspec()
    titles = []
    figure: Any = ax.figure
    panels = [one for one in figure.axes if place is not None and one.get_subplotspec() is not None]
    beside = [one for one in panels if one.get_subplotspec().rowspan == place.rowspan]
    for panel in beside:
        texts = (one for one in panel.texts if isinstance(one, Annotation))
        titles += [text.get_text() for text in texts if text.get_rotation() == 270]
    if titles and not ax.get_title():
        above = (one for one in panels if one.get_subplotspec().colspan == place.colspan)
        titles += [one.get_title() for one in above]
    return titles


def _legend_of(ax: Axes) -> tuple[Guide, list[str]]:
    """Return the Axes' legend and its colours. A grid keeps one on its figure."""
    figure: Any = ax.figure
    legends = [ax.get_legend(), *figure.legends]
    for legend in filter(None, legends):
        names = [text.get_text() for text in legend.get_texts()]
        colours = [*map(_colour_of, legend.legend_handles)]
        return Guide(title=legend.get_title().get_text(), names=names), colours
    return Guide(title="", names=[]), []


def _colour_of(artist: Any) -> str:
    """Return the colour that fills an artist, or else that of its outline."""
    if isinstance(artist, Line2D):
        colours = [artist.get_markerfacecolor(), artist.get_color()]
    else:
        colours = [artist.get_facecolor(), artist.get_edgecolor()]
    for colour in colours:
        rows = to_rgba_array(colour)
        if len(rows) and rows[0, 3] > 0:
            return to_hex(tuple(rows[0, :3]))
    return ""


def _marks_of(ax: Axes, along: int) -> Iterator[_Mark]:
    """Yield the Axes' marks, with their reach along x (0) or y (1)."""
    for patch in ax.patches:
        places = patch.get_patch_transform().transform(patch.get_path().vertices)[:, along]
        if patch.get_data_transform() == ax.transData and np.ptp(places) > 0:
            yield from _as_mark(_colour_of(patch), places, is_solid=True)
    for collection in ax.collections:
        if isinstance(collection, PolyCollection):
            for path in collection.get_paths():
                places = np.asarray(path.vertices)[:, along]
                yield from _as_mark(_colour_of(collection), places, is_solid=True)
        elif isinstance(collection, PathCollection):
            places = np.asarray(collection.get_offsets())[:, along]
            colours = np.array([*map(to_hex, to_rgba_array(collection.get_facecolor()))])
            for colour in set(colours.tolist()):
                own = places[np.resize(colours == colour, places.size)]
                yield from _as_mark(colour, own, is_solid=False)
    for line in ax.lines:
        corners = np.asarray(line.get_xydata())
        if len(corners) > 4 and (corners[0] == corners[-1]).all():  # a box that is not filled
            yield from _as_mark(to_hex(line.get_color()), corners[:, along], is_solid=True)


def _as_mark(colour: str, places: Any, *, is_solid: bool) -> Iterator[_Mark]:
    finite = places[np.isfinite(places)]
    if finite.size:
        yield _Mark(colour=colour, low=finite.min(), high=finite.max(), is_solid=is_solid)

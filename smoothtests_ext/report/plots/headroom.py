"""Room for brackets above the data, whatever size a layout gives the Axes."""

from typing import Any

from .canvas import Artist, Axes, extent
from .scales import ValueAxis

_MOST_OF_THE_HEIGHT = 0.85


class Headroom(Artist):
    """Draws nothing. Before the rest is drawn, it moves the upper limit to keep `points` free."""

    def __init__(self, ax: Axes, place: ValueAxis, points: float) -> None:
        super().__init__()
        self._ax = ax
        self._place = place
        self._points = points
        self._data = ax.get_ylim()
        self._limits = self._data
        self.set(zorder=-100, in_layout=False)
        ax.spines["left"].set_bounds(*self._data)
        ax.add_artist(self)
        self._fit()

    def _fit(self) -> None:
        if self._ax.get_ylim() != self._limits:  # the user has set their own
            return
        share = 1 - min(self._points / extent(self._ax)[1], _MOST_OF_THE_HEIGHT)
        low, high = self._place.straighten(self._data)
        ceiling = self._place.bend(low + (high - low) / share)
        if ceiling != self._limits[1]:
            self._limits = self._ax.set_ylim(self._data[0], ceiling)
            self._ax.yaxis.label.set_y(share / 2)

    def draw(self, renderer: Any) -> None:
        self._fit()

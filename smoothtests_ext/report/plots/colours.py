"""This module chooses the colours of arms and marks.

Those of plain lines and fills follow matplotlib's style.
"""

from typing import Any

from matplotlib import rcParams
from matplotlib.colors import to_rgba

from ...analysis.common.topic import Topic
from ...designs.base import ArmValues
from .canvas import Axes

# From Okabe and Ito's palette for colour-blind readers. Line styles and markers differ as well.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#808080"  # it shows on white and on black
_INK = "ink"
_OF_ARMS = (ORANGE, BLUE, "#009E73", _INK, "#CC79A7", "#E69F00", "#56B4E9", GREY, "#8866CC")
_STYLES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (9, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2, 2.5)),
    (0, (7, 1.2, 3, 1.2)),
)


def ink() -> Any:
    """Return the colour of text."""
    return rcParams["text.color"]


def paper(ax: Axes) -> Any:
    """Return the colour behind the marks."""
    behind = (ax.get_facecolor(), ax.figure.get_facecolor())
    return next((colour for colour in behind if to_rgba(colour)[3]), "none")


def pen_of(topic: Topic, arm: ArmValues) -> dict[str, Any]:
    """Return an arm's colour and line style, which are the same in every figure of its data."""
    place = topic.labels.place_of(arm.name)
    colour = _OF_ARMS[place % len(_OF_ARMS)]
    return {
        "color": ink() if colour == _INK else colour,
        "linestyle": _STYLES[place % len(_STYLES)],
    }

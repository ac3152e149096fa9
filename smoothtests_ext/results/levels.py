"""This module settles the level `alpha` that a result's method uses."""

from ..basics import checks
from ..basics.errors import warn_once
from ..core.contract.definition import Options


def chosen_level(options: Options, alpha: float | None) -> float:
    """Return the user's `alpha`, or else the test's, and warn if it looks like a coverage."""
    level = options.alpha if alpha is None else checks.probability("alpha", alpha)
    if level > 0.5:
        warn_once([f"alpha={level:g} is an error rate. For a 95% interval pass alpha=0.05."])
    return level

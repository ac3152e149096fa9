"""One file a design: what is exchangeable in it, its law, its plans and its words."""

from ..data.roles import Roles
from .base import Design
from .independent import Independent
from .paired import Paired
from .stratified import Stratified


def design_for(roles: Roles) -> Design:
    """The design that a frame's columns were given for."""
    if roles.subject is not None:
        return Paired(roles.subject)
    if roles.strata:
        return Stratified(tuple(roles.strata))
    return Independent()

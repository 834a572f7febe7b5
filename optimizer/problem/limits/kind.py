"""What every kind of limit has."""

from dataclasses import dataclass
from typing import Literal

from hydraulics.common.units import Kind

LEAST, MOST = 1, -1
BOILS = -10.0  # m: an atmosphere less the vapour pressure, where cold water boils


@dataclass(frozen=True)
class LimitKind:
    """`scope` says what judges it. In a load, that is the solver, by the quantity and the side."""

    name: str  # its key in a case, and its name in results
    prose: str
    element: Literal["node", "pipe", "tank", ""]
    quantity: Kind | None
    side: int  # LEAST or MOST: the slack is side × (value − bound)
    cure: str
    # Stated for a load, implied by physics in a load, or of a whole design or period.
    scope: Literal["load", "implied", "design", "period"] = "load"
    wider_helps: bool = True  # and so does drawing less
    laid_only: bool = False  # it spares the pipes that a design does not lay, and closed ones
    first_load_only: bool = False  # the case's own value holds there; any load may set its own

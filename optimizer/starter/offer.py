"""The sizes that a first case offers: a standard range that suits it, at made-up prices."""

from dataclasses import dataclass, replace
from math import inf, pi, sqrt

import numpy as np

from hydraulics.common.errors import InputError
from hydraulics.common.units import Units
from hydraulics.model.network import Law, Network
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.static import StaticHeads
from optimizer.case.catalogues.standards import Standard, standards
from optimizer.problem.decisions import Size

# The first of these that is large and strong enough.
_METRIC = ("pe100-sdr17", "pe100-sdr11", "ductile-iron")
_US = ("c900-dr18", "c900-dr14", "c900-dr25")
_LARGE_MILLIMETRES = (1200, 1400, 1600, 2000, 2500, 3000, 4000, 5000, 6000)
_LARGE_INCHES = (54, 60, 72, 96, 120, 180, 240)
_MAIN_BORES = (0.015, 6.0)  # m: the network's own are offered only within this range
_SMALLEST_MAIN, _USUAL_MAIN = 0.08, 0.15  # m
_MOST_OWN_SIZES = 20
_DESIGN_VELOCITY = 2.0  # m/s: the largest size carries the whole demand at this
_SPECIAL = 1.1  # the price of a size outside the standard, over that of the next one up


@dataclass(frozen=True)
class Offer:
    """In SI."""

    standard: Standard
    sizes: list[Size]  # of the standard
    is_rated: bool  # whether its rating is known to hold
    others: list[Size]  # the network's own bores, and any beyond the standard's largest

    @property
    def catalogue(self) -> str:
        """As a design rule names all of it."""
        return f"[{self.standard.name}, other]" if self.others else self.standard.name


def made_up_price(bore: float) -> float:
    """Per metre: a trench, plus a pipe whose cost grows as the bore to the power 1.5."""
    return float(15 + 750 * bore**1.5)


def offer_for(network: Network, units: Units) -> Offer:
    bores = np.array([pipe.bore for pipe in network.pipes])
    own = np.unique(bores[(bores >= _MAIN_BORES[0]) & (bores <= _MAIN_BORES[1])].round(9)).tolist()
    demand = sum(max(each.flow, 0) for junction in network.junctions for each in junction.demands)
    try:
        heads = StaticHeads(network, [snapshot(network, 0)])
        static = (
            float((heads.ceiling - network.elevation).max(initial=0)) if heads.is_still else inf
        )
    except InputError:  # the case can still be written
        static = inf
    return offer(units, network.headloss, demand * network.demand_multiplier, static, own)


def offer(units: Units, law: Law, demand: float, static: float, own: list[float]) -> Offer:
    """For this total demand, this greatest static pressure (inf if unknown), and these bores."""
    smallest = min([_SMALLEST_MAIN, *own])
    largest = max([_USUAL_MAIN, sqrt(4 * max(demand, 0) / (pi * _DESIGN_VELOCITY)), *own])
    in_inches = units.diameter == "in"

    def shortfall(each: Standard) -> tuple[float, bool]:
        return max(largest - each.dimensions[-1].bore, 0), each.rating < static < inf

    standard = min((standards()[name] for name in (_US if in_inches else _METRIC)), key=shortfall)
    sizes = standard.sizes(law)
    bores = [size.bore for size in sizes]
    first = max(int(np.searchsorted(bores, smallest, "right")) - 1, 0)
    sizes = sizes[first : np.searchsorted(bores, largest) + 1]
    large = units.to_si("diameter", np.array(_LARGE_INCHES if in_inches else _LARGE_MILLIMETRES))
    beyond = large[: np.searchsorted(large, largest) + 1].tolist() if largest > bores[-1] else []
    own = own if len(own) <= _MOST_OWN_SIZES else []
    if own and max(own) == largest:
        beyond = [bore for bore in beyond if bore < largest]
    others = own + [bore for bore in beyond if not np.isclose(own, bore, rtol=0.06).any()]

    def special(bore: float) -> Size:
        next_up = next((size.bore for size in sizes if size.bore >= bore), bore)
        return Size("", bore, _SPECIAL * made_up_price(next_up))

    priced = [replace(size, cost=made_up_price(size.bore)) for size in sizes]
    return Offer(standard, priced, static <= standard.rating, [special(x) for x in sorted(others)])

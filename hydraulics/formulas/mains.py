"""A transmission main: one line of pipe, from one water level to another, over the ground."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hydraulics.common.arrays import Bools, Floats
from hydraulics.model.network import HEIGHT_LAWS
from hydraulics.solver.headloss import Formula, minor_resistance

_BORES = (1e-3, 50.0)  # m: where an exact bore is looked for


@dataclass(frozen=True)
class Route:
    """The level of the pipe, which runs straight from point to point."""

    distance: Floats
    ground: Floats

    @property
    def length(self) -> float:
        return float(self.distance[-1] - self.distance[0])

    def ground_at(self, distance: Any) -> Any:
        return np.interp(distance, self.distance, self.ground)

    def between(self, start: float, end: float) -> "Route":
        inside = self.distance[(self.distance > start) & (self.distance < end)]
        distance = np.concatenate([[start], inside, [end]])
        return Route(distance, self.ground_at(distance))

    def crossings(self, levels: Floats) -> Floats:
        """The distances between points at which the ground passes any of the levels."""
        above = self.ground[:, None] - levels
        point, level = np.nonzero(above[:-1] * above[1:] < 0)
        share = above[point, level] / (above[point, level] - above[point + 1, level])
        return np.asarray(self.distance[point] + share * np.diff(self.distance)[point])

    @property
    def summits(self) -> Bools:
        """[point] Where the ground stops rising and next falls; on a plateau, all of it."""
        slope = np.sign(np.diff(self.ground))
        sloping = np.flatnonzero(slope)
        summits = np.zeros(len(self.ground), dtype=bool)
        for turn in np.flatnonzero(np.diff(slope[sloping]) < 0):
            summits[sloping[turn] + 1 : sloping[turn + 1] + 1] = True
        return summits


@dataclass(frozen=True)
class Main:
    route: Route
    source: float  # the lowest level
    source_top: float
    delivery: float  # the highest level
    formula: Formula
    installed: float = 0.0  # minor-loss coefficient per metre
    summit_pressure: float = 0.0

    @cached_property
    def least_head(self) -> Floats:
        """[point] What the head line must clear: the pipe, and at the end the delivery level."""
        least = self.route.ground + self.summit_pressure * self.route.summits
        least[-1] = max(least[-1], self.delivery)
        return least

    @property
    def run(self) -> Floats:
        """[point] The distance from the source."""
        return np.asarray(self.route.distance - self.route.distance[0])

    def gradient(self, flow: Any, bore: Any, roughness: Any) -> Floats:
        friction = self.formula.loss(flow, 1.0, bore, roughness)
        return np.asarray(friction + minor_resistance(self.installed, np.asarray(bore)) * flow**2)

    def steepest_gradient(self) -> tuple[float, int]:
        """The most that gravity allows a straight head line, and the point that sets it."""
        allowed = (self.source - self.least_head[1:]) / self.run[1:]
        point = len(allowed) - int(allowed[::-1].argmin())  # a tie goes to the delivery
        return float(allowed[point - 1]), point

    def exact_bore(self, flow: float, roughness: float) -> float:
        """The bore at which gravity just carries the flow; NaN if there is none."""
        from scipy.optimize import brentq

        allowed, _ = self.steepest_gradient()

        def excess(bore: float) -> float:
            return float(self.gradient(flow, bore, roughness)) - allowed

        # Friction formulas mean nothing once the roughness nears the bore.
        is_height = self.formula.law in HEIGHT_LAWS
        narrowest = max(_BORES[0], 2 * roughness * is_height)
        if not excess(narrowest) > 0 > excess(_BORES[1]):
            return np.nan
        return float(brentq(excess, narrowest, _BORES[1], xtol=1e-9))

    def reach(self, start: float, end: float) -> "Main":
        """A part of the main. Each end that is not the main's is a chamber at ground level."""
        route = self.route.between(start, end)
        part = replace(self, route=route)
        if start > self.route.distance[0]:
            part = replace(part, source=route.ground[0], source_top=route.ground[0])
        return replace(part, delivery=route.ground[-1]) if end < self.route.distance[-1] else part


def velocity(flow: Any, bore: Any) -> Any:
    return flow / (np.pi / 4 * bore**2)


def valve_coefficient(head: float, flow: float, bore: float) -> float:
    """The K of a valve that burns this head."""
    return float(head / (minor_resistance(1.0, bore) * flow**2))

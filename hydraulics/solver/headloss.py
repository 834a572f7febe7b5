"""Each head-loss law as coefficients for the kernel, which is the only place that applies them."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.common.units import FOOT, GRAVITY, WATER_VISCOSITY
from hydraulics.kernel.friction import (
    COLEBROOK,
    HAALAND,
    POWER_LAW,
    SWAMEE_JAIN,
    friction,
    tabulate_power,
)
from hydraulics.kernel.structures import Pipes
from hydraulics.model.network import Friction, Law
from hydraulics.simd.compiler import entry
from hydraulics.simd.lanes import WIDTH
from hydraulics.simd.records import Record
from hydraulics.simd.spans import NarrowLanes

# EPANET's constants are for feet. In metres they are 10.6668, 10.2365 and 0.08258.
_HAZEN_WILLIAMS = 4.727 * FOOT ** (4.871 - 3 * 1.852)
_MANNING = (4 / (1.49 * np.pi)) ** 2 * 4**1.333 * FOOT ** (5.333 - 6)
_MINOR = 0.02517 / FOOT

_FRICTION_CODES = {"epanet": SWAMEE_JAIN, "colebrook": COLEBROOK, "haaland": HAALAND}


class Coefficients(NamedTuple):
    """A power law loses `resistance` Q^(2 + `shape`).

    Darcy-Weisbach loses f `resistance` Q², with `shape` the roughness term under the logarithm
    of f, and `reynolds` the Reynolds number at a unit flow.
    """

    resistance: Floats
    shape: Floats
    reynolds: Floats


class Formula(NamedTuple):
    """A head-loss law, for one fluid."""

    law: Law = "hazen-williams"
    friction: Friction = "epanet"
    viscosity: float = WATER_VISCOSITY

    @property
    def code(self) -> int:
        return _FRICTION_CODES[self.friction] if self.law == "darcy-weisbach" else POWER_LAW

    def coefficients(self, length: Floats, bore: Floats, roughness: Floats) -> Coefficients:
        shape = np.zeros_like(bore)
        if self.law == "hazen-williams":
            per_metre = _HAZEN_WILLIAMS / (roughness**1.852 * bore**4.871)
            shape += 1.852 - 2
        elif self.law == "manning":
            per_metre = _MANNING * roughness**2 / bore**5.333
        elif self.law == "generalized-manning":
            beta, gamma, n = generalized_manning(roughness)
            per_metre = 4 ** (3 + beta) * n**2 / (np.pi**2 * bore ** (5 + beta))
            per_metre **= 1 / (1 + gamma)
            shape += 2 / (1 + gamma) - 2
        else:
            per_metre = 8 / (GRAVITY * np.pi**2 * bore**5)
            shape += (roughness / (3.7 * bore)) ** (1.11 if self.friction == "haaland" else 1)
        return Coefficients(per_metre * length, shape, 4 / (np.pi * bore * self.viscosity))

    def loss(self, flow: Any, length: Any, bore: Any, roughness: Any) -> Floats:
        """The loss by friction in single pipes. The arguments broadcast against one another."""
        flow, *pipe = (a.astype(float) for a in np.broadcast_arrays(flow, length, bore, roughness))
        resistance, shape, reynolds, size, slope = (
            np.resize(column, (-(-flow.size // WIDTH), WIDTH))
            for column in (*self.coefficients(*pipe), np.abs(flow), 0.0)
        )
        pipes = _Pipes(
            resistance=resistance, shape=shape, reynolds=reynolds, flow=size, slope=slope
        )
        _find_slopes(_law(self.code), pipes)
        return np.asarray(pipes.slope.ravel()[: flow.size].reshape(flow.shape) * flow)


def generalized_manning(roughness: Any) -> tuple[Any, Any, Any]:
    """Koutsoyiannis's β, γ and N for a roughness in metres."""
    e = roughness / 0.05e-3
    beta = 0.3 + 0.0005 * e + 0.02 / (1 + 6.8 * e)
    return beta, 0.096 / (1 + 0.31 * e), 0.00687 * (1 + 1.6 * e) ** 0.16


def minor_resistance(coefficient: Any, bore: Any) -> Any:
    """K V²/2g as a multiple of Q²."""
    return _MINOR * coefficient / bore**4


@cache
def _law(code: int) -> Pipes:
    return Pipes(law=code, power=tabulate_power(code, 0.0))


class _Pipes(Record):
    flow: NarrowLanes
    resistance: NarrowLanes
    shape: NarrowLanes
    reynolds: NarrowLanes
    slope: NarrowLanes


@entry
def _find_slopes(law: Pipes, pipes: _Pipes) -> None:
    for row in range(len(pipes.flow)):
        pipes.slope[row], _ = friction(
            law, pipes.flow[row], pipes.resistance[row], pipes.shape[row], pipes.reynolds[row]
        )

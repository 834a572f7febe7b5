"""The network model, in SI: m, m³/s, W, s, and pressure in metres of head.

Arrays follow two orders throughout. Nodes are junctions, then sources. Links are pipes, then
pumps, then valves. A network is not changed once built: derive another with `dataclasses.replace`.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.errors import Problem
from hydraulics.common.units import WATER_VISCOSITY
from hydraulics.model.operation import Operation

Law = Literal["hazen-williams", "darcy-weisbach", "manning", "generalized-manning"]
HEIGHT_LAWS = ("darcy-weisbach", "generalized-manning")  # those whose roughness is a height
Friction = Literal["epanet", "colebrook", "haaland"]
ValveKind = Literal["prv", "psv", "fcv", "tcv", "pbv", "gpv", "pcv"]
Status = Literal["open", "closed", "active"]  # only a valve is active: it follows its setting
Point = tuple[float, float]

_SAME_LEVEL = 1e-6  # m: what converting a level between units may change it by


@dataclass(frozen=True, slots=True)
class Demand:
    flow: float
    pattern: str | None = None  # None is constant: a reader fills in the file's default pattern


@dataclass(frozen=True, slots=True)
class Junction:
    id: str
    elevation: float
    demands: tuple[Demand, ...] = ()
    emitter: float = 0.0  # flow at 1 m of pressure head
    xy: Point | None = None
    tag: str = ""
    line: int = 0  # where the input defines it, for messages

    @property
    def has_demand(self) -> bool:
        """An inflow is no demand."""
        return any(each.flow > 0 for each in self.demands)


@dataclass(frozen=True, slots=True)
class Source:
    """A reservoir, or a tank held at its level."""

    id: str
    head: float
    top: float | None = None  # the highest level, for static pressure; None is `head`
    pattern: str | None = None  # multiplies the head
    floor: float | None = None  # a tank's base elevation; None for a reservoir
    empty: bool = False  # gives no water
    full: bool = False  # takes no water
    xy: Point | None = None
    tag: str = ""
    line: int = 0
    bottom: float | None = None  # a tank's lowest level; None is `floor`
    diameter: float = 0.0  # a tank's; 0 where it is not known
    volume_curve: tuple[Point, ...] = ()  # (level above the floor, volume), in place of `diameter`
    overflows: bool = False  # it spills at its top, and so is never full

    @property
    def lowest(self) -> float:
        """The head below which it gives no water."""
        return next(head for head in (self.bottom, self.floor, self.head) if head is not None)

    def at(self, head: float) -> "Source":
        """With its water at another level, at which a tank may be empty or full."""
        if head == self.head or self.floor is None:
            return replace(self, head=head)
        empty = self.bottom is not None and head <= self.bottom + _SAME_LEVEL
        full = self.top is not None and head >= self.top - _SAME_LEVEL and not self.overflows
        return replace(self, head=head, empty=empty, full=full)

    def volume(self, head: float) -> float:
        """What a tank holds with its water at `head`; NaN where its size is not known."""
        if self.floor is None or not (self.diameter or self.volume_curve):
            return np.nan
        if self.volume_curve:
            return float(np.interp(head - self.floor, *np.transpose(self.volume_curve)))
        return np.pi / 4 * self.diameter**2 * (head - self.floor)


@dataclass(frozen=True, slots=True)
class Pipe:
    id: str
    start: str
    end: str
    length: float
    bore: float  # NaN where a design is to give it
    roughness: float  # C, n, or ε in m, by the network's law; NaN where a design is to give it
    minor_loss: float = 0.0
    status: Status = "open"
    check_valve: bool = False
    leak_area: float = 0.0  # m² of cracks along the whole pipe
    leak_expansion: float = 0.0  # m² more for each m of pressure head
    vertices: tuple[Point, ...] = ()
    tag: str = ""
    line: int = 0


@dataclass(frozen=True, slots=True)
class Pump:
    id: str
    start: str
    end: str
    curve: tuple[Point, ...] = ()  # (flow, head), read as EPANET reads one, three or more points
    power: float = 0.0  # into the water, for a pump with no curve
    speed: float = 1.0
    pattern: str | None = None  # gives the speed
    status: Status = "open"
    vertices: tuple[Point, ...] = ()
    tag: str = ""
    line: int = 0


@dataclass(frozen=True, slots=True)
class Valve:
    id: str
    start: str
    end: str
    kind: ValveKind
    bore: float
    setting: float = 0.0  # prv, psv, pbv: pressure head. fcv: flow. tcv: K. pcv: % open
    minor_loss: float = 0.0
    curve: tuple[Point, ...] = ()  # gpv: (flow, head loss). pcv: (% open, % of full capacity)
    status: Status = "active"
    vertices: tuple[Point, ...] = ()
    tag: str = ""
    line: int = 0


@dataclass(frozen=True, slots=True)
class Control:
    """Sets a link's status, and perhaps its setting or speed, when a condition holds."""

    link: str
    status: Status
    setting: float | None
    when: Literal["time", "clock", "above", "below"]
    value: float  # seconds from the start, seconds from midnight, or the head at `node`
    node: str = ""
    line: int = 0


@dataclass(frozen=True, slots=True)
class PressureDriven:
    """Demand falls from full at `required` pressure head to nothing at `minimum`."""

    minimum: float
    required: float
    exponent: float = 0.5


@dataclass(frozen=True)
class Network:
    junctions: tuple[Junction, ...]
    sources: tuple[Source, ...]
    pipes: tuple[Pipe, ...]
    pumps: tuple[Pump, ...] = ()
    valves: tuple[Valve, ...] = ()
    headloss: Law = "hazen-williams"
    friction: Friction = "epanet"
    viscosity: float = WATER_VISCOSITY
    patterns: dict[str, tuple[float, ...]] = field(default_factory=dict)
    pattern_step: float = 3600.0
    pattern_start: float = 0.0
    start_clock: float = 0.0  # the time of day at time 0
    demand_multiplier: float = 1.0
    controls: tuple[Control, ...] = ()
    operation: Operation = field(default_factory=Operation)
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True
    pressure_driven: PressureDriven | None = None
    # The flow that EPANET computes with over the true flow: its unit factors are rounded.
    flow_rounding: float = 1.0
    title: str = ""
    file: str = ""
    us_units: bool = False  # whether the file is in them
    warnings: tuple[Problem, ...] = ()
    document: Any = field(default=None, repr=False, compare=False)  # the .inp as it was read

    @cached_property
    def nodes(self) -> tuple[Junction | Source, ...]:
        return (*self.junctions, *self.sources)

    @cached_property
    def links(self) -> tuple[Pipe | Pump | Valve, ...]:
        return (*self.pipes, *self.pumps, *self.valves)

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node.id: index for index, node in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {link.id: index for index, link in enumerate(self.links)}

    @cached_property
    def has_all_ends(self) -> bool:
        """Whether every link starts and ends at a node. If not, `network_errors` says so."""
        nodes = self.node_index
        return all(link.start in nodes and link.end in nodes for link in self.links)

    @cached_property
    def ends(self) -> Ints:
        """[link, 2]: the index of each link's start and end node."""
        index = self.node_index
        pairs = [(index[link.start], index[link.end]) for link in self.links]
        return np.array(pairs, dtype=np.int32).reshape(-1, 2)

    @cached_property
    def elevation(self) -> Floats:
        """[junction]"""
        return np.array([junction.elevation for junction in self.junctions], dtype=float)

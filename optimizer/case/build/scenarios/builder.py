"""Gathers the loads of every scenario, as rows of the solver's `Loads`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.errors import some
from hydraulics.model.loads import Loads, Snapshot
from hydraulics.model.network import Network
from hydraulics.model.reach import cut_off, cut_off_cause
from hydraulics.model.snapshot import snapshot
from optimizer.case.build.limits import Layers
from optimizer.case.text.reading import Reading
from optimizer.case.text.tree import Place, Text
from optimizer.problem.limits import Limits
from optimizer.problem.plans import FirePlan
from optimizer.problem.scenarios.scenario import Scenario


@dataclass(frozen=True)
class LoadBlock:
    """Loads that share a snapshot and limits."""

    scenario: Callable[[range], Scenario]  # given where these loads come among the case's
    snapshot: int
    limits: Limits
    draw_node: Ints  # [load, draw]
    draw_flow: Floats  # [load, draw]
    closed: Ints  # [load]

    @classmethod
    def closing(
        cls, scenario: Callable[[range], Scenario], snapshot: int, limits: Limits, links: list[int]
    ) -> "LoadBlock":
        shape = (len(links), 0)
        closed = np.array(links, dtype=np.int64)
        return cls(scenario, snapshot, limits, np.full(shape, -1), np.zeros(shape), closed)


class LoadBuilder:
    """`sound` says that the network passed its checks, so that its graph can be searched.

    Without `combines_fires` each hydrant burns alone.
    """

    def __init__(
        self, network: Network, layers: Layers, sound: bool, reading: Reading, combines_fires: bool
    ) -> None:
        self.combines_fires = combines_fires
        self.network, self.layers, self.sound, self.reading = network, layers, sound, reading
        self.names: dict[str, int] = {}
        self.snapshots: list[Snapshot] = []
        self.times: dict[int, float] = {}  # of the snapshots that are not at the start
        self.blocks: list[LoadBlock] = []
        self.fire: FirePlan | None = None
        self._moments: dict[object, Snapshot] = {}

    def finish(self) -> tuple[tuple[Scenario, ...], Loads, tuple[Limits, ...], Ints]:
        """The scenarios, their loads, the distinct limits, and which of those holds in each."""
        blocks = self.blocks
        counts = [len(block.closed) for block in blocks]
        shape = sum(counts), max(block.draw_node.shape[1] for block in blocks)
        nodes, flows = np.full(shape, -1), np.zeros(shape)
        scenarios = []
        for block, end in zip(blocks, np.cumsum(counts).tolist(), strict=True):
            scenarios.append(block.scenario(range(end - len(block.closed), end)))
            rows = slice(end - len(block.closed), end), slice(block.draw_node.shape[1])
            nodes[rows], flows[rows] = block.draw_node, block.draw_flow
        limits = {id(block.limits): block.limits for block in blocks}
        position = {identity: number for number, identity in enumerate(limits)}
        loads = Loads(
            tuple(self.snapshots),
            np.repeat([block.snapshot for block in blocks], counts),
            nodes,
            flows,
            np.concatenate([block.closed for block in blocks]),
        )
        which = np.repeat([position[id(block.limits)] for block in blocks], counts)
        return tuple(scenarios), loads, tuple(limits.values()), which

    def cut_off(self, state: Snapshot) -> list[str]:
        return cut_off(self.network, state) if self.sound else []

    def refuse_cut_off(self, name: str, state: Snapshot, place: Place) -> None:
        if dry := self.cut_off(state):
            message = f'in load "{name}", the demand at {some(dry)} is cut off from every source.'
            message += cut_off_cause(self.network, state)
            advice = "Open a link to it, or remove the demand."
            if state.empty and not self.cut_off(replace(state, empty=())):
                tanks = some(self.network.sources[source].id for source in state.empty)
                advice = f"A tank at its lowest level gives no water: put {tanks} a little higher."
            self.reading.error(place, f"{message} {advice}")

    def during(self, name: Text | None) -> int:
        """The snapshot that fires or outages are added to: by default, the first load's."""
        if name is None:
            return next(iter(self.names.values()), 0)
        return self.reading.find(name, self.names, "a load") or 0

    def name_of(self, snapshot: int) -> str:
        return next((name for name, each in self.names.items() if each == snapshot), "")

    def warn_if_unlimited(self, limits: Limits, place: Place) -> None:
        if np.isneginf(limits.min_pressure).all():
            message = f"no minimum pressure holds under `{place.label}`: a named load's limits"
            self.reading.warn(place, f"{message} do not carry over. Give it `limits` of its own.")

    def moment(self, network: Network, time: float, heads: list[tuple[int, float]]) -> Snapshot:
        """`network` may have a period's patterns. Its tanks are put at these heads."""
        if not self.sound:
            demand, head = np.zeros(len(network.junctions)), np.zeros(len(network.sources))
            status = np.zeros(len(network.links), dtype=int)
            return Snapshot(demand, head, status, np.zeros(len(status)))
        levels = {n: head for n, head in heads if network.sources[n].floor is not None}
        if (moment := (time, len(network.patterns), *levels.items())) not in self._moments:
            sources = [s.at(levels.get(n, s.head)) for n, s in enumerate(network.sources)]
            network = replace(network, sources=tuple(sources)) if levels else network
            self._moments[moment] = snapshot(network, time)
        return self._moments[moment]

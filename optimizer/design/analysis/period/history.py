"""Tanks, pumps and the least pressure through a period, for a design and as built."""

from dataclasses import dataclass, replace

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.units import HOUR
from hydraulics.model.checks import LEAST_REAL_BORE
from hydraulics.model.equipment import not_yet_built
from hydraulics.model.loads import Loads
from hydraulics.model.network import Network
from hydraulics.model.period import period_errors
from hydraulics.model.reach import joined
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.simulator import LASTED, Simulator
from hydraulics.solver.solver import Solver
from optimizer.design.analysis.margins.hydrants import absent_today
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.evaluation.period.judge import EXACT
from optimizer.evaluation.period.record import customers

_NO_FLOW = 1e-6  # m³/s


@dataclass(frozen=True)
class History:
    network: Network
    has_lasted: bool
    hour: Floats  # [step]
    level: Floats  # [step, tank] above its floor
    pump_flow: Floats  # [step, pump]
    pump_power: Floats
    pump_price: Floats
    least_pressure: Floats  # [step] of the junctions with a demand

    @property
    def seconds(self) -> Floats:
        """[step] How long it lasts."""
        return np.diff(self.hour, append=self.hour[-1:]) * HOUR

    @property
    def is_running(self) -> np.ndarray:
        """[step, pump]"""
        return self.pump_flow > _NO_FLOW

    @property
    def starts(self) -> Ints:
        """[pump] One that runs from the outset has not been started."""
        return np.asarray((self.is_running[1:] & ~self.is_running[:-1]).sum(axis=0))

    @property
    def energy(self) -> Floats:
        """[pump] In joules."""
        return self.seconds @ self.pump_power

    @property
    def cost(self) -> Floats:
        """[pump] Of this one period."""
        return self.seconds @ (self.pump_power * self.pump_price)


def _floors(network: Network) -> Floats:
    return np.array([each.floor for each in network.sources if each.floor is not None])


def designed(solved: SolvedDesign) -> History | None:
    """None without a period, or if its very first step has no solution."""
    if (record := solved.verdict.period) is None or not len(record.hour):
        return None
    return History(
        solved.network,
        bool(record.answers.ending[0] == LASTED),
        record.hour,
        record.tank_head - _floors(solved.network),
        record.pump_flow,
        record.pump_power,
        record.pump_price,
        record.least_pressure,
    )


def as_built(solved: SolvedDesign) -> History | None:
    """With the model's own sizes and equipment. None if it has none, or if they are the design."""
    case = solved.case.original
    network = _present(case.network, absent_today(case))
    if case.period is None or not all(
        pipe.bore >= LEAST_REAL_BORE and pipe.roughness >= 0 for pipe in network.pipes
    ):
        return None
    groups = ("pipes", "sources", "pumps", "valves")
    if all(getattr(network, each) == getattr(solved.network, each) for each in groups):
        return None
    if period_errors(case.period.period.applied_to(network)):
        return None
    start = snapshot(network).without(*absent_today(case))
    simulator = Simulator(Solver(network, Loads.of(start), through_time=True), case.period.period)
    slices, answers = simulator.trace(np.zeros((1, 0), np.uint8), tolerance=EXACT)
    served, pumps = customers(network), len(network.pipes) + np.arange(len(network.pumps))
    columns = [
        (
            steps.time / HOUR,
            steps.head[:, simulator.tank_nodes] - _floors(network),
            steps.flow[:, pumps],
            steps.power,
            steps.price,
            (steps.head[:, served] - network.elevation[served]).min(axis=1),
        )
        for steps in slices
    ]
    joined_up = map(np.concatenate, zip(*columns, strict=True))
    history = History(network, bool(answers.ending[0] == LASTED), *joined_up)
    return history if len(history.hour) else None


def _present(network: Network, absent: tuple[int, ...]) -> Network:
    """The links that are not there yet are closed, and what only they supply draws nothing."""
    if not absent:
        return network
    is_there = ~np.isin(np.arange(len(network.links)), absent)
    junctions = (
        junction if is_fed else replace(junction, demands=(), emitter=0.0)
        for junction, is_fed in zip(network.junctions, joined(network, is_there), strict=True)
    )
    return replace(not_yet_built(network, absent), junctions=tuple(junctions))

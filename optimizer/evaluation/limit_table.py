"""The limits that hold in a load, as arrays over the works, and how solved states meet them."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.kernel.bounds import HEAD_PER_SPEED
from hydraulics.solver import Answers, Solver
from optimizer.evaluation.verdict import LimitName
from optimizer.evaluation.works import Works

# A closed pipe passes a demand at a loss of kilometres. That fails even where no limit is set.
VACUUM = -1000.0


class Limit(NamedTuple):
    name: LimitName
    sign: int  # 1 for a minimum, -1 for a maximum
    bound: Floats  # [set, junction or pipe]
    weight: Floats  # [junction or pipe] metres of violation per unit of slack
    ids: list[str]


class LimitTable:
    def __init__(self, works: Works, solver: Solver) -> None:
        case, network = works.case, works.network
        self.works, self.solver = works, solver
        self.length = np.array([pipe.length for pipe in network.pipes])
        low, high, speed, gradient = (
            np.array([getattr(limits, name) for limits in case.limits], dtype=float)
            for name in ("min_pressure", "max_pressure", "max_velocity", "max_gradient")
        )
        self.has_pressure_limit = bool(np.isfinite(low).any() or np.isfinite(high).any())
        low = np.maximum(low, VACUUM)
        speed, gradient = speed[:, works.original], gradient[:, works.original]
        junctions = [junction.id for junction in network.junctions]
        pipes = [pipe.id for pipe in network.pipes]
        self.limits = (
            Limit("min_pressure", 1, low, np.ones(len(junctions)), junctions),
            Limit("max_pressure", -1, high, np.ones(len(junctions)), junctions),
            Limit("max_velocity", -1, speed, np.full(len(pipes), HEAD_PER_SPEED), pipes),
            Limit("max_gradient", -1, gradient, self.length, pipes),
        )
        ground = network.elevation
        solver.set_bounds(
            case.load_limits, low + ground, high + ground, speed, gradient * self.length
        )

    def values(self, genes: Ints, answers: Answers) -> tuple[Floats, ...]:
        """For each limit, [pair, junction or pipe]. `genes` has a row per pair, or just one."""
        network, pipes, step = (
            self.works.network,
            self.solver.system.pipes,
            self.solver.step_of_pipe,
        )
        choice = np.pad(genes, ((0, 0), (0, 1)))[:, pipes.gene[step]]  # gene -1 picks the padding
        flow = np.abs(answers.flow[:, : len(step)])
        start, end = network.ends[: len(step)].T
        fall = answers.head.take(start, axis=1)
        fall -= answers.head.take(end, axis=1)
        gradient = np.abs(fall, out=fall)
        gradient *= (flow > 0) / self.length
        pressure = answers.head[:, : len(network.junctions)] - network.elevation
        flow *= pipes.speed[pipes.first[step] + choice]
        return pressure, pressure, flow, gradient

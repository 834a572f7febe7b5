"""Runs any designs through a period, on a solver that was set up for one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.kernel.devices import DEMAND
from hydraulics.kernel.stepping import run_period
from hydraulics.kernel.structures import Block, Float32Block
from hydraulics.kernel.timetable import (
    CHATTERED,
    LASTED,
    UNSETTLED_STEP,
    Clocks,
    PeriodBatch,
    Trace,
)
from hydraulics.model.loads import CLOSED, Snapshot
from hydraulics.model.period import Period, tanks_of
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.solver import TIGHT, Solver
from hydraulics.solver.timetable import tabulate_period

__all__ = ["CHATTERED", "LASTED", "QUICK", "UNSETTLED_STEP", "PeriodAnswers", "Simulator", "Steps"]

QUICK = 0.002  # m: the least tolerance of a run in float32
_DESIGNS_IN_A_RUN = 4 * WIDTH
_VALUES_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class PeriodAnswers:
    """One value for each design."""

    ending: Ints
    margin: Floats  # the least slack to a bound on head, the tanks' included
    nearest: Floats  # the least slack to any bound that the run's errors could use up
    violation: Floats
    energy_cost: Floats  # of this one period
    steps: Ints

    def put(self, rows: Ints, some: "PeriodAnswers") -> None:
        for name, values in vars(some).items():
            getattr(self, name)[rows] = values


class Steps(NamedTuple):
    """Steps of one design's run, a row each."""

    time: Ints
    head: Floats  # [step, node]
    flow: Floats  # [step, link]
    mode: Ints  # [step, device]
    status: Ints  # [step, device]
    setting: Floats  # [step, device]
    way: Ints  # [step, device]
    inflow: Floats  # [step, tank]
    power: Floats  # [step, pump]
    price: Floats  # [step, pump]

    @property
    def position(self) -> Floats:
        """[step, device] Its setting, or inf while it is shut. Any change is a switch."""
        return np.where(self.mode == CLOSED, np.inf, self.setting)

    def take(self, rows: Ints | slice) -> "Steps":
        return Steps._make(column[rows] for column in self)

    @staticmethod
    def joined(slices: "list[Steps]") -> "Steps":
        return (
            slices[0]
            if len(slices) == 1
            else Steps(*map(np.concatenate, zip(*slices, strict=True)))
        )


class Simulator:
    def __init__(
        self,
        solver: Solver,
        period: Period,
        load: int = 0,
        reserve: Floats | None = None,
        refill: Floats | None = None,
    ) -> None:
        """`load` has the period's limits, and its links that are out of service.

        Tanks' limits are heads.
        """
        self.solver, self.load = solver, load
        self.network = network = period.applied_to(solver.network)
        self.tank_nodes = len(network.junctions) + np.array(list(tanks_of(network)), dtype=int)
        free = np.full(len(self.tank_nodes), -np.inf)
        reserve, refill = (free if limit is None else limit for limit in (reserve, refill))
        self.timetable = tabulate_period(solver, network, load, reserve, refill)

    def run(
        self,
        genes: Ints,
        demand_factor: Floats | float = 1.0,
        allowance: Floats | float = 0.0,
        *,
        tolerance: float = TIGHT,
        stop_above: float = np.inf,
        alone: bool = False,
        halt: Ints | None = None,
    ) -> PeriodAnswers:
        """A run stops at a step whose violation passes `stop_above`, and all once `halt[0]` is set.

        The answers do not depend on the number of threads.
        """
        whole = self._batch(genes, demand_factor, allowance, stop_above)
        whole.halt = whole.halt if halt is None else halt
        count = len(genes)
        size = WIDTH if count <= _DESIGNS_IN_A_RUN else _DESIGNS_IN_A_RUN

        def run_some(_: object, first: int) -> None:
            batch = whole.changed(next=first, stop=min(first + size, count))
            run_period(*self._work_arrays(tolerance), batch)

        self.solver.workers.map(run_some, range(0, count, size), worth_sharing=not alone)
        answers = self._answers(whole)
        if tolerance >= QUICK and len(rows := np.flatnonzero(answers.ending == UNSETTLED_STEP)):
            given = genes[rows], whole.demand_factor[rows], whole.allowance[rows]
            again = self.run(
                *given, tolerance=QUICK / 10, stop_above=stop_above, alone=alone, halt=halt
            )
            answers.put(rows, again)
        return answers

    def trace(
        self,
        genes: Ints,
        demand_factor: Floats | float = 1.0,
        allowance: Floats | float = 0.0,
        *,
        tolerance: float = TIGHT,
        stop_above: float = np.inf,
    ) -> tuple[Iterator[Steps], PeriodAnswers]:
        """The first design's steps, in slices, and answers that are whole after the last."""
        batch = self._batch(genes, demand_factor, allowance, stop_above)
        network, devices = self.network, len(self.solver.listed)
        rows = self.timetable.duration // self.timetable.hydraulic_step * 2 + 64
        rows = min(rows, max(_VALUES_AT_ONCE // (len(network.nodes) + len(network.links)), 16))
        widths = len(network.nodes), len(network.links), *[devices] * 4, len(self.tank_nodes)
        widths += (len(network.pumps),) * 2

        def slices() -> Iterator[Steps]:
            work, is_done = self._work_arrays(tolerance), False
            while not is_done:
                batch.trace = trace = Trace(time=np.empty(rows, np.int32))
                trace.allocate(
                    {n: (rows, w) for n, w in zip(Steps._fields[1:], widths, strict=True)}
                )
                is_done = run_period(*work, batch)
                yield Steps(*(getattr(trace, name)[: trace.count] for name in Steps._fields))

        return slices(), self._answers(batch)

    def demands(self, time: Ints) -> Floats:
        """[step, node by place]"""
        patterns = self.timetable.patterns
        period = (time[:, None] + patterns.offset) // patterns.step
        factors = patterns.factor[patterns.first[:-1] + period % np.diff(patterns.first)]
        flows = factors[:, patterns.demand_pattern] * patterns.demand_flow
        nodes = len(self.solver.graph.place)
        return np.array([np.bincount(patterns.demand_node, row, nodes) for row in flows], float)

    def snapshot(self, steps: Steps, row: int, demand_factor: float = 1.0) -> Snapshot:
        """One step as a steady load, which has the same answer."""
        solver, junctions = self.solver, len(self.network.junctions)
        devices, start = solver.system.devices, solver.loads[self.load]
        is_link = (devices.link >= 0) & (devices.kind != DEMAND)
        status, setting = start.status.copy(), start.setting.copy()
        status[devices.link[is_link]] = steps.status[row, is_link]
        setting[devices.link[is_link]] = steps.setting[row, is_link]
        head, tanks = steps.head[row, junctions:], self.timetable.tanks
        sources = self.tank_nodes - junctions
        is_full = (head[sources] >= tanks.highest) & (tanks.overflows == 0)
        return replace(
            start,
            demand=self.demands(steps.time[[row]])[0, solver.graph.place[:junctions]]
            * demand_factor,
            head=head.copy(),
            status=status,
            setting=setting,
            empty=tuple(sources[head[sources] <= tanks.lowest].tolist()),
            full=tuple(sources[is_full].tolist()),
        )

    def _batch(
        self, genes: Ints, factor: Floats | float, allowance: Floats | float, stop_above: float
    ) -> PeriodBatch:
        count = len(genes)
        batch = PeriodBatch(
            genes=genes,
            demand_factor=np.broadcast_to(factor, count),
            allowance=np.broadcast_to(allowance, count),
            stop_above=stop_above,
            stop=count,
            ending=np.full(count, CHATTERED),  # what a halted run is left with
            margin=np.full(count, -np.inf),
            violation=np.full(count, np.inf),
            trace=Trace(),
            halt=[0],
        )
        batch.allocate({"nearest energy_cost steps": (count,)})
        return batch

    def _answers(self, batch: PeriodBatch) -> PeriodAnswers:
        return PeriodAnswers(
            batch.ending,
            batch.margin,
            batch.nearest,
            batch.violation,
            batch.energy_cost,
            batch.steps,
        )

    def _work_arrays(self, tolerance: float) -> tuple[Block, Clocks]:
        """New ones, so that an answer owes nothing to the thread's past."""
        block = self.solver.new_block(Float32Block if tolerance >= QUICK else Block)
        self.solver.set_tolerance(block, tolerance)
        clocks = Clocks(timetable=self.timetable, is_cold=True, design=np.full(WIDTH, -1))
        clocks.allocate(
            {
                "time steps margin nearest worst lasting energy_cost": (WIDTH,),
                "demand_factor period": (1,),
                "factor": (len(self.timetable.patterns.first) - 1,),
                "volume head inflow refilled surplus": (len(self.tank_nodes),),
                "chosen": (len(self.solver.listed),),
            }
        )
        return block, clocks

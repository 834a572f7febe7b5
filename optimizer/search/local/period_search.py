"""The local search on a frozen run: its steps become loads, and its tanks' limits become sums."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.kernel.structures import LoadTable
from hydraulics.simd.lanes import WIDTH
from optimizer.evaluation.evaluator import Evaluator
from optimizer.search.local.frozen import FrozenRun, typical_steps
from optimizer.search.local.linear_model import Annealer, Sums
from optimizer.search.local.local_search import Anneal, Found, LocalSearch, OptionOrder, in_groups

_FROZEN = 2 * WIDTH  # rows that each thread adds to the table of loads
_MOST_TANK_SUMS = 32


class TankAssumptions(NamedTuple):
    """What to assume of the tanks, whose controls and levels a frozen run cannot follow."""

    memory: float  # s for which a change of inflow still shows in a level
    spent: float  # the share of each tank's slack that may be used
    further: Floats  # [tank] m more, in the hope that a pump makes up for it by running longer


class PeriodSearch(LocalSearch):
    def __init__(self, evaluator: Evaluator) -> None:
        assert evaluator.period is not None
        self.judge, self.simulator = evaluator.period, evaluator.period.simulator
        self.tanks = self.simulator.timetable.tanks
        self._sums = min(2 * len(self.tanks.node), _MOST_TANK_SUMS) + 1
        super().__init__(evaluator)
        self.thrifty_order = self.option_order(self._unbeaten())

    def improve_frozen(
        self,
        run: FrozenRun,
        assumed: TankAssumptions,
        start: Ints,
        option_order: OptionOrder,
        loads: Ints,
        anneals: Sequence[Anneal],
        seed: int,
        most_groups: int,
    ) -> tuple[Found, int]:
        """As `improve`, in the run's steps and in `loads`. Only a simulation can tell the score."""
        work, first = self.workers.space(), len(self.solver.loads)
        typical, nearest = typical_steps(run.steps, int(run.critical[0]))
        self._lay_steps(work.model.check_block.system.loads, run, np.append(typical, run.critical))
        frozen = first + np.arange(len(typical) + len(run.critical))
        leading, others = loads[: int(self.evaluator.case.taper)], loads[loads != self.judge.load]
        modelled = most_groups * WIDTH
        groups = [np.append(leading, frozen[len(typical) :]), frozen[: len(typical)]]
        groups += in_groups(others[:modelled])
        sums = work.model.sums
        allowed = self._lay_sums(sums, run, assumed, nearest)
        sums.least[:] = -np.inf
        self._lay_loads(work.model, groups[:2], others[:0])
        _, solves = self._anneal(work, Found(run.design), option_order, [_IDLE], seed, np.inf)
        sums.least[: sums.count] = sums.value[: sums.count] - allowed
        self._lay_loads(work.model, groups, others[modelled:])
        found, more = self._anneal(work, Found(start), option_order, anneals, seed, np.inf)
        sums.count, sums.price = 0, 0.0
        return found, solves + more

    def _unbeaten(self) -> Bools:
        """[decision, option] Those allowed that cost less than every one that carries more."""
        allowed = self.evaluator.design_limits.overload == 0
        cost = np.where(allowed & np.isfinite(self.capacity), self.evaluator.costs, np.inf)
        widest_first = np.lexsort((cost, -self.capacity), axis=1)
        cost = np.take_along_axis(cost, widest_first, axis=1)
        to_beat = np.minimum.accumulate(np.insert(cost, 0, np.inf, axis=1), axis=1)[:, :-1]
        np.put_along_axis(allowed, widest_first, cost < to_beat, axis=1)
        return np.asarray(allowed)

    def _lay_steps(self, table: LoadTable, run: FrozenRun, picked: Ints) -> None:
        steps, first = run.steps, len(table.demand) - _FROZEN
        rows = slice(first, first + len(picked))
        table.demand[rows] = self.simulator.demands(steps.time[picked]) * run.factor
        table.fixed_head[rows, :-1] = steps.head[picked]
        for name in ("status", "setting", "way"):
            getattr(table, name)[rows] = getattr(steps, name)[picked]

    def _lay_sums(
        self, sums: Sums, run: FrozenRun, assumed: TankAssumptions, nearest: Ints
    ) -> Floats:
        """[sum] How far each may fall. Tanks' are metres of level, and energy's comes last."""
        tanks, time, graph = self.tanks, run.steps.time, self.solver.graph
        seconds = np.diff(time, append=time[-1])
        head = run.steps.head[:, tanks.node - graph.hubs]
        late = np.where((2 * time >= time[-1])[:, None], head, -np.inf)
        when = np.concatenate([head.argmin(axis=0), len(time) - 1 - late[::-1].argmax(axis=0)])
        tank = np.tile(np.arange(len(tanks.node)), 2)
        slack = head[when, tank] - np.concatenate(
            [np.maximum(tanks.reserve, tanks.lowest), tanks.refill]
        )
        when[when == 0] = len(time) - 1  # it only rises, so watch that it goes on doing so
        kept = np.argsort(slack, kind="stable")[: min(np.isfinite(slack).sum(), self._sums - 1)]
        sums.weight[:] = 0.0
        for index, each in enumerate(kept):
            age = (time[when[each]] - time[: when[each]]) / assumed.memory
            share = seconds[: when[each]] * np.exp(-age) / self.tanks.area[tank[each]]
            sums.weight[index, tanks.node[tank[each]]] = np.bincount(
                nearest[: when[each]], share, WIDTH
            )
        slack = slack[kept]
        allowed = np.where(
            slack < 0, 1.3 * slack - 0.005, assumed.spent * slack + assumed.further[tank[kept]]
        )
        spending = run.lifted * seconds[:, None] * self.judge.period.present_value
        sums.price = spending.sum()
        sums.count = len(kept) + (sums.price > 0)
        for pump in range(spending.shape[1] if sums.price > 0 else 0):
            share = np.bincount(nearest, spending[:, pump], WIDTH) / sums.price
            for node, sign in ((graph.edge_from[pump], -1), (graph.edge_to[pump], 1)):
                sums.weight[len(kept), node] += sign * share * (node < graph.hubs)
        return np.append(allowed, np.inf)[: sums.count]

    def _rows_by_group(self) -> list[int]:
        first, *others = super()._rows_by_group()
        return [first, self._sums + 3, *others, 3]

    def _new_annealer(self) -> Annealer:
        work, system = super()._new_annealer(), self.solver.system
        table, load = system.loads, self.judge.load
        snapshot, snapshots = table.snapshot[load], len(table.demand)

        def repeated(values: np.ndarray, row: int) -> np.ndarray:
            return np.concatenate([values, values[[row] * _FROZEN]])

        closed = table.closed_steps[table.closed_start[snapshot] : table.closed_start[snapshot + 1]]
        more = 1 + np.arange(_FROZEN)
        by_snapshot = ("demand", "fixed_head", "status", "setting", "way")
        by_load = ("draw_node", "draw_flow", "closed_step", "closed_device")
        table = table.changed(
            closed_start=np.append(table.closed_start, table.closed_start[-1] + len(closed) * more),
            closed_steps=np.append(table.closed_steps, np.tile(closed, _FROZEN)),
            snapshot=np.append(table.snapshot, snapshots - 1 + more),
            **{name: repeated(getattr(table, name), snapshot) for name in by_snapshot},
            **{name: repeated(getattr(table, name), load) for name in by_load},
        )
        bounds = system.bounds.changed(set_of_load=repeated(system.bounds.set_of_load, load))
        if bounds.has_relief:
            bounds.relief_row = repeated(bounds.relief_row, load)
        work.model.check_block.system = system.changed(loads=table, bounds=bounds)
        work.model.sums.allocate(
            {"weight": (self._sums, self.solver.graph.anchors), "least value": (self._sums,)}
        )
        return work


_IDLE = Anneal(np.zeros(1, int), 1.0, 0)  # solves a design, and changes nothing

"""A split design's run through the period, kept as the few steps that its limits hang on."""

from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.units import DAY
from hydraulics.model.loads import Snapshot
from hydraulics.model.period import tanks_of
from hydraulics.solver.simulator import LASTED, Simulator, Steps
from hydraulics.solver.solver import Solver
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.period.judge import EXACT
from optimizer.problem.scenarios.period import NUDGE
from optimizer.search.local.frozen import typical_steps

_MOST_CRITICAL = 8  # steps, for each kind of limit
_SPENT, _REPAID = 0.5, 1.3  # of a tank's slack or shortfall, in one step of a descent


class KeySteps(NamedTuple):
    steps: Steps
    given: list[Snapshot]  # [step] as a steady load
    lift_price: Floats  # [step, pump] of a metre, in all the steps that are like this one
    tank_room: Floats  # [tank link] by how much that tank's level may fall
    energy_cost: float
    solves: int


class PeriodRunner:
    """Runs with the demands nudged up, so that what it finds is not on an edge.

    A tank's level cannot be linearised through its controls. So the flow in each link at a tank
    may change, in any step, only by what would take up some of that tank's slack within a day.
    """

    def __init__(self, evaluator: Evaluator, solver: Solver) -> None:
        """`solver` has the joints, which come after the evaluator's junctions and pipes."""
        period, network = evaluator.case.period, evaluator.superstructure.network
        assert period is not None
        self.period = period
        self.simulator = Simulator(solver, period.period, period.load)
        table, self._ground = evaluator.limit_table, network.elevation
        self._low, self._high = table.pressures_allowed(np.array([period.load]))
        on_pipes = [x.bound[table.set_of_load[period.load]] for x in table.stated[2:]]
        is_limited = np.isfinite(np.array(on_pipes)[:, : len(evaluator.case.network.pipes)]).any(0)
        self._limited_pipes = np.flatnonzero(is_limited)

        tanks = self.simulator.timetable.tanks
        nodes = len(network.junctions) + np.array(list(tanks_of(network)), dtype=int)
        self.tank_links, end, self._tank = np.nonzero(network.ends[..., None] == nodes)
        links_at = np.bincount(self._tank, minlength=len(nodes))
        rate = min(period.period.duration, DAY) * links_at / tanks.area
        self.level_per_flow = rate[self._tank] * (2 * end - 1)  # [tank link]

    def run(self, genes: Ints) -> KeySteps | None:
        """None if the run does not last."""
        simulator, period, factor = self.simulator, self.period, 1 + NUDGE
        slices, answers = simulator.trace(genes[None], factor, tolerance=EXACT)
        start, end = simulator.network.ends[len(simulator.network.pipes) :].T
        lowest, refilled = np.full((2, len(period.reserve)), [[np.inf], [-np.inf]])
        kept = []
        for steps in (each for each in slices if len(each.time)):
            heads = steps.head[:, simulator.tank_nodes]
            late = heads[2 * steps.time >= period.period.duration]
            lowest = np.minimum(lowest, heads.min(axis=0))
            refilled = np.maximum(refilled, late.max(axis=0, initial=-np.inf))
            lift = np.abs(steps.head[:, end] - steps.head[:, start])[:, : steps.power.shape[1]]
            seconds = np.diff(steps.time, append=steps.time[-1:])[:, None]
            kept.append(self._thinned(steps, seconds * steps.power * steps.price / lift.clip(1.0)))
        if answers.ending[0] != LASTED:
            return None
        steps, prices = self._thinned(
            Steps.joined([each for each, _ in kept]), np.concatenate([each for _, each in kept])
        )
        reserve = np.maximum(period.reserve, simulator.timetable.tanks.lowest)
        slack = np.minimum(lowest - reserve, refilled - period.refill)
        return KeySteps(
            steps,
            [simulator.snapshot(steps, row, factor) for row in range(len(steps.time))],
            prices * period.present_value,
            (slack * np.where(slack > 0, _SPENT, _REPAID))[self._tank],
            float(answers.energy_cost[0]) * period.present_value / factor,
            int(answers.steps[0]),
        )

    def _thinned(self, steps: Steps, prices: Floats) -> tuple[Steps, Floats]:
        """The steps that are worst at the most places, and some that stand for all the others."""
        pressure = steps.head[:, : len(self._ground)] - self._ground
        flow = np.abs(steps.flow[:, self._limited_pipes])
        critical = []
        for slack in (np.minimum(pressure - self._low, self._high - pressure), -flow, flow):
            worst = slack.argmin(axis=0)[np.argsort(slack.min(axis=0), kind="stable")]
            critical += list(dict.fromkeys(worst.tolist()))[:_MOST_CRITICAL]
        typical, nearest = typical_steps(steps, critical[0])
        summed = np.zeros(prices.shape)
        np.add.at(summed, typical[nearest], prices)
        rows = np.union1d(critical, typical)
        return steps.take(rows), summed[rows]

"""The largest draw at each hydrant that keeps every limit, for all hydrants at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.kernel.bounds import LEEWAY
from hydraulics.loads import Loads
from hydraulics.solver import Answers
from optimizer.case.model import Case
from optimizer.case.plans import FirePlan
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.limit_table import Limit
from optimizer.evaluation.verdict import Finding

MOST_FLOW = 100.0  # m³/s: a hydrant that gives this is held by no limit
_FIRST_TRY = 0.03  # m³/s, where the case asks for no flow
_LEAST_FLOW = 1e-6  # m³/s: less is nothing
_PRECISION = 2e-5  # of the flow squared
_WORST = -1e4  # m: stands for the slack of a solve that did not converge
_VALUES_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Available:
    flow: Floats  # [hydrant] inf where no limit holds it
    pressure: Floats  # [hydrant] at the hydrant, while it gives that flow
    resting: Floats  # [hydrant] its pressure when shut
    caps: list[Finding | None]  # [hydrant] the limit that any more would break
    solves: int


def fire_case(case: Case, plan: FirePlan, nodes: Ints, flows: Floats) -> Case:
    """The case with only these fires, each a row of `nodes`, under the plan's load and limits."""
    count = len(nodes)
    snapshots = (case.loads.snapshots[plan.during],)
    loads = Loads(snapshots, np.zeros(count, int), nodes, flows, np.full(count, -1))
    limits, which = (case.limits[plan.limits],), np.zeros(count, int)
    return replace(case, loads=loads, load_names=(), limits=limits, load_limits=which, lift_cost=())


class _Bench:
    """One load for each hydrant, whose draw can be set."""

    def __init__(self, case: Case, design: Ints, threads: int | None) -> None:
        evaluator = Evaluator(case, threads)
        self.solver, self.table = evaluator.solver, evaluator.limit_table
        self.loads, self.genes = evaluator.works.loads, design[None]
        self.nodes = case.loads.draw_node[:, 0]
        self.solves = 0
        # Even with no minimum of its own, an open hydrant cannot draw at below zero pressure.
        self.is_open_ended = np.isneginf(case.limits[0].min_pressure[self.nodes])
        self.pipe_limits = [x for x in self.table.limits[2:] if np.isfinite(x.bound).any()]

    def draw(self, flow: Floats, hydrants: Ints, states: bool) -> Iterator[tuple[Ints, Answers]]:
        """Solve a slice at a time, and give each with its positions in `hydrants`."""
        flows, bounds = np.zeros((len(self.nodes), 1)), self.solver.system.bounds
        flows[hydrants, 0] = flow
        self.solver.set_loads(replace(self.loads, draw_flow=flows))
        self.solver.system.bounds = bounds
        self.solves += len(hydrants)
        size = len(self.solver.network.links)
        at_once = max(_VALUES_AT_ONCE // size, 64) if states else max(len(hydrants), 1)
        for first in range(0, len(hydrants), at_once):
            rows = np.arange(first, min(first + at_once, len(hydrants)))
            yield rows, self.solver.solve(self.genes, hydrants[rows], states=states)

    def own_pressure(self, hydrants: Ints, answers: Answers) -> Floats:
        nodes = self.nodes[hydrants]
        head = answers.head[np.arange(len(nodes)), nodes]
        return np.where(answers.converged, head - self.solver.network.elevation[nodes], np.nan)

    def slacks(self, answers: Answers, limits: list[Limit]) -> Iterator[tuple[Limit, Floats]]:
        """[pair, junction or pipe] in metres of violation."""
        names = [limit.name for limit in self.table.limits]
        values = self.table.values(self.genes, answers) if limits else ()
        for limit in limits:
            value = values[names.index(limit.name)]
            yield limit, (value - limit.bound[0]) * (limit.sign * limit.weight)

    def slack(self, flow: Floats, hydrants: Ints) -> Floats:
        """The least over all limits: not negative exactly where they are all kept."""
        least = np.empty(len(hydrants))
        states = bool(self.pipe_limits or self.is_open_ended[hydrants].any())
        for rows, answers in self.draw(flow, hydrants, states):
            pipes = [slack.min(axis=1) for _, slack in self.slacks(answers, self.pipe_limits)]
            least[rows] = np.fmin.reduce([answers.margin, *pipes])
            if states:
                own = self.own_pressure(hydrants[rows], answers)
                own[~self.is_open_ended[hydrants[rows]]] = np.inf
                least[rows] = np.fmin(least[rows], own)
        return np.clip(least + LEEWAY, _WORST, -_WORST)

    def pressures(self, flow: Floats) -> Floats:
        every = np.arange(len(self.nodes))
        return np.concatenate([self.own_pressure(*part) for part in self.draw(flow, every, True)])

    def tightest(self, flow: Floats) -> list[Finding | None]:
        findings: list[Finding | None] = [None] * len(self.nodes)
        limits = [limit for limit in self.table.limits if np.isfinite(limit.bound).any()]
        for rows, answers in self.draw(flow, np.arange(len(self.nodes)), True):
            own = self.own_pressure(rows, answers)
            least = np.where(self.is_open_ended[rows], own, np.inf)
            for row, pressure in zip(rows.tolist(), own.tolist(), strict=True):
                name = limits[0].ids[self.nodes[row]]
                findings[row] = Finding("min_pressure", name, None, pressure, 0.0, pressure)
            for limit, slacks in self.slacks(answers, limits):
                where = slacks.argmin(axis=1)
                lowest = slacks[np.arange(len(rows)), where]
                for at in np.flatnonzero(lowest < least):
                    item = where[at]
                    slack, bound = lowest[at] / limit.weight[item], limit.bound[0, item]
                    numbers = map(float, (bound + limit.sign * slack, bound, slack))
                    findings[rows[at]] = Finding(limit.name, limit.ids[item], None, *numbers)
                least = np.fmin(least, lowest)
            for row in rows[~answers.converged]:
                findings[row] = Finding("convergence", "", None, np.nan, np.nan, -np.inf)
        return findings


def available_flow(
    case: Case,
    design: Ints,
    plan: FirePlan,
    threads: int | None = None,
    progress: Callable[[int], None] | None = None,
) -> Available:
    """Bracket each flow, then close in by Chandrupatla's method. `progress` is told the solves.

    The unknown is the flow squared, in which pressure falls almost along a straight line.
    """
    from scipy.optimize.elementwise import find_root

    count = len(plan.hydrants)
    fires = fire_case(case, plan, plan.hydrants[:, None], np.zeros((count, 1)))
    bench, every = _Bench(fires, design, threads), np.arange(count)
    resting = bench.pressures(np.zeros(count))
    # [0] is the largest square known to keep every limit, and [1] the least known to break one.
    square = np.array([np.zeros(count), np.full(count, np.inf)])
    known = np.array([bench.slack(np.zeros(count), every), np.full(count, np.nan)])

    def slack_at(trial: Floats, hydrants: Ints) -> Floats:
        slack = np.where(trial == square[0, hydrants], *known[:, hydrants])
        is_new = (trial != square[:, hydrants]).all(axis=0)
        trial, hydrants = trial[is_new], hydrants[is_new]
        slack[is_new] = found = bench.slack(np.sqrt(trial), hydrants)
        side = (found <= 0).astype(int)
        square[side, hydrants], known[side, hydrants] = trial, found
        if progress:
            progress(bench.solves)
        return slack

    square[1, known[0] <= 0] = 0.0
    trial = np.square(np.where(plan.flows > 0, np.minimum(plan.flows, MOST_FLOW), _FIRST_TRY))
    while len(rising := np.flatnonzero(np.isinf(square[1]) & (square[0] < MOST_FLOW**2))):
        slack_at(trial[rising], rising)
        trial = np.minimum(9 * trial, MOST_FLOW**2)
    if len(held := np.flatnonzero((square[1] > 0) & np.isfinite(square[1]))):
        tolerances = {"xatol": _LEAST_FLOW**2, "xrtol": _PRECISION}
        find_root(slack_at, tuple(square[:, held]), args=(held,), tolerances=tolerances)

    flow, beyond = np.sqrt(np.minimum(square, MOST_FLOW**2))
    flow[flow < _LEAST_FLOW] = 0.0
    pressure, caps = bench.pressures(flow), bench.tightest(beyond * (1 + _PRECISION))
    is_free = np.isinf(square[1])
    caps = [None if free else cap for cap, free in zip(caps, is_free, strict=True)]
    flow[is_free], pressure[is_free] = np.inf, np.nan
    return Available(flow, pressure, resting, caps, bench.solves)

"""What it would cost to raise the least pressure margin by a metre.

The design is widened by the steps that gain most for their money, and then trimmed. That is much
quicker than a search and serves any kind of case, but it gives only an upper bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints, evenly_picked
from optimizer.design.analysis.margins.effort import (
    COLD_START,
    WORK,
    links_of,
    solves_for,
    tightest,
)
from optimizer.design.analysis.solved import SolvedDesign, each_taken
from optimizer.evaluation.verdict import Finding
from optimizer.problem.limits import Limits

EXTRA = 1.0  # m
_ROUNDS = 24  # of widening, that the work is shared among
_LEAST_STEPS, _MOST_STEPS = 15, 400  # tried in a round
_LOADS_IN_A_ROUND = 6
_MOST_SOLVES = 40_000  # a small network has no use for more
_NEARLY_AS_GOOD = 0.6  # of the best gain for the money: such steps are taken together


@dataclass(frozen=True)
class ExtraMargin:
    design: Ints | None  # None if none was found
    extra_cost: float
    loads: int  # how many it was tried in
    # The limit that no step could mend. With one, `design` has the margin only at the works.
    obstacle: Finding | None = None


def extra_margin(solved: SolvedDesign) -> ExtraMargin | None:
    """None where there is no size to change, or no minimum pressure to have a margin over.

    Far from some works, no pipe on offer may help. The margin is then raised at the works alone.
    """
    slack, network = solved.verdict.min_pressure.slack, solved.network
    if not (solved.case.pipe_decisions and np.isfinite(slack).any()):
        return None
    found = _Widening(solved, np.ones(len(slack), bool)).result()
    ends = network.ends[[each.link for each in solved.choices if each.option.is_work]]
    at_works = np.isin(np.arange(len(slack)), ends) & np.isfinite(slack)
    if found.obstacle and at_works.any() and at_works.sum() < np.isfinite(slack).sum():
        nearer = _Widening(solved, at_works).result()
        if nearer.design is not None:
            return replace(nearer, obstacle=found.obstacle)
    return found


class _Widening:
    def __init__(self, solved: SolvedDesign, junctions: Bools) -> None:
        case = solved.case
        margin = max(solved.verdict.min_pressure.slack[junctions].min(), 0.0) + EXTRA
        rise = margin * junctions
        raised = (Limits(each, min_pressure=each.min_pressure + rise) for each in case.limits)
        self.solved, self.decisions = solved, case.pipe_decisions
        self.evaluator = solved.evaluator.perturbed(replace(case, limits=tuple(raised)))
        affordable = WORK // links_of(solved)  # a period's steps start warm, and so cost less
        self.left = self.budget = 2 * affordable if case.period else min(affordable, _MOST_SOLVES)
        self.loads = tightest(solved, self.budget // 12)
        self.working = np.zeros(0, int)  # the loads that have been seen to fail worst
        self.is_stuck = False
        index = case.network.link_index
        self._first_pipes = np.array([index[each.pipes[0]] for each in self.decisions])
        self._neighbours: dict[tuple[int, int, bool], int | None] = {}

    def result(self) -> ExtraMargin:
        start = self.solved.verdict.design.astype(np.uint8)
        if self._solves(_LEAST_STEPS, self.loads[:1]) > self.budget // 10 or (
            self._solves(1, self.loads) > self.budget // 4
        ):
            return ExtraMargin(None, np.nan, 0)
        design: Ints = start
        while self._fails(design):
            design, violation = self._widened(design)
            if violation or (self.left <= 0 and self._fails(design)):
                _, [finding] = self.evaluator.score_with_findings(design[None], self.working)
                return ExtraMargin(None, np.nan, 0, finding if self.is_stuck else None)
        design = self._improved(design)
        scores, _ = self.evaluator.score(np.array([start, design]), loads=self.loads[:1])
        return ExtraMargin(design, float(scores.cost[1] - scores.cost[0]), len(self.loads))

    def _solves(self, designs: int, loads: Ints) -> int:
        static = self.evaluator.design_limits.static
        return solves_for(self.solved, designs, loads) + static.varies * (designs + COLD_START)

    def _fails(self, design: Ints) -> bool:
        """In any load. Some of those that it fails in join the working ones."""
        self.left -= self._solves(1, self.loads)
        violation = self.evaluator.solve(design[None], self.loads).violation[:, 0]
        worst = np.argsort(-violation, kind="stable")[: np.count_nonzero(violation)]
        picked = evenly_picked(worst, _LOADS_IN_A_ROUND)
        if len(worst) and np.isin(self.loads[picked], self.working).all():
            self.left = 0  # two solves differ in their last digits, and would go on so for ever
        self.working = np.union1d(self.working, self.loads[picked])
        return len(worst) > 0

    def _score(self, designs: Ints) -> tuple[Floats, Floats]:
        self.left -= self._solves(len(designs), self.working)
        scores, _ = self.evaluator.score(designs, loads=self.working)
        return scores.violation, scores.cost

    def _steps(self, design: Ints, down: bool, fixed: int = -1) -> Ints:
        """[step, 2] a decision and its next option: as many of the likeliest as can be afforded."""
        each = self._solves(_MOST_STEPS, self.working) / _MOST_STEPS
        most = int(np.clip(self.budget / _ROUNDS / each, _LEAST_STEPS, _MOST_STEPS))
        genes: Ints = np.arange(len(self.decisions))
        if len(genes) > most and down:
            genes = np.argsort(self.solved.verdict.design - design[genes].astype(int), stable=True)
        elif len(genes) > most:
            genes = self._by_promise(design)
        steps = []
        for gene in genes.tolist():
            key = id(self.decisions[gene].options), int(design[gene]), down
            if key not in self._neighbours:
                self._neighbours[key] = self.decisions[gene].neighbour(*key[1:])
            if gene != fixed and (option := self._neighbours[key]) is not None:
                steps.append((gene, option))
                if len(steps) == most:
                    break
        return np.array(steps, dtype=int).reshape(-1, 2)

    def _by_promise(self, design: Ints) -> Ints:
        """Decisions, by the head that they lose on the way to the junctions that fall short.

        A small draw at those junctions shows which pipes serve them.
        """
        solver, network = self.evaluator.solver, self.evaluator.superstructure.network
        violation = self.evaluator.solve(design[None], self.working).violation[:, 0]
        load = int(self.working[violation.argmax()])
        state, count = solver.loads[load], len(network.junctions)
        before = solver.solve(design[None], np.array([load]))
        least = self.evaluator.case.limits_in(load).min_pressure + network.elevation
        short = before.head[0, :count] < least
        draw = 0.02 * np.abs(state.demand).sum() * short / max(short.sum(), 1)
        drawn = type(solver.loads).of(replace(state, demand=state.demand + draw))
        after = solver.in_loads(drawn).solve(design[None])
        self.left -= self._solves(1, self.working) + 3 * COLD_START
        pipes = self._first_pipes
        fall = np.abs(np.subtract(*before.head[0, network.ends[pipes].T]))
        served = np.abs(after.flow[0, pipes] - before.flow[0, pipes])
        return np.argsort(-fall / self.evaluator.limit_table.length[pipes] * served, stable=True)

    def _widened(self, design: Ints, fixed: int = -1) -> tuple[Ints, float]:
        """Until it holds in the working loads, if it can, and the violation that is left."""
        [violation], [cost] = self._score(design[None])
        while violation and self.left > 0 and len(steps := self._steps(design, False, fixed)):
            violations, costs = self._score(each_taken(design, steps))
            rates = (violation - violations) / np.maximum(costs - cost, 1e-9)
            if not rates.max() > 0 or violation - violations.min() < 1e-3 * min(violation, 1):
                break
            order = np.argsort(-rates, stable=True)[: np.count_nonzero(rates > 0)]
            designs = _more_and_more(design, steps[order])
            violations, costs = self._score(designs)
            rates = (violation - violations) / np.maximum(costs - cost, 1e-9)
            is_urgent = self.left < self.budget / 2
            worth = rates >= rates[0] * _NEARLY_AS_GOOD / (1 + 2 * is_urgent)
            row = np.where(worth, violations, np.inf).argmin()
            design, violation, cost = designs[row], violations[row], costs[row]
        self.is_stuck = self.left > 0
        return design, float(violation)

    def _trimmed(self, design: Ints) -> tuple[Ints, float]:
        """With each step down that the working loads allow, the greatest savings first."""
        _, [cost] = self._score(design[None])
        while self.left > 0 and len(steps := self._steps(design, down=True)):
            violations, costs = self._score(each_taken(design, steps))
            holding = np.flatnonzero((violations == 0) & (costs < cost))
            if not len(holding):
                break
            designs = _more_and_more(design, steps[holding[np.argsort(costs[holding])]])
            violations, costs = self._score(designs)
            row = np.where(violations == 0, costs, np.inf).argmin()
            design, cost = designs[row], costs[row]
        return design, float(cost)

    def _improved(self, design: Ints) -> Ints:
        """Trim it, and then try narrowing each pipe and making up for that elsewhere."""
        _, [cost] = self._score(design[None])
        waiting = [[-1, 0]]
        while waiting and self.left > 0:
            gene, option = waiting.pop()
            trial, violation = design, 0.0
            if gene >= 0:
                trial, violation = self._widened(each_taken(design, [[gene, option]])[0], gene)
            if not violation:
                trial, price = self._trimmed(trial)
                if is_better := price < cost and not self._fails(trial):
                    design, cost = trial, price
                if is_better or gene < 0:
                    waiting = self._steps(design, down=True).tolist()[::-1]
        return design


def _more_and_more(design: Ints, steps: Ints) -> Ints:
    """With the first step, the first two, and so on by ever greater strides up to all."""
    counts = np.unique(np.geomspace(1, len(steps), 8).round().astype(int))
    designs = np.tile(design, (len(counts), 1))
    for row, count in zip(designs, counts, strict=True):
        row[steps[:count, 0]] = steps[:count, 1]
    return designs

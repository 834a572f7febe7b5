"""Offspring for a case with a period: proposed on a frozen run, and judged by simulation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.units import HOUR
from hydraulics.model.checks import PLACEHOLDER_BORE
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.headloss import Formula
from optimizer.evaluation.evaluator import Evaluator
from optimizer.problem.scenarios.scenario import DESIGN_LOAD
from optimizer.search.genetic.operators import LARGEST_REGION, Offspring, OperatorContext
from optimizer.search.genetic.probe import Probe
from optimizer.search.genetic.seeds import nearest_to_existing
from optimizer.search.local.frozen import FrozenRun, freeze
from optimizer.search.local.local_search import MOST_GROUPS, Anneal, Found
from optimizer.search.local.period_search import PeriodSearch, TankAssumptions

_ANNEALS, _REPAIRS, _PROBES = 8, 5, 4


class PeriodOffspring(Offspring):
    """`found` is only ever replaced by a design that has been simulated."""

    def __init__(
        self, context: OperatorContext, loads: Ints, seed: int, most_solves: float
    ) -> None:
        super().__init__(context, loads, seed, most_solves)
        assert isinstance(context.local, PeriodSearch)
        self.local, self.judge = context.local, context.local.judge
        self._run: FrozenRun | None = None  # of the last design that was kept

    def seed(self) -> None:
        evaluator, luck = self.context.evaluator, self.rng.random()
        existing = (
            _most_like_built(evaluator) if luck < 0.3 else nearest_to_existing(evaluator.case)
        )
        self._grow(existing if luck < 0.6 else self.context.largest, 0.25, 60)

    def sketch(self, start: Ints | None) -> None:
        """A flow tree would starve the tanks, so the network as built takes its place."""
        self._grow(_most_like_built(self.context.evaluator) if start is None else start, 0.05, 20)

    def polish(self, parent: Found) -> None:
        """Try moves by simulation alone, which sees what a frozen run cannot."""
        self._begin(parent)
        if not np.isfinite(parent.violation):
            self._keep(self._freeze(parent.design))
        for _ in range(_PROBES):
            if not self._try(partial(Probe.neighbours, order=self.option_order)):
                break

    def _try(self, propose: Callable[[Probe], Ints]) -> bool:
        """Keep the first of a probe's designs that holds with every nudge, if there is one."""
        if not self._can_go_on():
            return False
        loads = self._by_urgency(self.context.everything)[: 2 * WIDTH]
        probe = Probe(
            self.local, self.found, partial(self._steady_violation, loads=loads), self.rng
        )
        tried = propose(probe)
        self.solves += probe.solves
        return any(self._can_go_on() and self._keep(self._freeze(each)) for each in tried)

    def _begin(self, start: Found, swaps: int = 0) -> None:
        """A size that costs more and carries less is seldom of use, but a tank may need one."""
        if self.rng.random() < 0.8:
            self.option_order = self.local.thrifty_order
        super()._begin(start, swaps)

    def _grow(self, design: Ints, temperature: float, rounds: int) -> None:
        self._begin(Found(design))
        for _ in range(_ANNEALS):
            before = self.found
            self._anneal_all(temperature, rounds)
            if self.found is before and before.violation > 0:  # the model cannot see the way out
                break
            temperature, rounds = 0.6 * temperature, max(rounds // 2, 15)

    def _anneal(self, anneals: Sequence[Anneal]) -> bool:
        if self._run is None or not np.array_equal(self._run.design, self.found.design):
            self._run = self._freeze(self.found.design)
            if not np.isfinite(self.found.violation):
                self.found = self._scored(self._run)
        run, assumed = self._run, self._draw_assumptions()
        region = np.unique(np.concatenate([each.region for each in anneals]))
        for attempt in range(_REPAIRS + 1):
            if not (self._can_go_on() and run.is_usable):
                break
            loads = self._by_urgency(region) if len(self.loads) > 2 else self.loads
            seed = int(self.rng.integers(1 << 62))
            proposal, solves = self.local.improve_frozen(
                run, assumed, run.design, self.option_order, loads, anneals, seed, MOST_GROUPS
            )
            self.solves += solves
            if np.array_equal(proposal.design, run.design) or self._is_too_dear(proposal.design):
                break
            run = self._freeze(proposal.design)
            if self._keep(run) and self.found.violation == 0:
                break
            if run.worst_nudge != 1:
                run = self._freeze(run.design, run.worst_nudge)
            assumed = assumed._replace(spent=0.0, further=0 * assumed.further)
            if attempt == 0 and run.node_slack.min() < 0:
                region = np.union1d(region, self._region(int(run.node_slack.argmin()), 15))
            anneals = [Anneal(region[:LARGEST_REGION], temperature=0.01, rounds=6)]
        else:
            if self.found.violation == 0 and (run.design != self.found.design).sum() > WIDTH:
                self._try(partial(Probe.part_way, goal=run.design, order=self.option_order))
        return self._can_go_on()

    def _draw_assumptions(self) -> TankAssumptions:
        tanks, duration = self.local.tanks, self.judge.period.period.duration
        depth = tanks.highest - tanks.lowest
        further = depth * 10 ** self.rng.uniform(-2.5, 0.3, len(depth))
        further *= self.rng.choice([0, 1, -0.1], len(depth), p=[0.45, 0.45, 0.1])
        memory = self._between(4 * HOUR, max(duration, 5 * HOUR))
        return TankAssumptions(memory, self.rng.random() ** 2, further)

    def _is_too_dear(self, design: Ints) -> bool:
        """Without a price on energy, the pipes' price tells."""
        price = self.context.evaluator.price(design[None])[0]
        return bool(self.found.violation == 0 and price >= self.found.cost)

    def _freeze(self, design: Ints, nudge: int = 1) -> FrozenRun:
        run = freeze(self.judge, design, nudge)
        self.solves += run.solves
        return run

    def _scored(self, run: FrozenRun) -> Found:
        genes = run.design[None]
        violation = run.violation + self._steady_violation(genes, self.loads)[0]
        cost = self.context.evaluator.price(genes)[0] + run.energy_cost
        return Found(run.design, violation, cost)

    def _steady_violation(self, genes: Ints, loads: Ints) -> Floats:
        """[design] Of all but the period."""
        limits, loads = self.context.evaluator.design_limits, loads[loads != self.judge.load]
        in_loads = self._solve(genes, loads).violation.reshape(len(loads), len(genes))
        violation = limits.violation(genes) + in_loads.sum(axis=0)
        if limits.case.taper:
            flow = self._solve(genes, np.array([DESIGN_LOAD]), states=True).flow
            violation += limits.taper_violation(genes, flow)
        return np.asarray(violation)

    def _keep(self, run: FrozenRun) -> bool:
        scored = self._scored(run)
        if is_better := scored[1:] < self.found[1:]:
            self.found, self._run = scored, run
        return is_better


def _most_like_built(evaluator: Evaluator) -> Ints:
    """The sizes nearest in resistance to those there are. Wider ones can drain a tank or a pump."""
    network, design = evaluator.case.network, nearest_to_existing(evaluator.case)
    formula = Formula(network.headloss, network.friction, network.viscosity)
    given = np.array([(each.length, each.bore, each.roughness) for each in network.pipes]).T
    built, table = formula.coefficients(*given)[0], evaluator.solver.system.pipes
    for gene, decision in enumerate(evaluator.case.pipe_decisions):
        pipes = [network.link_index[name] for name in decision.pipes]
        first = table.first[evaluator.solver.step_of_pipe[pipes]]
        ratio = table.resistance[first[:, None] + np.arange(len(decision.options))].sum(axis=0)
        ratio = np.maximum(ratio / built[pipes].sum(), 1e-9)
        if (given[1, pipes] >= PLACEHOLDER_BORE).all() and np.isfinite(ratio).all():
            is_twinned = [option.action == "parallel" for option in decision.options]
            design[gene] = np.where(is_twinned, np.inf, np.abs(np.log(ratio))).argmin()
    return design

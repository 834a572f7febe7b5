"""Evolves plans. The local search finds cures, HiGHS puts them together, and DEAP selects."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from deap import base, tools

from hydraulics.common.arrays import Floats, Ints
from hydraulics.solver.solver import TIGHT
from optimizer.evaluation.evaluator import Evaluator
from optimizer.problem.case import Case
from optimizer.search.core.outcome import Outcome, Settings, Stop, Watcher
from optimizer.search.core.state import SavedState, SearchState
from optimizer.search.genetic.operators import OperatorContext
from optimizer.search.genetic.population import deap_seeded
from optimizer.search.phased.covering import cover, shortlist
from optimizer.search.phased.cures import CureMaker, worst_places
from optimizer.search.phased.pool import Cures, pooled
from optimizer.search.phased.programme import Programme
from optimizer.search.phased.variation import PlanVariation

_POPULATION = 16
_MOST_ALIKE = 4  # of them, that leave the same number of loads failing in each phase
_CURES = 32  # sought in a generation
_COVERS = 2
_SOLVES_ON_PLANS = 8000  # in a generation, about
_FEWEST_PLANS, _MOST_PLANS = 8, 128
_DESIGNS_AT_ONCE = 16
_LEAST_GENERATIONS = 12
_WORTHWHILE = 0.005  # of the shortfall, or of the cost once nothing fails in the end
_SAVING = 0.001
_FAILING, _SHORTFALL, _COST = slice(2, -2), -2, -1  # in a merit; the last phase is first


class _Plan:
    """As DEAP sees it."""

    def __init__(self, genes: Ints, fitness: base.Fitness) -> None:
        self.genes, self.fitness = genes, fitness


class PhasedSearch:
    """As `Search`, but its designs are plans, laid flat.

    The `cost` that it reports is the number of loads failing, summed over the phases. Its working
    loads are those that fail as the network stands, and then those that a plan was seen to break.
    """

    def __init__(
        self, case: Case, settings: Settings, budgets: Sequence[float], watcher: Watcher | None
    ) -> None:
        self.evaluator = Evaluator(case, settings.threads)
        self.evaluator.warm_up()
        self.context = OperatorContext(self.evaluator)
        self.state = state = SearchState(self.evaluator, settings, watcher)
        self.programme = programme = Programme(self.evaluator, budgets)
        state.working = np.flatnonzero(programme.before)
        self.places = worst_places(programme, state.working)
        state.evaluations = len(case.loads) + len(state.working)
        no_designs = np.zeros((0, len(case.decisions)), np.uint8)
        self.pool = Cures(no_designs, np.zeros(0), np.zeros((0, len(state.working))))
        self.chosen: Ints = no_designs  # the cures of the latest covers
        self.generation = self.last_gain = 0
        nothing = programme.nothing()
        self.merit = programme.merit(
            nothing, state.working, self._before[None].repeat(len(budgets), 0)
        )
        self._fitness = type("Merit", (base.Fitness,), {"weights": (-1.0,) * len(self.merit)})
        self.plans = [_Plan(nothing, self._fitness(self.merit))]
        state.incumbent, state.violation, state.cost = nothing.ravel(), 0.0, self.merit[1]
        state.history.append(state.progress)
        state.is_proved = not len(state.working)

    @property
    def _before(self) -> Floats:
        return self.programme.before[self.state.working]

    @property
    def _best(self) -> Ints:
        return self.state.incumbent.reshape(2, -1)

    def run(self, between: Callable[["PhasedSearch"], None] | None = None) -> Outcome:
        """Ctrl-C ends it with the best plan so far. `between` follows each whole generation."""
        try:
            self.state.report()
            while (stop := self._stop()) is None:
                self._step(np.random.default_rng([self.state.settings.seed, self.generation]))
                self.generation += 1
                self.state.report()
                if between:
                    between(self)
        except KeyboardInterrupt:
            stop = "interrupted"
        return self.state.outcome(stop)

    def admit(self, plans: Ints) -> None:
        self._survive(list(np.asarray(plans, np.uint8).reshape(len(plans), 2, -1)))

    def elite(self, count: int) -> Ints:
        others = [x.genes.ravel() for x in self.plans if not np.array_equal(x.genes, self._best)]
        return np.array([self.state.incumbent, *others])[:count]

    def save(self) -> SavedState:
        own = {
            "plans": [each.genes for each in self.plans],
            "merits": [self.merit, *(each.fitness.values for each in self.plans)],
            "chosen": self.chosen,
            "generations": [self.generation, self.last_gain],
        }
        return {k: np.array(v) for k, v in (self.state.save() | self.pool._asdict() | own).items()}

    def restore(self, saved: SavedState) -> None:
        self.state.restore(saved)
        self.pool, self.chosen = Cures(*(saved[name] for name in Cures._fields)), saved["chosen"]
        self.merit, *merits = map(tuple, saved["merits"].tolist())
        self.plans = list(map(_Plan, saved["plans"], map(self._fitness, merits)))
        self.generation, self.last_gain = saved["generations"].tolist()

    def _stop(self) -> Stop | None:
        least = _LEAST_GENERATIONS + len(self.places) // _CURES
        is_stalled = self.generation >= max(2 * self.last_gain, least)
        if is_stalled and self.state.settings.is_open_ended:
            return "stalled"
        return self.state.exhausted()

    def _step(self, rng: np.random.Generator) -> None:
        if self.state.settings.method == "memetic":
            self._seek_cures(rng)
        vary = PlanVariation(self.programme, self.context, self.pool, rng)
        if len(self.pool.cost):
            self._survive([vary.fitted(plan) for plan in self._covers(rng)])
        solves = self.programme.never * self.programme.solves(self.state.working)
        count = int(np.clip(_SOLVES_ON_PLANS / solves, _FEWEST_PLANS, _MOST_PLANS))
        count = max(int(min(count, self.state.evaluations_left / solves)), 1)
        with deap_seeded(rng):
            parents = [each.genes for each in tools.selTournament(self.plans, 2 * count, 3)]
        children = map(vary.child, parents[:count], parents[count:])
        self._survive([*vary.hastened(self._best), *children])

    def _seek_cures(self, rng: np.random.Generator) -> None:
        state, first = self.state, self.generation * _CURES
        # The loads that are nearest to passing are likely to be the cheapest to cure.
        singles = np.argsort(self._before[: len(self.places)], kind="stable")[first:][:_CURES]
        recipes: list[Callable[[CureMaker], None]] = [partial(CureMaker.adopt, plan=self._best)]
        recipes += [partial(CureMaker.single, load=load) for load in singles.tolist()]
        favoured = self.pool.rows_of(self.chosen)
        if len(self.pool.cost):
            listed = shortlist(self.programme, self.pool, self._before, rng)
            for luck in rng.random(_CURES - len(singles) // 2):
                rows = favoured if rng.random() < 0.5 and len(favoured) else listed
                if luck < 0.15 or not len(rows):
                    recipes.append(CureMaker.group)
                elif luck < 0.25:
                    plan = self.plans[rng.integers(min(len(self.plans), _MOST_ALIKE))].genes
                    recipes.append(partial(CureMaker.rework, plan=plan))
                else:
                    recipe = CureMaker.join if luck < 0.45 else CureMaker.vary
                    recipes.append(partial(recipe, row=int(rng.choice(rows))))
        elif not len(singles):
            recipes += [CureMaker.group] * (_CURES // 4)
        shared = self.programme, self.context, state.working, self.places, self.pool
        allowance = state.evaluations_left / (len(recipes) + 8)
        makers = [CureMaker(*shared, int(rng.integers(1 << 62)), allowance) for _ in recipes]
        # Some time is kept for making a plan of what is found.
        kept = 0.3 * state.seconds_left if state.settings.time else 0.0
        self.context.run_all(list(map(partial, recipes, makers)), state, -kept)
        state.evaluations += sum(maker.solves for maker in makers)
        needed = np.vstack([self.chosen, self.programme.parts(self._best)])
        self.pool = pooled([self.pool, *(maker.found for maker in makers)], needed)

    def _covers(self, rng: np.random.Generator) -> list[Ints]:
        programme, pool, before = self.programme, self.pool, self._before
        proven = pool.rows_of(self.programme.parts(self._best)[programme.never :])
        known = np.union1d(proven, pool.rows_of(self.chosen))
        known = known[pool.is_harmless(before > 0)[known]]
        rows = [np.union1d(shortlist(programme, pool, before, rng), known) for _ in range(_COVERS)]
        seeds, answers = rng.integers(1 << 30, size=_COVERS).tolist(), {}
        # Once every load is cured, all that is left to gain is money.
        is_done = np.array(self.merit[_FAILING])[::-1] == 0
        budgets = np.where(is_done, (1 - _SAVING) * programme.spent(self._best), programme.budgets)

        def choose(n: int) -> None:
            seconds = max(self.state.seconds_left / 3, 0.05)
            answers[n] = cover(programme, budgets, pool.take(rows[n]), before, seeds[n], seconds)

        self.context.run_all([partial(choose, n) for n in range(_COVERS)], self.state)
        for n, (plan, stands) in sorted(answers.items()):
            actual = programme.violations(programme.designs(plan), self.state.working, TIGHT)
            self.state.evaluations += programme.never * programme.solves(self.state.working)
            for standing, violation in zip(stands, actual, strict=True):
                pool.mark_down(rows[n][standing], violation, before > 0, proven)
        used = [rows[n][stands.any(axis=0)] for n, (_, stands) in answers.items()]
        self.chosen = pool.designs[np.unique(np.concatenate(used))]
        return [answers[n][0] for n in sorted(answers)]

    def _survive(self, newcomers: list[Ints]) -> None:
        """The fittest stay, and the best of them is held to every load."""
        known = {each.genes.tobytes() for each in self.plans}
        fresh = {plan.tobytes(): plan for plan in newcomers if plan.tobytes() not in known}
        everyone = [*self.plans, *self._scored(list(fresh.values()))]
        distinct = {plan.fitness.values: plan for plan in everyone}
        alike: Counter[tuple[float, ...]] = Counter()
        self.plans = []
        for plan in tools.selBest(list(distinct.values()), len(distinct)):
            alike[failing := plan.fitness.values[:_SHORTFALL]] += 1
            if alike[failing] <= _MOST_ALIKE and len(self.plans) < _POPULATION:
                self.plans.append(plan)
        for _ in range(3):
            if self.plans[0].fitness.values >= self.merit:
                break
            self._verify(self.plans[0])
            self.plans = tools.selBest(self.plans, _POPULATION)

    def _scored(self, plans: list[Ints]) -> list[_Plan]:
        programme, loads = self.programme, self.state.working
        designs = [[each.tobytes() for each in programme.designs(plan)] for plan in plans]
        keys = list(dict.fromkeys(key for each in designs for key in each))
        violation: dict[bytes, Floats] = {}

        def solve(_: object, some: list[bytes]) -> None:
            genes = np.array([np.frombuffer(key, np.uint8) for key in some])
            violation.update(zip(some, programme.violations(genes, loads, TIGHT), strict=True))

        size = _DESIGNS_AT_ONCE
        self.context.local.workers.map(
            solve, [keys[n : n + size] for n in range(0, len(keys), size)]
        )
        # A generation with nothing new must still use up some of the budget.
        self.state.evaluations += max(len(keys), _POPULATION) * programme.solves(loads)
        merits = (
            programme.merit(plan, loads, np.array([violation[key] for key in each]))
            for plan, each in zip(plans, designs, strict=True)
        )
        return list(map(_Plan, plans, map(self._fitness, merits)))

    def _verify(self, plan: _Plan) -> None:
        programme, state = self.programme, self.state
        every = np.arange(len(programme.before))
        designs, phase = np.unique(programme.designs(plan.genes), axis=0, return_inverse=True)
        violation = np.array([self.evaluator.verify(x).load_violation for x in designs])[phase]
        state.evaluations += len(designs) * programme.solves(every)
        plan.fitness.values = merit = programme.merit(plan.genes, every, violation)
        if merit < self.merit:
            is_fewer = merit[:_SHORTFALL] < self.merit[:_SHORTFALL]
            term = _SHORTFALL if merit[_FAILING][0] else _COST
            if is_fewer or merit[term] < (1 - _WORTHWHILE) * self.merit[term]:
                self.last_gain = self.generation + 1
            state.incumbent, self.merit, state.cost = plan.genes.ravel(), merit, merit[1]
            state.history += [state.progress] * is_fewer
        elif len(broken := np.setdiff1d(np.flatnonzero(violation.any(axis=0)), state.working)):
            self._watch(broken[np.argsort(-violation.max(axis=0)[broken], kind="stable")[:16]])

    def _watch(self, loads: Ints) -> None:
        self.state.working = np.append(self.state.working, loads)
        more = self.programme.violations(self.pool.designs, loads, TIGHT)
        self.state.evaluations += len(more) * self.programme.solves(loads)
        self.pool = self.pool._replace(violation=np.hstack([self.pool.violation, more]))
        self.plans = self._scored([self._best, *(each.genes for each in self.plans)])

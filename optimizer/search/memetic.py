"""The memetic genetic algorithm: DEAP keeps the population, and hydraulics guides the children."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from hydraulics.arrays import Ints
from optimizer.case.design_file import design_as_it_stands
from optimizer.search.ledger import Ledger, Saved
from optimizer.search.local import Anneal, Found
from optimizer.search.operators import Child, Workshop
from optimizer.search.population import Evolution, Individual, deap_seeded
from optimizer.search.tuning import LOG, Tuning

Recipe = Callable[[Child], None]

_OPERATORS = ("seed", "cross", "mutate", "reheat", "polish")
_ALL_LOADS_UP_TO = 1200  # more than this, and loads join the working set as they are seen to fail
_FIRST_ROUNDS = 40
_LEAST_ROUNDS_PER_CHILD = 50  # a small budget makes fewer children rather than worse ones
_LEAST_GENERATIONS = 20
_WORTHWHILE = 1e-3  # a search has stalled once its later half has gained less than this
_REPORT_EVERY = 0.2  # seconds


class MemeticGA(Evolution):
    def __init__(self, ledger: Ledger, tuning: Tuning) -> None:
        super().__init__(ledger)
        self.tuning, self.shop = tuning, Workshop(self.evaluator)
        self.trail: list[tuple[float, float]] = []  # the best violation and cost by generation
        if len(self.evaluator.case.loads) <= _ALL_LOADS_UP_TO:
            ledger.working = np.arange(len(self.evaluator.case.loads))
        self._foreman = ThreadPoolExecutor(1)
        nothing = [Anneal(self.shop.everything[:1], 1.0, 0)]  # to compile, before the clock starts
        self.shop.local.improve(Found(ledger.design), self.shop.ladder, ledger.working[:1], nothing, 0)

    def step(self) -> None:
        super().step()
        self.trail.append((self.ledger.violation, self.ledger.cost))

    def is_stalled(self) -> bool:
        if len(self.trail) < _LEAST_GENERATIONS:
            return False
        then, now = np.array([self.trail[len(self.trail) // 2], self.trail[-1]])
        return bool((then - now <= _WORTHWHILE * np.abs(now)).all())

    def _breed(self, rng: np.random.Generator) -> None:
        working, left = self.ledger.working, self.ledger.evaluations_left
        recipes = self._recipes(rng)
        recipes = recipes[: int(np.clip(left / (_LEAST_ROUNDS_PER_CHILD * len(working)), 1, 1e6))]
        allowance = left / len(recipes) - 2 * len(working)
        seeds = rng.integers(1 << 62, size=len(recipes)).tolist()
        children = [Child(self.shop, working, seed, allowance) for seed in seeds]
        try:
            self._rear(list(zip(recipes, children, strict=True)))
        finally:  # after Ctrl-C too, for the children may hold the best design yet
            self.ledger.evaluations += sum(child.solves for child in children)
            for r, c in zip(recipes, children):
                e = LOG.setdefault(r.func.__name__, np.zeros(5)); e[0] += 1; e[1] += getattr(c, "spent", 0); e[4] += c.found.violation > 0
                e[2] += c.found[1:] < (0, r.keywords["parent"].cost - 1e-3) if "parent" in r.keywords else 0; e[3] += c.found[1:] < (self.ledger.violation, self.ledger.cost - 1e-3)
            self._survive(np.array([child.found.design for child in children]))
            self._offer_best()

    def _recipes(self, rng: np.random.Generator) -> list[Recipe]:
        tuning = self.tuning
        if self.generation == 0:  # quick ones, for a good design early
            standing = design_as_it_stands(self.evaluator.case)
            starts = [self.shop.largest, *([] if standing is None else [standing])]
            return [
                partial(Child.from_tree, noise=0.0, rounds=_FIRST_ROUNDS),
                *(partial(Child.from_design, design=d, heat=0.05, rounds=_FIRST_ROUNDS) for d in starts),
            ]
        with deap_seeded(rng):
            chosen = list(map(self._found, self.toolbox.select(self.individuals, 2 * tuning.brood)))
        shares = np.array([getattr(tuning, name) for name in _OPERATORS])
        names = np.sort(rng.choice(len(shares), tuning.brood, p=shares / shares.sum()))
        if self.generation == 1:
            names[: tuning.population] = _OPERATORS.index("seed")
        return [
            partial(getattr(Child, _OPERATORS[name]), parent=chosen.pop(), mate=chosen.pop())
            for name in names
        ]

    def _rear(self, work: list[tuple[Recipe, Child]]) -> None:
        """The crew does the work, while this thread minds the clock, the progress and Ctrl-C."""
        local = self.shop.local
        local.halt[0] = 0

        def timed(_, pair):
            t = time.thread_time(); pair[0](pair[1]); pair[1].spent = time.thread_time() - t

        job = self._foreman.submit(local.crew.map, timed, work)
        try:
            while (left := self.ledger.seconds_left) > 0:
                if wait([job], min(left, _REPORT_EVERY)).done:
                    break
                self.ledger.report()
        finally:
            local.halt[0] = 1
            job.result()

    def _survive(self, children: Ints) -> None:
        """The fittest stay, but none that is nearly the same as a fitter one."""
        scores = np.concatenate([self.fitness(), np.column_stack(self.toolbox.evaluate(children))])
        self._fill(np.concatenate([self.genes, children]), tuple(scores.T))
        niche, rows = max(self.tuning.niche * self.genes.shape[1], 1), list[int]()
        for one in self.toolbox.elite(self.individuals, len(self.individuals)):
            if ((self.genes[rows] != self.genes[one.row]).sum(axis=1) >= niche).all():
                rows.append(one.row)
        rows = rows[: self.tuning.population]
        self._fill(self.genes[rows], tuple(scores[rows].T))

    def _found(self, one: Individual) -> Found:
        violation, cost = one.fitness.values
        return Found(self.genes[one.row], 0.0, cost) if violation == 0 else Found(self.genes[one.row])

    def save(self) -> Saved:
        return {**super().save(), "trail": np.array(self.trail).reshape(-1, 2)}

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        self.trail = list(map(tuple, saved["trail"].tolist()))

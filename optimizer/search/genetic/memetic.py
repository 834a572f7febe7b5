"""The memetic genetic algorithm: DEAP keeps the population, and hydraulics guides the children."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from optimizer.search.core.state import SavedState, SearchState
from optimizer.search.core.tuning import Tuning
from optimizer.search.genetic.descent import descend
from optimizer.search.genetic.operators import Offspring, OperatorContext
from optimizer.search.genetic.period_offspring import PeriodOffspring
from optimizer.search.genetic.population import Evolution, Individual, deap_seeded
from optimizer.search.genetic.seeds import nearest_to_existing
from optimizer.search.genetic.site_offspring import SiteOffspring
from optimizer.search.local.local_search import Found, count_groups


class Recipe(NamedTuple):
    operator: str  # a method of `Offspring`
    arguments: tuple[object, ...] = ()


_OPERATORS = ("seed", "reanneal", "mutate", "polish", "cross")
# The slowest are begun first, so that no thread waits long for the last. A polish takes much the
# same time in any case, and now and then ten times as long.
_TURNS = ("sketch", "polish", "seed", "reanneal", "mutate", "cross")
_TURNS_IF_LARGE = ("sketch", "seed", "reanneal", "mutate", "polish", "cross")
_ALL_LOADS_UP_TO = 1200  # more than this, and loads join the working set as they are seen to fail
_LEAST_ROUNDS_PER_CHILD = 50  # a small budget makes fewer children rather than worse ones
_LINKS_IN_A_POPULATION = 40_000  # a huge network has time for few lines of descent
_STEPS_LIKE_A_LOAD = 12
_ARCHIVED = 8
_REANNEALS_IF_LARGE = 10  # times as many: a small region is too little of such a design


class MemeticGA(Evolution):
    """When a population settles, its best are archived and a new one grows from fresh seeds.

    That one is merged with the archive only once it has settled too, so it can find another layout.
    """

    def __init__(self, state: SearchState, tuning: Tuning) -> None:
        super().__init__(state)
        self.tuning, self.context = tuning, OperatorContext(self.evaluator)
        superstructure = self.evaluator.superstructure
        # How dear a child is, in links: many loads count for some more.
        self.bulk = (
            len(superstructure.network.links) * count_groups(len(superstructure.loads)) ** 0.5
        )
        if period := self.evaluator.period:
            self.bulk *= max(period.regular_steps / _STEPS_LIKE_A_LOAD, 1) ** 0.5
        self.size = min(max(int(_LINKS_IN_A_POPULATION / self.bulk), 4), tuning.population)
        self.archive: Ints = self.genes.copy()
        # Violation and cost by generation: of the best design, and of this population's best.
        self.trail, self.epoch = np.zeros((2, 0, 2))
        if len(self.evaluator.case.loads) <= _ALL_LOADS_UP_TO:
            state.working = np.arange(len(self.evaluator.case.loads))
        steady = SiteOffspring if self.evaluator.case.site_cost else Offspring
        self._kind = PeriodOffspring if self.evaluator.period else steady

    def is_stalled(self) -> bool:
        return _has_settled(self.trail, generations=24, worthwhile=5e-4)

    def _breed(self, rng: np.random.Generator) -> None:
        if self.tuning.restarts and _has_settled(self.epoch, generations=40, worthwhile=2e-5):
            self._restart()
        left = self.state.evaluations_left
        if self.evaluator.design_limits.static.varies:
            left /= 2  # the rest is for `_mend_static`
        affordable = left / (_LEAST_ROUNDS_PER_CHILD * self.state.solves_a_design)
        recipes = self._recipes(
            rng, int(np.clip(affordable, 1, min(self.tuning.brood, 2 * self.size)))
        )
        children = self._make_offspring(recipes, left, rng)
        if self.evaluator.design_limits.static.varies and not self.state.exhausted():
            self._mend_static(children[rng.integers(len(children))].found.design, rng)
        self.trail = np.vstack([self.trail, (self.state.violation, self.state.cost)])
        self.epoch = np.vstack([self.epoch, self.individuals[0].fitness.values])

    def adopt(self, genes: Ints, rng: np.random.Generator) -> None:
        """Each is annealed anew. A population that has restarted meets them only in the archive."""
        restarted = self.genes
        if len(self.archive):
            self._fill(self.archive)
        self._survive(genes)
        recipes = [Recipe("sketch", (each,)) for each in genes]
        self._make_offspring(recipes, self.state.evaluations_left, rng)
        if len(self.archive):
            self.archive = self.elite(_ARCHIVED)
            self._fill(restarted)

    def _make_offspring(
        self, recipes: list[Recipe], solves: float, rng: np.random.Generator
    ) -> list[Offspring]:
        working = self.state.working
        allowance = solves / len(recipes) - 2 * self.state.solves_a_design
        seeds = rng.integers(1 << 62, size=len(recipes)).tolist()
        children = [self._kind(self.context, working, seed, allowance) for seed in seeds]
        runs = [
            partial(getattr(child, operator), *arguments)
            for turn in (_TURNS_IF_LARGE if self.context.is_large else _TURNS)
            for (operator, arguments), child in zip(recipes, children, strict=True)
            if operator == turn
        ]
        try:
            # The first designs are finished whatever the time, so that there is one to show.
            # A large one would gain little in that time.
            grace = 0.5 * (self.generation == 0 and not self.context.is_large)
            self.context.run_all(runs, self.state, grace)
        finally:  # after Ctrl-C too, for a child may be the best design yet
            self.state.evaluations += sum(child.solves for child in children)
            self._survive(_distinct([child.found.design for child in children]))
            self._offer_best()
        return children

    def _mend_static(self, design: Ints, rng: np.random.Generator) -> None:
        """Children are blind to a static pressure that depends on the design."""
        static = self.evaluator.design_limits.static
        if static.violation(design[None])[0] > 0 or (static.overload > 0).any():
            if self.state.violation > 0 and self.generation % 2:  # they may all be in one trap
                design = rng.integers(self.evaluator.option_counts).astype(np.uint8)
            self._survive(descend(self.state, design, rng)[None])
            self._offer_best()

    def _recipes(self, rng: np.random.Generator, count: int) -> list[Recipe]:
        if self.generation == 0:
            existing, largest = nearest_to_existing(self.evaluator.case), self.context.largest
            starts = [None, existing, *([largest] if (existing != largest).any() else [])]
            return [Recipe("sketch", (start,)) for start in starts[:count]]
        if self.generation == 1 or not self.individuals:
            # The few lines of descent of a large design must all start well.
            seeds = self.size if self.context.is_large else max(self.size // 2, 1)
            return [Recipe("seed")] * min(count, seeds)
        with deap_seeded(rng):
            chosen = self.toolbox.select(self.individuals, 2 * count)
        shares = np.array([getattr(self.tuning, name) for name in _OPERATORS])
        polish = self.tuning.polish * min(self.bulk / 1e3, 5)
        shares[_OPERATORS.index("polish")] = self.tuning.probe if self.evaluator.period else polish
        if self.context.is_large:
            shares[_OPERATORS.index("reanneal")] *= _REANNEALS_IF_LARGE
        picks = sorted(rng.choice(len(shares), count, p=shares / shares.sum()).tolist())
        return [self._recipe(_OPERATORS[pick], chosen.pop(), chosen.pop()) for pick in picks]

    def _recipe(self, operator: str, parent: Individual, mate: Individual) -> Recipe:
        """A cross of a design with itself becomes a mutation."""
        if operator == "seed":
            return Recipe(operator)
        design, (violation, cost) = self.genes[parent.row], parent.fitness.values
        found = Found(design, 0.0, cost) if violation == 0 else Found(design)
        if operator != "cross":
            return Recipe(operator, (found,))
        if design.tobytes() == self.genes[mate.row].tobytes():
            return Recipe("mutate", (found,))
        return Recipe(operator, (found, self.genes[mate.row]))

    def _survive(self, newcomers: Ints) -> None:
        """The fittest stay, but none that is nearly the same as a fitter one."""
        genes = np.concatenate([self.genes, newcomers])
        scores = (each.tolist() for each in self.toolbox.evaluate(newcomers))
        everyone = [
            *self.individuals,
            *map(Individual, range(len(self.genes), len(genes)), *scores),
        ]
        niche = max(self.tuning.niche * genes.shape[1], 1)
        is_crowded, survivors = np.zeros(len(genes), bool), list[Individual]()
        for one in self.toolbox.elite(everyone, len(everyone)):
            if len(survivors) < self.size and not is_crowded[one.row]:
                survivors.append(one)
                is_crowded |= (genes != genes[one.row]).sum(axis=1) < niche
        self.genes, self.individuals = genes[[one.row for one in survivors]], survivors
        for row, one in enumerate(survivors):
            one.row = row

    def _restart(self) -> None:
        self.epoch = self.epoch[:0]
        if len(self.archive):
            self._survive(self.archive)
            self.archive = self.archive[:0]
        else:
            self.archive = self.elite(_ARCHIVED)
            self.genes, self.individuals = self.genes[:0], []

    def save(self) -> SavedState:
        return {**super().save(), "archive": self.archive, "trail": self.trail, "epoch": self.epoch}

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        self.archive, self.trail, self.epoch = saved["archive"], saved["trail"], saved["epoch"]


def _distinct(designs: list[Ints]) -> Ints:
    """As `np.unique` by rows, which makes a field of each gene and keeps every thread waiting."""
    rows = sorted({design.astype(np.uint8).tobytes() for design in designs})
    return np.array([np.frombuffer(row, np.uint8) for row in rows])


def _has_settled(trail: Floats, generations: int, worthwhile: float) -> bool:
    """Whether the later half of a long enough trail has gained no worthwhile share."""
    if len(trail) < generations:
        return False
    return bool((trail[len(trail) // 2] - trail[-1] <= worthwhile * np.abs(trail[-1])).all())

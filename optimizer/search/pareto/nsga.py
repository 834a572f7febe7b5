"""DEAP's NSGA-II, with a brood for each parent and Pareto local search on the archive."""

import numpy as np
from deap import base, tools

from hydraulics.common.arrays import Floats, Ints
from optimizer.search.core.state import SavedState
from optimizer.search.genetic.population import deap_seeded
from optimizer.search.pareto.front_evaluator import FrontEvaluator
from optimizer.search.pareto.variation import Variation
from optimizer.search.pareto.weighted_sum import WeightedSumSearch, near

_SIZE = 64  # selTournamentDCD needs a multiple of 4
_MATES = 8
_MOST_CHILDREN = 24_000  # in a generation
_MOST_WORK = 8e6  # links solved in a generation, so that one takes a fraction of a second
_BRED, _EXPLORED, _CLIMBED = 0.3, 0.1, 0.6  # shares of the children


class FrontFitness(base.Fitness):
    weights = (-1.0, 1.0)  # cost, benefit


class FrontIndividual:
    __slots__ = ("fitness", "genes")

    def __init__(self, genes: Ints, cost: float, benefit: float) -> None:
        self.genes, self.fitness = genes, FrontFitness((cost, benefit))


class Nsga:
    """Every child is offered to the archive, but DEAP ranks only the best of each brood.

    Ranking in Python costs as much as fifty solves a design, and would otherwise be all the work.
    """

    def __init__(self, front_evaluator: FrontEvaluator) -> None:
        self.front_evaluator = front_evaluator
        self.archive, self.state = front_evaluator.archive, front_evaluator.state
        rng = np.random.default_rng(self.state.settings.seed)
        self.variation = Variation(self.state.evaluator.case, rng)
        self.weighted_sum = WeightedSumSearch(front_evaluator, self.variation)
        self.population: list[FrontIndividual] = []
        self.toolbox = base.Toolbox()
        self.toolbox.register("survive", tools.selNSGA2, k=_SIZE, nd="log")
        self.toolbox.register("select", tools.selTournamentDCD, k=_SIZE)
        self.toolbox.register("vary", self.variation.breed)
        self.toolbox.register("evaluate", front_evaluator.rate)

    def restart(self) -> None:
        """Forget all scores but the archive's, as when the working loads have changed."""
        self.population = []
        self.weighted_sum.restart()

    def step(self, rng: np.random.Generator) -> None:
        state = self.state
        budget = state.settings.evaluations or np.inf
        affordable = min(_MOST_WORK / state.evaluator.links, budget / 50)
        children = np.clip(affordable / state.solves_a_design, _SIZE, _MOST_CHILDREN)
        self._breed(rng, max(int(_BRED * children) // _SIZE, 1))
        self._explore(rng, int(_EXPLORED * children))
        self.weighted_sum.step(rng, int(_CLIMBED * children))

    def _breed(self, rng: np.random.Generator, brood: int) -> None:
        archive = self.archive
        members = archive.spread(rng.random(_SIZE))
        arrivals = _individuals(
            archive.genes(members), archive.cost[members], archive.benefit[members]
        )
        # The arrivals alone fill a population, and the rest must earn their place.
        survivors = self.toolbox.survive(arrivals + self.population)
        with deap_seeded(rng):
            parents = self.toolbox.select(survivors)
        parents.sort(key=lambda one: one.fitness.values)  # a solve starts from the one before
        genes = np.array([one.genes for one in parents])
        mates = near(
            rng, self.front_evaluator, np.array([one.fitness.values[0] for one in parents]), _MATES
        )
        rated = self.toolbox.evaluate(self.toolbox.vary(rng, genes, mates, brood))
        gain = archive.gain(rated.cost, rated.benefit)
        gain[(rated.violation > 0) | (rated.genes == genes.repeat(brood, 0)).all(axis=1)] = -np.inf
        best = np.arange(_SIZE) * brood + gain.reshape(_SIZE, brood).argmax(axis=1)
        self.population = _individuals(*rated.take(best[gain[best] > -np.inf])[:3])

    def _explore(self, rng: np.random.Generator, children: int) -> None:
        """Try every one-size move of some members that have not had theirs."""
        waiting = np.flatnonzero(~self.archive.explored)
        # A fraction of a member is a chance of one.
        count = min(int(children / (2 * len(self.variation.top)) + rng.random()), len(waiting))
        if count:
            members = np.sort(rng.choice(waiting, count, replace=False))
            self.archive.explored[members] = True
            self.toolbox.evaluate(self.variation.one_size_moves(self.archive.genes(members)))

    def save(self) -> SavedState:
        genes = np.array([one.genes for one in self.population], np.uint8)
        fitness = np.array([one.fitness.values for one in self.population]).reshape(-1, 2)
        return {"population": genes, "fitness": fitness, **self.weighted_sum.save()}

    def restore(self, saved: SavedState) -> None:
        self.population = _individuals(saved["population"], *saved["fitness"].T)
        self.weighted_sum.restore(saved)


def _individuals(genes: Ints, cost: Floats, benefit: Floats) -> list[FrontIndividual]:
    return list(map(FrontIndividual, genes, cost.tolist(), benefit.tolist()))

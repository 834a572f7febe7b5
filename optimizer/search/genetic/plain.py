"""The plain genetic algorithm. It knows nothing of hydraulics but each design's score."""

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.search.core.state import SavedState, SearchState
from optimizer.search.genetic.population import Evolution, Individual, deap_seeded

_SIZE = 64
_BROOD = 64
_MASKS = 1024
_MUTATIONS = 1.5  # genes per child
_PATIENCE = 30  # generations in which no parent is replaced, before all but the best are
_RESTARTS = 6  # that find nothing better, before the search has stalled


class PlainGA(Evolution):
    """Every parent has a brood with a mate from a tournament, and yields only to a fitter child.

    That keeps the population diverse and never loses its best. It also spreads DEAP's cost per
    individual over a brood, which is bred and scored in one batch with all the others.
    """

    def __init__(self, state: SearchState) -> None:
        super().__init__(state)
        self.top = (self.evaluator.option_counts - 1).astype(np.uint8)
        self.masks = _crossover_masks(np.random.default_rng(state.settings.seed), len(self.top))
        self.idle = self.restarts = 0
        self.toolbox.register("mate", self._cross)
        self.toolbox.register("mutate", self._creep)

    def is_stalled(self) -> bool:
        return self.restarts > _RESTARTS

    def _breed(self, rng: np.random.Generator) -> None:
        affordable = self.state.evaluations_left / self.state.solves_a_design
        if len(self.genes) < _SIZE or self.idle >= _PATIENCE:
            self._restart(rng, int(np.clip(affordable, 1, _SIZE)))
            return
        # Small broods while the budget is small, and where each child costs many solves.
        work = self.state.solves_a_design * len(self.evaluator.superstructure.network.links)
        brood = int(np.clip(min(affordable / 20, 4e6 / work) // len(self.genes), 1, _BROOD))
        parents = self.individuals[: max(int(min(affordable, len(self.genes))), 1)]
        with deap_seeded(rng):
            mates = [mate.row for mate in self.toolbox.select(self.individuals, len(parents))]
        children = self.toolbox.mate(rng, self.genes[: len(parents)], self.genes[mates], brood)
        self.toolbox.mutate(rng, children)
        violation, cost = (s.reshape(-1, brood) for s in self.toolbox.evaluate(children))
        is_least = violation == violation.min(axis=1, keepdims=True)
        fittest = np.where(is_least, cost, np.inf).argmin(axis=1)
        self.idle += 1
        for parent, pick in zip(parents, fittest.tolist(), strict=True):
            row = parent.row
            child = Individual(row, violation.item(row, pick), cost.item(row, pick))
            if child.fitness > parent.fitness:
                self.individuals[row], self.genes[row] = child, children[row * brood + pick]
                self.idle = 0
                if child.fitness.values < (self.state.violation, self.state.cost):
                    self.restarts = 0

    def _restart(self, rng: np.random.Generator, size: int) -> None:
        kept = self.elite(1 if self.generation else size)
        fresh = rng.integers(0, self.top, (max(size - len(kept), 1), len(self.top)), np.uint8, True)
        fresh[-1] = self.top
        self._fill(np.concatenate([kept, fresh]))
        self.idle, self.restarts = 0, self.restarts + 1

    def _cross(self, rng: np.random.Generator, parents: Ints, mates: Ints, brood: int) -> Ints:
        children = self.masks.take(rng.integers(_MASKS, size=(len(parents), brood)), axis=0)
        children &= (parents ^ mates)[:, None]
        children ^= parents[:, None]
        return children.reshape(len(parents) * brood, -1)

    def _creep(self, rng: np.random.Generator, children: Ints) -> None:
        """Move a few genes one option up or down."""
        genes = children.reshape(-1)
        spots, upwards = np.divmod(
            rng.integers(2 * genes.size, size=int(_MUTATIONS * len(children))), 2
        )
        moved = genes[spots] + 2 * upwards - 1
        genes[spots] = np.minimum(np.maximum(moved, 0), self.top[spots % len(self.top)])

    def save(self) -> SavedState:
        return {**super().save(), "stall": np.array([self.idle, self.restarts])}

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        self.idle, self.restarts = saved["stall"].tolist()


def _crossover_masks(rng: np.random.Generator, genes: int) -> Ints:
    """Which genes come from the mate: a run of them, or a scatter, of any share up to a half."""
    share = rng.random((_MASKS, 1)) ** 2 / 2
    is_scattered = rng.random((_MASKS, genes), np.float32) < share
    is_in_run = (np.arange(genes) - rng.integers(genes, size=(_MASKS, 1))) % genes < share * genes
    return np.where(np.arange(_MASKS)[:, None] % 2, is_scattered, is_in_run).astype(np.uint8) * 255

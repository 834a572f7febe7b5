"""How the configurations that have been tried compare, and so which has the next turn."""

from dataclasses import dataclass
from math import prod

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from optimizer.problem.configurations import Configuration

_NEAR = 0.02  # of the cost: one this far behind gets half the effort that its rank would
_FIRST_DOUBT = 6.0  # times that: one turn says little of what a configuration can reach
_LEAST_WEIGHT = 0.004  # also that of a configuration with no feasible design yet
_RUNNER_UP_WEIGHT = 0.06  # for the next best option of some equipment, whose cost is reported
_PARENTS, _CROSSES = 4, 16
_RIDGE, _OPTIMISM = 0.3, 0.5


@dataclass
class Entry:
    """A configuration, and the best pipes that have been found for it."""

    configuration: Configuration
    design: Ints  # the pipes' genes
    violation: float = np.inf
    cost: float = np.inf  # with the equipment's
    effort: float = 0.0  # the solves spent on it
    seconds: float = 0.0
    turns: float = 0
    improved: float = -1  # the race's turn at which it last did so
    adopted: float = -1  # and at which it last took in other configurations' designs
    is_proved: float = False
    is_stalled: float = False
    split: Ints | None = None  # the design that has that cost, if it splits pipes

    @property
    def score(self) -> tuple[float, float]:
        return self.violation, self.cost


class Standings:
    def __init__(self, option_counts: Ints) -> None:
        self.counts: list[int] = option_counts.tolist()
        self.entries: dict[Configuration, Entry] = {}

    @property
    def is_complete(self) -> bool:
        return len(self.entries) == prod(self.counts)

    def ranked(self) -> list[Entry]:
        return sorted(self.entries.values(), key=lambda each: each.score)

    def best_by_option(self) -> dict[tuple[int, int], Entry]:
        """For each piece of equipment and each of its options that has been tried."""
        return {key: each for each in self.ranked()[::-1] for key in enumerate(each.configuration)}

    def most_due(self) -> tuple[Entry | None, float]:
        """The open entry that has had least effort for its weight, and that ratio.

        An entry that is far behind still gets some, and more as the search goes on: its pipes
        may only need longer to shrink.
        """
        ranked = self.ranked()
        leader, unrivalled = ranked[0], set(range(len(self.counts)))
        due, least = None, np.inf
        for rank, each in enumerate(ranked, 1):
            differs = {n for n in unrivalled if each.configuration[n] != leader.configuration[n]}
            unrivalled -= differs
            weight = 1 / rank**2 if leader.violation else _LEAST_WEIGHT
            if not each.violation:
                doubt = 1 + _FIRST_DOUBT / each.turns**2
                gap = (each.cost - leader.cost) / (_NEAR * leader.cost * doubt or 1.0)
                floor = _RUNNER_UP_WEIGHT / len(self.counts) if differs else _LEAST_WEIGHT
                weight = max(1 / (rank * (1 + gap * gap)), floor)
            if not (each.is_proved or each.is_stalled) and each.effort / weight < least:
                due, least = each, each.effort / weight
        return due, least

    def untried_neighbours(self, configuration: Configuration) -> list[Configuration]:
        """Those that differ from it in one piece of equipment."""
        near = (
            (*configuration[:n], option, *configuration[n + 1 :])
            for n, count in enumerate(self.counts)
            for option in range(count)
        )
        return [each for each in near if each not in self.entries]

    def next_untried(self, rng: np.random.Generator) -> Configuration:
        """The likeliest configuration near the best ones. There must be one left."""
        ranked = self.ranked()
        found = self.untried_neighbours(ranked[0].configuration)
        if not found or len(ranked) % 2:
            parents = np.array([each.configuration for each in ranked[: 2 * _PARENTS]])
            picks = rng.integers(len(parents), size=(_CROSSES, len(self.counts)))
            found += map(tuple, np.take_along_axis(parents, picks, axis=0).tolist())
            found += [
                x
                for each in ranked[1:_PARENTS]
                for x in self.untried_neighbours(each.configuration)
            ]
            # Two changes may work where neither does alone, as a booster and the valve behind it.
            found += map(tuple, rng.integers(self.counts, size=(2, len(self.counts))).tolist())
            found = [each for each in found if each not in self.entries]
        found = found or next(
            filter(None, (self.untried_neighbours(x.configuration) for x in ranked))
        )
        return found[int(self._hoped_rank(ranked, found).argmin())]

    def _hoped_rank(self, ranked: list[Entry], configurations: list[Configuration]) -> Floats:
        """By a ridge regression of the ranks on the options, less a bonus for rare options."""
        first = np.cumsum([0, *self.counts])
        columns = np.array([each.configuration for each in ranked]) + first[:-1]
        has = np.zeros((len(ranked), first[-1]))
        np.put_along_axis(has, columns, 1.0, axis=1)
        rank = np.linspace(-0.5, 0.5, len(ranked))
        effect = np.linalg.solve(has.T @ has + _RIDGE * np.eye(first[-1]), has.T @ rank)
        effect -= _OPTIMISM / (1 + has.sum(axis=0))
        return np.asarray(effect[np.array(configurations) + first[:-1]].sum(axis=1).round(9))

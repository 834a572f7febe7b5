"""The ways to make a child. Each ends with the local search, which repairs and improves it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.kernel.lanes import WIDTH
from hydraulics.solver import LOOSE, Answers
from optimizer.evaluation.evaluator import Evaluator
from optimizer.search.local import Anneal, Found, LocalSearch
from optimizer.search.palette import choose_palette
from optimizer.search.polish import pick_moves
from optimizer.search.regions import Regions
from optimizer.search.seeds import TRIES, TreeSeeds
from optimizer.search.tuning import P

_LARGEST_REGION = 1500  # decisions: more would not fit the model's table of effects
_FIRST_LOAD = np.zeros(1, int)


class Workshop:
    """What all children share."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.local = LocalSearch(evaluator)
        self.regions = Regions(evaluator)
        self.seeds = TreeSeeds(evaluator, self.local.capacity)
        self.ladder = self.local.ladder(evaluator.rules.overload == 0)
        self.everything = np.arange(len(evaluator.decisions))
        self.largest = self.ladder.options[self.everything, self.ladder.rungs - 1]


class Child:
    """One design in the making. It depends on its seed alone, not on the thread that makes it."""

    def __init__(self, shop: Workshop, loads: Ints, seed: int, most_solves: float) -> None:
        self.shop, self.loads, self.most_solves = shop, loads, most_solves
        self.rng = np.random.default_rng(seed)
        self.ladder = shop.ladder
        self.found = Found(shop.largest)
        self.solves = 0

    def from_design(self, design: Ints, heat: float, rounds: int) -> None:
        self._begin(Found(design))
        if len(self.loads) > WIDTH and self.rng.random() < P["two"]:
            # The first load alone is far cheaper to anneal in, and mostly decides the mains.
            loads, self.loads = self.loads, _FIRST_LOAD
            self._anneal_all(heat, rounds)
            self.loads, self.found, heat = loads, Found(self.found.design), P["h2"]
        if len(self.loads) > WIDTH:
            rounds = int(rounds / P["div"])
        self._anneal_all(heat, rounds)

    def from_tree(self, noise: float, rounds: int) -> None:
        tries = self.shop.seeds.draw(self.rng, self.ladder, noise)
        design = tries[TRIES // 2]
        if self.most_solves > 2 * TRIES:
            violation = self._solve(tries, _FIRST_LOAD).violation
            price = self.shop.evaluator.price(tries)
            nearly = 5.0 if len(design) <= _LARGEST_REGION else 0.0  # m, which is soon repaired
            design = tries[np.lexsort((price, np.maximum(violation, nearly)))[0]]
        self.from_design(design, P["seed_heat"], rounds)

    def seed(self, parent: Found, mate: Found) -> None:
        """A stranger to the population: from a random flow tree, or else from a melt."""
        if self.rng.random() < P["tree"]:
            self.from_tree(P["noise"] * self.rng.random(), int(P["seed_rounds"]))
        else:
            self.from_design(self.shop.largest, 1.0, int(P["seed_rounds"]))

    def reheat(self, parent: Found, mate: Found) -> None:
        """Anneal the whole design gently, so that distant parts can trade head."""
        self._begin(parent, swaps=int(self.rng.integers(3)))
        self._anneal_all(self._between(P["glo"], P["ghi"]), int(P["gr"]))

    def cross(self, parent: Found, mate: Found) -> None:
        """Take a region from the mate, and anneal it with its surroundings and its supply."""
        regions, differing = self.shop.regions, np.flatnonzero(parent.design != mate.design)
        if not len(differing):
            return self.mutate(parent, mate)
        self._begin(parent)
        node = regions.node_of[self.rng.choice(differing)]
        most = 0.6 * min(regions.count, _LARGEST_REGION)
        size = int(self._between(min(20, most / 2), most)) + 1
        region = regions.with_supply(node, int(1.3 * size) + 10, self._feeders)
        taken, design = regions.around(node, size)[0], parent.design.copy()
        design[taken] = mate.design[taken]
        self.found = Found(design)
        self._anneal([Anneal(region, P["xh"], int(P["xr"]))])

    def mutate(self, parent: Found, mate: Found) -> None:
        """Melt a few small regions in turn. A kick cuts a pipe or opens one, to reroute the flow."""
        self._begin(parent)
        regions, ladder, anneals = self.shop.regions, self.ladder, []
        for centre in self.rng.integers(regions.count, size=int(P["nl"])).tolist():
            size = int(self._between(P["reg"] / 2, P["reg"] * 2))
            region = regions.with_supply(regions.node_of[centre], size, self._feeders)
            anneal = Anneal(region, self._between(P["lo"], P["hi"]), int(P["lr"]))
            if self.rng.random() < P["kick"] and len(region) > 1:
                is_cut = ladder.rung_of[centre, parent.design[centre]] == 0
                option = ladder.options[centre, self.rng.integers(ladder.rungs[centre]) * is_cut]
                anneal = anneal._replace(region=region[region != centre], kick=(centre, option))
            anneals.append(anneal)
        self._anneal(anneals)

    def polish(self, parent: Found, mate: Found) -> None:
        self._begin(parent)
        regions = self.shop.regions
        node = self.rng.choice(regions.node_of)
        region = regions.with_supply(node, int(self._between(100, 500)), self._feeders)
        self._anneal([Anneal(region, 1.0, 0)])
        seed = int(self.rng.integers(1 << 30))
        design = pick_moves(self.shop.local.last_model(), int(P["pk"]), int(P["pn"]), seed)
        if design is not None:
            self.found = Found(design)
            self._anneal([Anneal(region, 0.01, 5)])

    def _begin(self, start: Found, swaps: int = 0) -> None:
        self.found, rules = start, self.shop.evaluator.rules
        if rules.case.max_sizes is not None:
            self.ladder = self.shop.local.ladder(choose_palette(rules, start.design, self.rng, swaps))

    def _anneal_all(self, heat: float, rounds: int) -> None:
        parts = -(-len(self.shop.everything) // _LARGEST_REGION)
        if parts == 1:
            return self._anneal([Anneal(self.shop.everything, heat, rounds)])
        shares = np.array_split(self.rng.permutation(self.shop.everything), parts)
        self._anneal([Anneal(np.sort(s), min(heat, 0.05), max(rounds // parts, 10)) for s in shares])

    def _anneal(self, anneals: Sequence[Anneal]) -> None:
        has_few_loads = len(self.loads) <= 1 + P["lg"] * WIDTH
        for some in [anneals] if has_few_loads else [[anneal] for anneal in anneals]:
            if self.solves >= self.most_solves or self.shop.local.halt[0]:
                break
            region = some[0].region
            groups = P["lg"] + (P["gg"] - P["lg"]) * len(region) / len(self.shop.everything)
            loads = self.loads if has_few_loads else self._by_urgency(region)
            seed, left = int(self.rng.integers(1 << 62)), self.most_solves - self.solves
            self.found, solves = self.shop.local.improve(
                self.found, self.ladder, loads, some, seed, left, round(groups)
            )
            self.solves += solves

    def _by_urgency(self, region: Ints) -> Ints:
        """A load is urgent if its margin is small, the more so if it acts inside the region."""
        others = self.loads[1:]
        is_near = self.shop.regions.touched_by(region, self.shop.evaluator.works.loads, others)
        urgency = np.where(is_near, P["far"], 1.0) * self._margins
        return np.concatenate([_FIRST_LOAD, others[np.argsort(urgency, kind="stable")]])

    @cached_property
    def _margins(self) -> Floats:
        answers = self._solve(self.found.design[None], self.loads[1:])
        return np.where(answers.violation > 0, -answers.violation, np.minimum(answers.margin, 1e3))

    @cached_property
    def _feeders(self) -> tuple[list[int], list[int]]:
        flow = self._solve(self.found.design[None], _FIRST_LOAD, states=True).flow[0]
        return self.shop.regions.feeders(flow)

    def _solve(self, genes: Ints, loads: Ints, states: bool = False) -> Answers:
        self.solves += len(genes) * len(loads)
        solver = self.shop.evaluator.solver
        return solver.solve(genes, loads, tolerance=LOOSE, states=states, alone=True)

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())

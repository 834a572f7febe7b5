"""The ways to make a child. Each ends with the local search, which repairs and improves it.

The temperatures, rounds and sizes here gave the most gain per second across networks of 50 to
3,000 pipes.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache, partial

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.solver import LOOSE, Answers
from optimizer.evaluation.evaluator import Evaluator
from optimizer.search.core.state import SearchState
from optimizer.search.genetic.palette import choose_palette
from optimizer.search.genetic.seeds import TreeSeeds
from optimizer.search.local.local_search import MOST_GROUPS, NO_KICK, Anneal, Found, LocalSearch
from optimizer.search.local.period_search import PeriodSearch
from optimizer.search.local.polish import pick_moves
from optimizer.search.local.regions import MOST_AT_ONCE, Feeders, Regions

LARGEST_REGION = 1500  # decisions: more would not fit the model's table of effects
_MAINS_IN_A_PART = 1200
_WORTH_REPAIR = 2e-4  # of the cost
_LEAST_GROUPS = 4  # of loads in the model, for the smallest region
_LINKS_REMEMBERED = 100_000  # over the designs whose feeders are kept
_REPORT_EVERY = 0.2  # seconds
_FIRST_LOAD = np.zeros(1, int)


class OperatorContext:
    """What all children share."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.local = (PeriodSearch if evaluator.period else LocalSearch)(evaluator)
        self.regions = Regions(evaluator)
        self.seeds = TreeSeeds(evaluator, self.local.capacity)
        self.option_order = self.local.option_order(evaluator.design_limits.overload == 0)
        self.everything = np.arange(len(evaluator.decisions))
        self.is_large = len(self.everything) > LARGEST_REGION
        self.largest = self.option_order.options[self.everything, self.option_order.ranks - 1]
        # A parent has many children, and in a small case its solve is much of each one's time.
        remembered = lru_cache(_LINKS_REMEMBERED // len(self.regions.gene))
        self.feeders_of = remembered(partial(_trace_feeders, evaluator, self.regions))
        self.regions.around(0, 1)  # these compile, before the search's clock starts
        self.regions.with_supply(0, 1, self.regions.feeders(np.zeros(len(self.regions.gene))))
        idle = [Anneal(self.everything[:1], 1.0, 0)]
        self.local.improve(Found(self.largest), self.option_order, _FIRST_LOAD, idle, seed=0)
        self._dispatcher = ThreadPoolExecutor(1)

    def run_all(
        self, tasks: Sequence[Callable[[], None]], state: SearchState, grace: float = 0.0
    ) -> None:
        """The pool does the work, while this thread minds the clock, the progress and Ctrl-C.

        The local search is halted `grace` seconds after the time is up.
        """
        self.local.halt[0] = 0
        job = self._dispatcher.submit(self.local.workers.map, lambda _, task: task(), tasks)
        try:
            while (left := state.seconds_left + grace) > 0:
                if wait([job], min(left, _REPORT_EVERY)).done:
                    break
                state.report()
        finally:
            self.local.halt[0] = 1
            job.result()


def _trace_feeders(evaluator: Evaluator, regions: Regions, design: bytes) -> Feeders:
    genes = np.frombuffer(design, np.uint8)[None]
    answers = evaluator.solver.solve(genes, _FIRST_LOAD, tolerance=LOOSE, alone=True)
    return regions.feeders(answers.flow[0])


class Offspring:
    """One design in the making. It depends on its seed alone, not on the thread that makes it."""

    def __init__(
        self, context: OperatorContext, loads: Ints, seed: int, most_solves: float
    ) -> None:
        self.context, self.loads, self.most_solves = context, loads, most_solves
        self.rng = np.random.default_rng(seed)
        self.option_order = context.option_order
        self.found = Found(context.largest)
        self.solves = 0
        # Before Python 3.12, a `cached_property` would make every other child wait for its solves.
        self._known_margins: Floats | None = None
        self._known_feeders: Feeders | None = None

    def sketch(self, start: Ints | None) -> None:
        """A quick design, from the one given or else from the shortest-path tree."""
        self._grow(self._tree(0.0) if start is None else start, temperature=0.05, rounds=40)

    def seed(self) -> None:
        """A design with no parent: from a random flow tree, or now and then from the largest."""
        if self.rng.random() < 0.9:
            self._grow(
                self._tree(0.01 + 0.3 * self.rng.random() ** 2), temperature=0.25, rounds=150
            )
        else:
            self._grow(self.context.largest, temperature=1.0, rounds=150)

    def reanneal(self, parent: Found) -> None:
        """Anneal the whole design, so that distant parts can trade head, or sizes be swapped."""
        self._begin(parent, swaps=int(self.rng.integers(3)))
        self._anneal_all(self._between(0.02, 0.3), rounds=60 if len(self.loads) <= WIDTH else 20)

    def cross(self, parent: Found, mate: Ints) -> None:
        """Take a region in which the mate differs, and anneal it, its surroundings and supply."""
        regions, differing = self.context.regions, np.flatnonzero(parent.design != mate)
        self._begin(parent)
        node = regions.node_of[differing[self.rng.integers(len(differing))]]
        most = 0.6 * min(regions.count, LARGEST_REGION)
        size = int(self._between(min(20, most / 2), most)) + 1
        region = self._region(node, int(1.3 * size) + 10)
        taken, design = regions.around(node, size)[0], parent.design.copy()
        design[taken] = mate[taken]
        self.found = Found(design)
        self._anneal([Anneal(region, temperature=0.04, rounds=16)])

    def mutate(self, parent: Found) -> None:
        """Re-anneal small regions in turn. A kick first cuts or opens a pipe, to reroute flow."""
        self._begin(parent, swaps=int(self.rng.random() < 0.3))
        regions, centres = self.context.regions, self.context.everything
        if self.context.is_large and (can_shrink := self._can_shrink()).any():
            centres = centres[can_shrink]
        asked, drawn, anneals = [], [], []
        for centre in centres[self.rng.integers(len(centres), size=MOST_AT_ONCE)].tolist():
            asked.append((regions.node_of.item(centre), int(self._between(12, 50))))
            temperature = self._between(0.03, 0.4)
            drawn.append((temperature, self._kick(centre) if self.rng.random() < 0.15 else NO_KICK))
        supplied = regions.each_with_supply(asked, self._feeders())
        for whole, (temperature, kick) in zip(supplied, drawn, strict=True):
            region = whole[:LARGEST_REGION]
            if kick != NO_KICK and len(region) > 1:
                region = region[region != kick[0]]
            anneals.append(Anneal(region, temperature, 10, kick))
        self._anneal(anneals)

    def polish(self, parent: Found) -> None:
        """Make the best set of one-rank moves in a region, by the model, and repair the rest."""
        self._begin(parent)
        region = self._region(self.rng.choice(self.context.regions.node_of), 40)
        if not self._anneal([Anneal(region, temperature=1.0, rounds=0)]):
            return
        design = pick_moves(self.context.local.last_model(), int(self.rng.integers(1 << 30)))
        if design is not None:
            self.found = Found(design)
            self._anneal([Anneal(region, temperature=0.01, rounds=5)])

    def _kick(self, decision: int) -> tuple[int, int]:
        """To its lowest rank, or from there to any."""
        options, ranks, rank_of = (table[decision] for table in self.option_order)
        is_cut = rank_of[self.found.design[decision]] == 0
        return decision, options[self.rng.integers(ranks) * is_cut]

    def _tree(self, noise: float) -> Ints:
        """The cheapest sizing of a flow tree that is feasible, or near enough to repair."""
        tries = self.context.seeds.draw(self.rng, self.option_order, noise, self.context.is_large)
        if self.most_solves < 2 * len(tries):
            return np.asarray(tries[len(tries) // 2])
        violation = self._solve(tries, _FIRST_LOAD).violation
        near_enough = 0.0 if self.context.is_large else 5.0
        order = np.lexsort(
            (self.context.evaluator.price(tries), np.maximum(violation, near_enough))
        )
        return np.asarray(tries[order[0]])

    def _grow(self, design: Ints, temperature: float, rounds: int) -> None:
        self._begin(Found(design))
        if len(self.loads) > WIDTH:
            if self.rng.random() < 0.7:
                # The first load alone is far cheaper to anneal in, and mostly decides the mains.
                loads, self.loads = self.loads, _FIRST_LOAD
                self._anneal_all(temperature, rounds)
                self.loads, self.found, temperature = loads, Found(self.found.design), 0.05
            rounds //= 4
        self._anneal_all(temperature, rounds)

    def _region(self, node: int, size: int) -> Ints:
        return self.context.regions.with_supply(node, size, self._feeders())[:LARGEST_REGION]

    def _begin(self, start: Found, swaps: int = 0) -> None:
        self.found, design_limits = start, self.context.evaluator.design_limits
        if design_limits.case.max_sizes is not None:
            self.option_order = self.context.local.option_order(
                choose_palette(design_limits, start.design, self.rng, swaps)
            )

    def _anneal_all(self, temperature: float, rounds: int) -> None:
        if not self.context.is_large:
            self._anneal([Anneal(self.context.everything, temperature, rounds)])
            return
        parts = self._parts()
        if len(parts) > 1:
            temperature, rounds = min(temperature, 0.05), max(rounds // len(parts), 10)
        for part in parts:
            if not self._anneal([Anneal(part, temperature, rounds)]):
                return
            if not self.context.evaluator.period:  # whose children repair their own proposals
                self._repair_last(part)

    def _repair_last(self, region: Ints) -> None:
        """Among so many limits a walk often ends with one broken, and all its gains unclaimed."""
        best, last = self.found, self.context.local.last_model().base_design.copy()
        prices = self.context.evaluator.price(np.array([best.design, last]))
        if best.violation == 0 and prices[1] < (1 - _WORTH_REPAIR) * prices[0]:
            self.found = Found(last)
            self._anneal([Anneal(region, temperature=0.01, rounds=3)])
            self.found = min(best, self.found, key=lambda found: found[1:])

    def _parts(self) -> list[Ints]:
        """Most pipes of a large design have the least size, and stay so. Only the rest can save.

        Those are dealt into parts, which are filled up with the least pipes that work hardest.
        """
        context, design = self.context, self.found.design
        can_shrink = self._can_shrink()
        mains, least = np.flatnonzero(can_shrink), np.flatnonzero(~can_shrink)
        flow = np.abs(self._flows()[context.seeds.first_pipes])
        strain = flow**1.5 / np.maximum(context.local.capacity[context.everything, design], 1e-9)
        parts = []
        for some in np.array_split(self.rng.permutation(mains), len(mains) // _MAINS_IN_A_PART + 1):
            hardest = np.argsort(-strain[least] * self.rng.lognormal(0, 0.5, len(least)))
            parts.append(np.union1d(some, least[hardest[: LARGEST_REGION - len(some)]]))
        return parts

    def _can_shrink(self) -> Bools:
        return np.asarray(self.option_order.rank_of[self.context.everything, self.found.design] > 0)

    def _anneal(self, anneals: Sequence[Anneal]) -> bool:
        """Returns whether time and solves lasted."""
        has_few_loads = len(self.loads) <= 1 + _LEAST_GROUPS * WIDTH
        for some in [anneals] if has_few_loads else [[anneal] for anneal in anneals]:
            if not self._can_go_on():
                break
            region = some[0].region
            share = len(region) / len(self.context.everything)
            groups = round(_LEAST_GROUPS + (MOST_GROUPS - _LEAST_GROUPS) * share)
            loads = self.loads if has_few_loads else self._by_urgency(region)
            seed, left = int(self.rng.integers(1 << 62)), self.most_solves - self.solves
            self.found, solves = self.context.local.improve(
                self.found, self.option_order, loads, some, seed, left, groups
            )
            self.solves += solves
        return self._can_go_on()

    def _can_go_on(self) -> bool:
        return self.solves < self.most_solves and not self.context.local.halt[0]

    def _by_urgency(self, region: Ints) -> Ints:
        """A load is urgent if its margin is small, the more so if it acts inside the region."""
        others = self.loads[1:]
        is_near = self.context.regions.touched_by(
            region, self.context.evaluator.superstructure.loads, others
        )
        urgency = np.where(is_near, 0.1, 1.0) * self._margins()
        return np.concatenate([_FIRST_LOAD, others[np.argsort(urgency, kind="stable")]])

    def _margins(self) -> Floats:
        """[load after the first] Of the design as it was when they were first asked for."""
        if self._known_margins is None:
            answers = self._solve(self.found.design[None], self.loads[1:])
            spare = np.minimum(answers.margin, 1e3)
            self._known_margins = np.where(answers.violation > 0, -answers.violation, spare)
        return self._known_margins

    def _feeders(self) -> Feeders:
        if self._known_feeders is None:
            self.solves += 1  # remembered or not, or the count would depend on the threads
            design = self.found.design.astype(np.uint8).tobytes()
            self._known_feeders = self.context.feeders_of(design)
        return self._known_feeders

    def _flows(self, loads: Ints = _FIRST_LOAD) -> Floats:
        """[link] in the first of the loads"""
        return np.asarray(self._solve(self.found.design[None], loads, states=True).flow[0])

    def _solve(self, genes: Ints, loads: Ints, states: bool = False) -> Answers:
        self.solves += len(genes) * len(loads)
        solver = self.context.evaluator.solver
        return solver.solve(genes, loads, tolerance=LOOSE, states=states, alone=True)

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())

"""Runs the search for a front: least-cost searches to seed it, and then NSGA-II."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.evaluation.benefits.objectives import Benefit
from optimizer.evaluation.evaluator import Evaluator
from optimizer.problem.case import Case
from optimizer.problem.limits import IN_LOADS, Limits
from optimizer.problem.splits import kept_whole
from optimizer.search.core.outcome import Outcome, Settings, Stop, Watcher
from optimizer.search.core.state import SavedState, SearchState
from optimizer.search.equipment.race import Race, new_search
from optimizer.search.pareto.archive import hypervolume, thinned
from optimizer.search.pareto.front_evaluator import FrontEvaluator
from optimizer.search.pareto.nsga import Nsga
from optimizer.search.run import Search

_CHEAPEST_SHARE = 0.2  # of the budget, for the cheap end
_RAISED = (0.1, 0.25, 0.45, 0.7)  # of the margin of the largest sizes: where else to seed
_RAISED_SHARE = 0.08  # of the budget, for each of those
_SEEDS = 32  # designs taken from each least-cost search
_FEW = 2000  # loads × links: so little work that every load is a working one from the start
_AUDIT_SHARE = 0.2  # of the solves
_GAIN, _PATIENCE = 1e-4, 50  # stalled: less than this share of hypervolume in these generations
_INNER = "seeding."

Between = Callable[["FrontSearch"], None]


class FrontSearch:
    """Is saved, restored and given designs as `Search` is. Its outcome is the cheapest design."""

    def __init__(
        self, case: Case, settings: Settings, benefit: Benefit, watcher: Watcher | None = None
    ) -> None:
        self.evaluator = Evaluator(case, settings.threads)
        self.state = state = SearchState(self.evaluator, settings, watcher)
        if len(case.loads) * len(case.network.links) <= _FEW:
            state.working = np.arange(len(case.loads))
        self.front_evaluator = FrontEvaluator(state, benefit)
        self.archive, self.nsga = self.front_evaluator.archive, Nsga(self.front_evaluator)
        largest = state.incumbent[None]
        self.nsga.variation.breed(np.random.default_rng(0), largest, largest, 1)  # compiles
        (top,) = self.front_evaluator.objectives.rate(largest).benefit
        raised = _RAISED if benefit == "pressure" and 0 < top < np.inf else ()
        self._margins = [0.0, *(share * top for share in raised)]
        self._seeding: Search | Race | None = None
        self._seeded = self._generation = self._last_gain = self._last_audit = 0
        self._volume = 0.0
        state.started = perf_counter()

    def admit(self, designs: Ints) -> None:
        self.front_evaluator.enter(np.asarray(designs, np.uint8))

    def elite(self, count: int) -> Ints:
        """The designs that best stand for the front, cheapest first."""
        return self.archive.genes(thinned(self.archive.cost, self.archive.benefit, count))

    def save(self) -> SavedState:
        counts = [self._seeded, self._generation, self._last_gain, self._last_audit]
        inner = self._seeding.save() if self._seeding else {}
        return {
            **{name: array.copy() for name, array in self.state.save().items()},
            **self.archive.save(),
            **self.nsga.save(),
            **{_INNER + name: array for name, array in inner.items()},
            "counts": np.array(counts),
            "volume": np.array(self._volume),
        }

    def restore(self, saved: SavedState) -> None:
        self.archive.restore(saved)
        self.nsga.restore(saved)
        self._seeded, self._generation, self._last_gain, self._last_audit = saved["counts"].tolist()
        self._volume = float(saved["volume"])
        if inner := {k.removeprefix(_INNER): v for k, v in saved.items() if k.startswith(_INNER)}:
            self._seeding = self._new_seeding()
            self._seeding.restore(inner)
        self.state.restore(saved)

    def run(self, between: Between | None = None) -> Outcome:
        state, stop = self.state, self._stop()
        try:
            while stop is None:
                if self._seeded < len(self._margins) or not len(self.archive):
                    self._seed(between)
                else:
                    self._evolve()
                state.report()
                stop = self._stop()
                if between:
                    between(self)
        except KeyboardInterrupt:
            stop = "interrupted"
        return state.outcome(stop)

    def _stop(self) -> Stop | None:
        settings = self.state.settings
        if not self._seeded:
            return None
        if settings.is_open_ended:
            is_idle = self._generation - self._last_gain > _PATIENCE
            return "stalled" if is_idle or not len(self.archive) else None
        return self.state.exhausted()

    def _new_seeding(self) -> Search | Race:
        """The next least-cost search. While nothing is feasible, each is a new try at that."""
        case, settings = self.evaluator.case, self.state.settings
        share = _CHEAPEST_SHARE
        if self._seeded and len(self.archive) and self._seeded < len(self._margins):
            share, margin = _RAISED_SHARE, self._margins[self._seeded]
            inward = {x.name: x.side * margin * (x.quantity == "pressure") for x in IN_LOADS}
            limits = [Limits({x: each[x] + inward[x] for x in each}) for each in case.limits]
            case = replace(case, limits=tuple(limits))
        time = settings.time and settings.time * share
        solves = settings.evaluations and max(int(settings.evaluations * share), 1)
        seed = settings.seed + (self._seeded << 20)
        before = perf_counter()
        search = new_search(
            kept_whole(case), replace(settings, seed=seed, time=time, evaluations=solves)
        )
        if not self._seeded:
            self.state.started += perf_counter() - before  # that may have been compiling
        return search

    def _seed(self, between: Between | None) -> None:
        state = self.state
        search = self._seeding = self._seeding or self._new_seeding()
        others = state.evaluations - search.state.evaluations

        def keep_up(_: Search | Race) -> None:
            state.evaluations = others + search.state.evaluations
            inner = search.state
            if not self._seeded and (inner.violation, inner.cost) < (state.violation, state.cost):
                state.incumbent = inner.incumbent
                state.violation, state.cost = inner.violation, inner.cost
                state.history.append(state.progress)
            state.report()
            if between:
                between(self)

        outcome = search.run(keep_up)
        state.evaluations = others + outcome.evaluations
        best = outcome.design.astype(np.uint8)[None]
        self._offer(best)
        self.front_evaluator.work_with(search.state.working)
        # The same sizes, all some steps up, give the rest of the front somewhere to start from.
        top = self.nsga.variation.top
        steps = np.arange(int(top.max()) + 1)[:, None]
        wider = [np.minimum(x, top) for x in (best + steps, np.maximum(best, steps))]
        self.admit(np.concatenate([search.elite(_SEEDS), *wider]))
        self._seeding, self._seeded = None, self._seeded + 1
        if outcome.stop == "interrupted":
            raise KeyboardInterrupt

    def _evolve(self) -> None:
        state, front_evaluator, archive = self.state, self.front_evaluator, self.archive
        rng = np.random.default_rng([state.settings.seed, self._generation])
        self.nsga.step(rng)
        self._generation += 1
        working = len(state.working)
        if state.violation or archive.cost[0] < state.cost - 1e-4:
            self._offer(archive.genes(slice(1)))
        affordable = _AUDIT_SHARE * (state.evaluations - self._last_audit)
        if len(archive) and 0 < front_evaluator.audit_solves <= affordable:
            front_evaluator.audit(rng)
            self._last_audit = state.evaluations
        dearest = 1.1 * archive.cost.max(initial=np.nanmax(self.evaluator.costs, axis=1).sum())
        volume = hypervolume(archive.cost, archive.benefit, dearest, 0.0)
        if has_new_loads := len(state.working) > working:
            self.nsga.restart()
        if has_new_loads or volume > self._volume * (1 + _GAIN):
            self._volume, self._last_gain = volume, self._generation

    def _offer(self, design: Ints) -> None:
        """Make it the cheapest design, if it is that in every load."""
        state, rated = self.state, self.front_evaluator.objectives.rate(design)
        state.evaluations += len(self.evaluator.case.loads)
        if (rated.violation[0], rated.cost[0]) < (state.violation, state.cost):
            state.incumbent = design[0].copy()
            state.violation, state.cost = rated.violation.item(), rated.cost.item()
            state.history.append(state.progress)
        self.front_evaluator.work_with(rated.load)

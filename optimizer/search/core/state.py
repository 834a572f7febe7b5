"""What a search has spent, which loads it watches, and the best design that it has found."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from hydraulics.common.arrays import Floats, Ints, evenly_picked
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.period.judge import PeriodJudge
from optimizer.search.core.outcome import Outcome, Progress, Settings, Stop, Watcher

SavedState = dict[str, np.ndarray]

_LOADS_ADDED_AT_ONCE = 16


class SearchState:
    """A search sees only the working loads. No design becomes the best until it has met all."""

    def __init__(self, evaluator: Evaluator, settings: Settings, watcher: Watcher | None) -> None:
        self.evaluator, self.settings, self.watcher = evaluator, settings, watcher
        self.working: Ints = np.arange(len(evaluator.case.load_names))
        self.incumbent: Ints = (evaluator.option_counts - 1).astype(np.uint8)
        self.runner_up = self.incumbent  # the best before it
        self.violation = self.cost = np.inf
        self.split: Ints | None = None  # the cheapest feasible design with split pipes
        self.split_cost = np.inf
        self.seconds_kept_back = self.evaluations_kept_back = 0.0  # to split the last design
        self.evaluations = 0
        self.is_proved = False
        self.history: list[Progress] = []
        self.started = perf_counter()
        self._check_seconds = 0.0  # that one design took in all the loads

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        """Less the time to check the last design in every load, and then to verify it."""
        budget = self.settings.time
        kept_back = 2 * self._check_seconds + self.seconds_kept_back
        return np.inf if budget is None else budget - self.seconds - kept_back

    @property
    def evaluations_left(self) -> float:
        budget = self.settings.evaluations
        return np.inf if budget is None else budget - self.evaluations - self.evaluations_kept_back

    @property
    def solves_a_design(self) -> int:
        """In the working loads. A period counts as its regular steps."""
        period = self.evaluator.period
        return len(self.working) + (period.regular_steps - 1 if period else 0)

    @property
    def is_split_best(self) -> bool:
        return (0.0, self.split_cost) < (self.violation, self.cost) and self.split is not None

    @property
    def progress(self) -> Progress:
        if self.is_split_best:
            return Progress(self.seconds, self.evaluations, self.split_cost, True)
        return Progress(self.seconds, self.evaluations, self.cost, self.violation == 0)

    def exhausted(self) -> Stop | None:
        if self.is_proved:
            return "proved"
        if self.evaluations_left < 2 * self.solves_a_design:  # too few to make and score a design
            return "evaluations"
        return "time" if self.seconds_left <= 0 else None

    def score(self, genes: Ints) -> tuple[Floats, Floats]:
        """Violation and cost, in the working loads."""
        scores, _ = self.evaluator.score(genes, loads=self.working)
        self.evaluations += len(genes) * self.solves_a_design
        if self.evaluator.period:
            self._confirm(self.evaluator.period, genes, scores.violation, scores.cost)
        return scores.violation, scores.cost

    def _confirm(self, period: PeriodJudge, genes: Ints, violation: Floats, cost: Floats) -> None:
        """Mark down the cheapest designs, until one holds with its demands nudged too."""
        to_beat = self.cost if self.violation == 0 else np.inf
        hopeful = np.flatnonzero((violation == 0) & (cost < to_beat))
        for row in hopeful[np.argsort(cost[hopeful], kind="stable")]:
            violation[row], energy_cost = period.confirm(genes[row])
            cost[row] = self.evaluator.price(genes[[row]])[0] + energy_cost
            self.evaluations += period.regular_steps
            if violation[row] == 0 and cost[row] < to_beat:
                break

    def offer(self, design: Ints, violation: float, cost: float) -> bool:
        """Keep the design if it is the best so far. Returns whether the working loads grew."""
        if (violation, cost) >= (self.violation, self.cost):
            return False
        evaluator, failing = self.evaluator, np.zeros(0, int)
        others = np.setdiff1d(np.arange(len(evaluator.case.loads)), self.working, True)
        if len(others):
            began = perf_counter()
            violations = evaluator.solve(design[None], others)[1][:, 0]
            self._check_seconds = perf_counter() - began
            self.evaluations += len(others)
            violation += violations.sum()
            worst = np.argsort(-violations, kind="stable")[: np.count_nonzero(violations)]
            # The worst few are often one fault seen again and again, so spread the picks.
            failing = others[evenly_picked(worst, _LOADS_ADDED_AT_ONCE)]
            self.working = np.union1d(self.working, failing)
        if (violation, cost) < (self.violation, self.cost):
            self.runner_up, self.incumbent = self.incumbent, design.copy()
            self.violation, self.cost = float(violation), float(cost)
            if not self.is_split_best:
                self.history.append(self.progress)
            self.report()
        return len(failing) > 0

    def offer_split(self, row: Ints, cost: float) -> None:
        """Keep a design that may have split pipes, and is known to be feasible, if it is best."""
        if cost < self.split_cost:
            self.split, self.split_cost = row, cost
            if self.is_split_best:
                self.history.append(self.progress)
                self.report()

    def outcome(self, stop: Stop) -> Outcome:
        """By the search's own scores, which no last solve has verified."""
        outcome = Outcome(
            design=self.incumbent.astype(int),
            cost=float(self.cost),
            feasible=bool(self.violation == 0),
            seed=self.settings.seed,
            evaluations=int(self.evaluations),
            seconds=self.seconds,
            stop=stop,
            history=tuple(self.history),
        )
        return self.with_split(outcome)

    def with_split(self, outcome: Outcome) -> Outcome:
        """The outcome of the designs with one size a pipe, and then the split one if it wins."""
        if self.split is None or (outcome.feasible and outcome.cost <= self.split_cost):
            return outcome
        best = replace(outcome, split=self.split, cost=self.split_cost, feasible=True)
        return replace(best, proved_optimal=self.is_proved)

    def report(self) -> None:
        if self.watcher and self.history:
            self.watcher(self.progress)

    def save(self) -> SavedState:
        history = [(p.seconds, p.evaluations, p.cost, p.feasible) for p in self.history]
        split: SavedState = {}
        if self.split is not None:
            split = {"split": self.split, "split_cost": np.array(self.split_cost)}
        return {
            **split,
            "working": self.working,
            "best": self.incumbent,
            "runner_up": self.runner_up,
            "proved": np.array(self.is_proved),
            "standing": np.array([self.violation, self.cost, self.evaluations, self.seconds]),
            "history": np.array(history, dtype=float).reshape(-1, 4),
        }

    def restore(self, saved: SavedState) -> None:
        self.working, self.incumbent = saved["working"], saved["best"]
        self.runner_up = saved.get("runner_up", self.incumbent)
        self.split, self.split_cost = saved.get("split"), float(saved.get("split_cost", np.inf))
        self.is_proved = bool(saved["proved"])
        self.violation, self.cost, evaluations, seconds = saved["standing"].tolist()
        self.evaluations, self.started = int(evaluations), perf_counter() - seconds
        self.history = [Progress(s, int(e), c, bool(f)) for s, e, c, f in saved["history"].tolist()]

"""One search as plain data, and how it is advanced by a stretch."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.evaluation.benefits.objectives import Benefit
from optimizer.problem.case import Case
from optimizer.search.core.outcome import Outcome, Settings, Watcher
from optimizer.search.core.state import SavedState, SearchState
from optimizer.search.equipment.race import Race, new_search
from optimizer.search.pareto.run import FrontSearch
from optimizer.search.phased.run import PhasedSearch
from optimizer.search.run import Search

_OPEN_ENDED_SOLVES = 2_000_000  # stands in for the budget, to time migrations, if there is none


@dataclass(frozen=True)
class Job:
    case: Case
    settings: Settings
    benefit: Benefit | None = None  # None seeks the least cost alone
    elite: int = 1  # how many designs it hands on
    migrations: tuple[float, ...] = ()  # shares of the budget at which it waits for others' designs
    budgets: tuple[float, ...] = ()  # with the money for each phase, it seeks a plan


@dataclass(frozen=True)
class JobState:
    """How far a job has come. It goes on from here in the same way on any worker."""

    state: SavedState = field(default_factory=dict)
    outcome: Outcome | None = None  # "interrupted" until the search ends
    elite: Ints | None = None  # known at a migration, and at the end
    immigrants: Ints | None = None  # to be admitted before it goes on
    migrations: int = 0  # that it has left
    is_waiting: bool = False

    @property
    def is_finished(self) -> bool:
        return self.outcome is not None and self.outcome.stop != "interrupted"

    @property
    def can_go_on(self) -> bool:
        return not (self.is_finished or self.is_waiting)

    def designs_only(self) -> "JobState":
        """Without the search's own state: one that had not ended starts again from its designs."""
        best = self.outcome.design[None] if self.outcome else None
        known = [each for each in (best, self.elite, self.immigrants) if each is not None]
        designs = np.concatenate(known) if known else None
        return JobState({}, self.outcome, designs if self.is_finished else None, designs)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in mid-generation: the job's state gives a result, but cannot be continued."""

    def __init__(self, job_state: JobState) -> None:
        self.job_state = job_state


class _Pause(Exception):
    pass


def advance(
    job: Job,
    job_state: JobState,
    seconds: float,
    keep: Callable[[JobState], float] | None = None,
    watcher: Watcher | None = None,
) -> JobState:
    """Search until the end or the next migration, or else for about `seconds`.

    With `keep`, the search is not left when that time is up. `keep` gets the state, and says
    how long until it wants the next.
    """
    search = _search(job, job_state, watcher)
    due = perf_counter() + seconds
    migration = job.migrations[job_state.migrations :][:1]

    def now(outcome: Outcome | None = None, is_waiting: bool = False) -> JobState:
        elite = search.elite(job.elite) if outcome or is_waiting else None
        outcome = outcome or search.state.outcome("interrupted")
        return JobState(search.save(), outcome, elite, None, job_state.migrations, is_waiting)

    def between(_: Any) -> None:
        nonlocal due
        if migration and _share_spent(search.state) >= migration[0]:
            raise _Pause(now(is_waiting=True))
        if perf_counter() >= due:
            if keep is None:
                raise _Pause(now())
            due = keep(now()) + perf_counter()

    try:
        outcome = search.run(between)
    except _Pause as pause:
        paused: JobState = pause.args[0]
        return paused
    if outcome.stop == "interrupted":
        raise Interrupted(JobState(outcome=outcome, elite=search.elite(job.elite)))
    return now(outcome)


def with_elite(job: Job, job_state: JobState) -> JobState:
    """For a job that was cut short between its migrations."""
    if job_state.elite is not None or job_state.outcome is None:
        return job_state
    if job.benefit is None:
        return replace(job_state, elite=job_state.outcome.design[None])
    return replace(job_state, elite=_search(job, job_state, None).elite(job.elite))


def _search(
    job: Job, job_state: JobState, watcher: Watcher | None
) -> Search | Race | FrontSearch | PhasedSearch:
    search: Search | Race | FrontSearch | PhasedSearch
    if job.budgets:
        search = PhasedSearch(job.case, job.settings, job.budgets, watcher)
    elif job.benefit:
        search = FrontSearch(job.case, job.settings, job.benefit, watcher)
    else:
        search = new_search(job.case, job.settings, watcher)
    if job_state.state:
        search.restore({name: np.array(array) for name, array in job_state.state.items()})
    if job_state.immigrants is not None and len(job_state.immigrants):
        search.admit(job_state.immigrants)
    return search


def _share_spent(state: SearchState) -> float:
    time, solves = state.settings.time, state.settings.evaluations
    if time is None:
        return state.evaluations / (solves or _OPEN_ENDED_SOLVES)
    return max(state.seconds / time, state.evaluations / (solves or np.inf))

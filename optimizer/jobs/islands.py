"""Runs and their islands: searches of one case that pass their best designs round a ring."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.evaluation.evaluator import Evaluator
from optimizer.jobs.job import Job, JobState
from optimizer.jobs.options import SearchOptions
from optimizer.jobs.runner import Runner
from optimizer.problem.case import Case
from optimizer.search.core.outcome import Outcome

# Late and seldom, so that each island first finds a layout of its own.
_MIGRATIONS = (0.3, 0.45, 0.6, 0.75, 0.9)
_MIGRANTS = 2


def least_cost_jobs(
    case: Case, options: SearchOptions, migrations: tuple[float, ...] = ()
) -> list[Job]:
    migrations = _MIGRATIONS if options.islands > 1 else migrations
    return [Job(case, settings, None, _MIGRANTS, migrations) for settings in options.each_search()]


def from_neighbours(job_states: Sequence[JobState], islands: int) -> list[Ints]:
    """For each job, the elite of the island before it in its run."""
    elites = [job_state.elite for job_state in job_states if job_state.elite is not None]
    if islands == 1:
        return [elite[:0] for elite in elites]
    return [elites[n - n % islands + (n - 1) % islands] for n in range(len(job_states))]


def run_outcomes(
    case: Case, options: SearchOptions, job_states: Sequence[JobState]
) -> list[Outcome]:
    """For each run that began, its best island's outcome, with what all its islands spent."""
    outcomes = []
    for run in range(options.runs):
        islands = job_states[run * options.islands : (run + 1) * options.islands]
        if ends := [each.outcome for each in islands if each.outcome]:
            outcomes.append(
                replace(
                    best_outcome(case, ends, options.settings.threads),
                    seed=options.settings.seed + run,
                    evaluations=sum(end.evaluations for end in ends),
                    seconds=sum(end.seconds for end in ends),
                )
            )
    return outcomes


def best_outcome(case: Case, outcomes: Sequence[Outcome], threads: int | None) -> Outcome:
    """The cheapest that is feasible, or else the least bad."""
    if len(outcomes) == 1 or any(outcome.feasible for outcome in outcomes):
        return min(
            outcomes, key=lambda each: (not each.feasible, each.cost, not each.proved_optimal)
        )
    scores = Evaluator(case, threads=threads).evaluate(np.array([each.design for each in outcomes]))
    return outcomes[int(scores.violation.argmin())]


def search_runs(case: Case, options: SearchOptions) -> tuple[list[Outcome], Runner]:
    runner = Runner(least_cost_jobs(case, options), options, {"command": "optimize"})
    job_states = runner.run(lambda job_states: from_neighbours(job_states, options.islands))
    return run_outcomes(case, options, job_states), runner

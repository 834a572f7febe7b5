"""The front of cost against resilience, or against the pressure margin."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hydraulics.common.errors import InputError, Problem
from hydraulics.common.units import HOUR
from hydraulics.simd.lanes import WIDTH
from optimizer.case.given import CaseLike, FilePath, case_file, case_to_size
from optimizer.evaluation.benefits.objectives import RESOLUTION, Benefit, Objectives
from optimizer.evaluation.evaluator import Evaluator
from optimizer.jobs.islands import best_outcome, from_neighbours, least_cost_jobs
from optimizer.jobs.job import JobState
from optimizer.jobs.options import SearchOptions
from optimizer.jobs.runner import Runner
from optimizer.output.files.interrupts import interrupt_held
from optimizer.problem.case import Case
from optimizer.search.core.outcome import Method, Settings, Watcher
from optimizer.search.pareto.archive import non_dominated, thinned
from optimizer.studies.common.effort import Effort
from optimizer.studies.tradeoff.result import Front, TradeoffResult
from optimizer.studies.tradeoff.split_points import with_split_points

_MOST_POINTS, _FEWEST_POINTS = 1000, 30
_MOST_WORK = 1e8  # links solved to confirm the points in every load: a few seconds
_MOST_ROWS = 600_000  # in all the design files: about 15 MB
_CLOSE_CALL = 1e-4  # a slack so small that only `check`'s own solve may judge it


def tradeoff(
    case: CaseLike,
    against: Benefit = "resilience",
    *,
    points: int | None = None,
    seed: int = 1,
    time: float | None = None,
    evaluations: int | None = None,
    threads: int | None = None,
    runs: int = 1,
    islands: int = 1,
    method: Method = "memetic",
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    progress: Watcher | None = None,
    notify: Callable[[str], None] | None = None,
) -> TradeoffResult:
    """Find the feasible designs that no other design found beats on both cost and a benefit.

    The fronts of all runs and islands are pooled.

    Parameters
    ----------
    case
        A case from `load_case`, or anything that `load_case` takes.
    against
        The benefit: `"resilience"`, or `"pressure"` for the margin.
    points
        The most designs to keep. The default is 30 to 1,000, by the size of the case.
    seed, time, evaluations, threads, runs, islands, method
        As for `optimize`.
    scheduler, checkpoint, resume, progress, notify
        As for `optimize`.

    Returns
    -------
    TradeoffResult
        Its `front` table has a row for each design, cheapest first.
    """
    settings = Settings(seed, time, evaluations, threads, method)
    options = SearchOptions(
        settings, runs, islands, scheduler, checkpoint, resume, progress, notify
    )
    case = case_to_size(case)
    _require_benefit(case, against)
    if points is None:
        affordable = min(_MOST_WORK / len(case.loads), _MOST_ROWS) / len(case.network.links)
        affordable /= case.period.period.duration / HOUR * WIDTH if case.period else 1
        points = int(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS))
    if points < 2:
        raise InputError(Problem(f"points is {points}. Give a whole number from 2."))
    # One more than is wanted, which shows whether there were more.
    jobs = [replace(x, benefit=against, elite=points + 1) for x in least_cost_jobs(case, options)]
    runner = Runner(
        jobs, options, {"command": "tradeoff", "--against": against, "--points": points}
    )
    job_states = runner.run(lambda job_states: from_neighbours(job_states, islands))
    with interrupt_held() as pressed:
        evaluator = Evaluator(case, threads)
        cheapest = best_outcome(
            case, [each.outcome for each in job_states if each.outcome], threads
        )
        front = _confirmed(evaluator, against, job_states, points)
        if case.may_split and len(front.cost) and not runner.interrupted:
            front = with_split_points(evaluator, front, points, settings, pressed.is_set)
        effort = Effort.of(runner, job_states)
        result = TradeoffResult(evaluator, front, cheapest.design, effort, points)
    result.interrupted |= pressed.is_set()
    return result


def _require_benefit(case: Case, against: str) -> None:
    if against not in RESOLUTION:
        raise InputError(Problem(f'against is "{against}". Give "resilience" or "pressure".'))
    if against == "pressure" and not any(np.isfinite(x.min_pressure).any() for x in case.limits):
        message = "there is no minimum pressure to have a margin over. Add `limits.min_pressure`."
        raise InputError(Problem(message, case_file(case)))
    draws = [case.loads.draw_flow, *(snapshot.demand for snapshot in case.loads.snapshots)]
    if against == "resilience" and not any((flows > 0).any() for flows in draws):
        message = "no junction draws water, so resilience has no meaning. Add demands."
        raise InputError(Problem(message, case_file(case)))


def _confirmed(
    evaluator: Evaluator, against: Benefit, job_states: Sequence[JobState], points: int
) -> Front:
    """The pooled fronts, solved tightly in every load."""
    found = [each.elite for each in job_states if each.elite is not None]
    found += [each.outcome.design[None] for each in job_states if each.outcome]
    designs = np.unique(np.concatenate(found).astype(np.uint8), axis=0)
    rated = Objectives(evaluator, against).rate(
        designs[evaluator.price(designs).argsort(stable=True)]
    )
    rated = rated.take(rated.violation == 0)
    rated = rated.take(non_dominated(rated.cost, rated.benefit, RESOLUTION[against]))
    is_thinned = len(rated.cost) > points
    rated = rated.take(thinned(rated.cost, rated.benefit, points))
    scores, findings = evaluator.score_with_findings(rated.genes)
    kept = [
        row
        for row, finding in enumerate(findings)
        if (not evaluator.case.period and (not finding or finding.slack > _CLOSE_CALL))
        or evaluator.verify(rated.genes[row]).feasible
    ]
    genes, cost, benefit, *_ = rated.take(np.array(kept, dtype=int))
    governing = [findings[row] for row in kept]
    return Front(against, genes, cost, benefit, scores.margin[kept], governing, is_thinned)

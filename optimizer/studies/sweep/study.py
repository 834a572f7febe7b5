"""The least cost at each value of a setting."""

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hydraulics.common.arrays import Ints
from hydraulics.common.errors import InputError, Problem
from optimizer.case.given import CaseLike, FilePath
from optimizer.case.reader import CaseSource, load_case
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.jobs.islands import from_neighbours, least_cost_jobs
from optimizer.jobs.job import JobState
from optimizer.jobs.options import SearchOptions
from optimizer.jobs.runner import Runner
from optimizer.output.files.interrupts import interrupt_held
from optimizer.problem.case import Case
from optimizer.search.core.outcome import Method, Settings, Watcher
from optimizer.studies.common.effort import Effort
from optimizer.studies.sweep.grid import load_points
from optimizer.studies.sweep.result import SweepResult
from optimizer.studies.sweep.sharing import Sharing

_MIGRATIONS = (0.7,)  # leaves each point time to build on a design from another


def sweep(
    case: CaseLike,
    vary: Mapping[str, Iterable[Any]],
    *,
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
) -> SweepResult:
    """Find the least cost at each combination of some settings' values.

    Each combination has the whole budget.

    Parameters
    ----------
    case
        A case file or a dict. A loaded case will do only if it is just as its file has it.
    vary
        The values for each dotted key, as in `{"fire.flow": [5, 10, "15 L/s"]}`.
    seed, time, evaluations, threads, runs, islands, method
        As for `optimize`.
    scheduler, checkpoint, resume, progress, notify
        As for `optimize`.

    Returns
    -------
    SweepResult
        The cost and the design at each combination.
    """
    settings = Settings(seed, time, evaluations, threads, method)
    options = SearchOptions(
        settings, runs, islands, scheduler, checkpoint, resume, progress, notify
    )
    points = load_points(_source_of(case), vary)
    sharing, each = Sharing([point.case for point in points], threads), runs * islands

    def found(job_states: Sequence[JobState]) -> list[tuple[int, Ints]]:
        return [(n // each, x.outcome.design) for n, x in enumerate(job_states) if x.outcome]

    def exchange(job_states: Sequence[JobState]) -> list[Ints]:
        immigrants, pool = from_neighbours(job_states, islands), found(job_states)
        for point in range(len(points)):
            if others := [design for design in pool if design[0] != point]:
                best = sharing.best(point, others)[None]
                for job in range(point * each, (point + 1) * each):
                    immigrants[job] = np.concatenate([immigrants[job], best])
        return immigrants

    migrations = _MIGRATIONS if len(points) > 1 else ()
    jobs = [job for point in points for job in least_cost_jobs(point.case, options, migrations)]
    flags = [f"{k}={','.join(dict.fromkeys(x.values[k] for x in points))}" for k in vary]
    runner = Runner(jobs, options, {"command": "sweep", "--vary": " --vary ".join(flags)})
    job_states = runner.run(exchange)
    with interrupt_held() as pressed:
        designs = sharing.settled(found(job_states))
        ends = [(n // each, x.outcome) for n, x in enumerate(job_states) if x.outcome]
        splits = [(point, end.laid) for point, end in ends if end.split is not None]
        designs = {n: sharing.or_split(n, design, splits) for n, design in designs.items()}
        solved = {n: SolvedDesign.of(points[n].case, x, threads) for n, x in designs.items()}
        typed = " ".join(f"--vary {shlex.quote(flag)}" for flag in flags)
        result = SweepResult(points, solved, Effort.of(runner, job_states), typed)
    result.interrupted |= pressed.is_set()
    return result


def _source_of(case: CaseLike) -> CaseSource:
    """Each point is read from the file, so a loaded case must be just what its file says."""
    if not isinstance(case, Case):
        return case
    with suppress(InputError):  # the first file of a case that came from a dict is no case
        if case.files and load_case(case.files[0]).digest == case.digest:
            return case.files[0]
    message = (
        "this case is not as its file has it, and a sweep reads each point from the file. "
        "Give the file's path or the dict, and put any overrides in `vary`, each with one value."
    )
    raise InputError(Problem(message))

"""The best use of a budget, in phases that are chosen together."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from hydraulics.common.arrays import Ints
from hydraulics.common.errors import InputError, Problem, some
from hydraulics.solver.solver import TIGHT
from optimizer.case.given import CaseLike, FilePath, case_file, case_to_size
from optimizer.evaluation.evaluator import Evaluator
from optimizer.jobs.islands import from_neighbours, least_cost_jobs
from optimizer.jobs.options import SearchOptions
from optimizer.jobs.runner import Runner
from optimizer.output.content.wording import money
from optimizer.output.files.interrupts import interrupt_held
from optimizer.problem.case import Case
from optimizer.search.core.outcome import Method, Settings, Watcher
from optimizer.search.phased.programme import ROUNDING, Programme, untouched
from optimizer.studies.common.effort import Effort
from optimizer.studies.phasing.phases import Phase, phases_of
from optimizer.studies.phasing.result import PlanResult

_MOST_PHASES = 30
_MOST_MONEY = 1e15


def plan(
    case: CaseLike,
    budget: float | Iterable[float] | str,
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
) -> PlanResult:
    """Spend each sum in turn, so that as few loads as possible fail, summed over the phases.

    Money left over carries on. No load that passed may fail, and no pipe is worked on twice.

    Parameters
    ----------
    case
        A case from `load_case`, or anything that `load_case` takes. Each of its design rules must
        allow `keep` or `omit`.
    budget
        The money for each phase, or one sum for a single phase.
    seed, time, evaluations, threads, runs, islands, method
        As for `optimize`.
    scheduler, checkpoint, resume, notify
        As for `optimize`.
    progress
        As for `optimize`, but its `cost` is the number of loads failing, summed over the phases.

    Returns
    -------
    PlanResult
        Its `phases` table has a row for each phase, and its `works` one for each site.

    Raises
    ------
    InputError
        If the case or an option is wrong, or if the budget buys nothing.
    """
    settings = Settings(seed, time, evaluations, threads, method)
    options = SearchOptions(
        settings, runs, islands, scheduler, checkpoint, resume, progress, notify
    )
    sums, case = read_budget(budget), case_to_size(case)
    _require_standing(case)
    programme = Programme(Evaluator(case, threads), sums)
    _require_means(programme)
    jobs = [replace(job, budgets=sums) for job in least_cost_jobs(case, options)]
    given = ",".join(f"{each:.12g}" for each in sums)
    runner = Runner(jobs, options, {"command": "plan", "--budget": given})
    job_states = runner.run(lambda job_states: from_neighbours(job_states, islands))
    with interrupt_held() as pressed:
        plans = [x.outcome.design.reshape(2, -1).astype(np.uint8) for x in job_states if x.outcome]
        phases = phases_of(programme, _best(programme, plans))
        notes = list(_notes(programme, phases))
        result = PlanResult(phases, Effort.of(runner, job_states), notes)
    result.interrupted |= pressed.is_set()
    return result


def read_budget(budget: float | Iterable[float] | str) -> tuple[float, ...]:
    """Text is as `--budget` takes it."""
    advice = "Give a sum for each phase, with commas only between them, as in 500000,750000."
    if isinstance(budget, str) and re.search(r",0\d", budget):  # such as the 000 of 500,000
        raise InputError(Problem(f'the budget "{budget}" seems to group its digits. {advice}'))
    parts = budget.split(",") if isinstance(budget, str) else budget
    sums = []
    for part in parts if isinstance(parts, Iterable) else [parts]:
        try:
            value = float(part) if isinstance(part, str | Real) else math.nan
        except ValueError:
            value = math.nan
        if not 0 <= value <= _MOST_MONEY:
            raise InputError(Problem(f'"{part}" in the budget is not a sum of money. {advice}'))
        sums.append(value)
    if not 1 <= len(sums) <= _MOST_PHASES:
        raise InputError(Problem(f"the budget has {len(sums)} phases. Give 1 to {_MOST_PHASES}."))
    return tuple(sums)


def _require_standing(case: Case) -> None:
    if case.equipment:
        message = "a plan chooses among pipes only. Take `equipment` out, or use `optimize`."
        raise InputError(Problem(message, case_file(case)))
    forced = [each for each in case.pipe_decisions if untouched(each) is None]
    if pipes := [pipe for each in forced for pipe in each.pipes]:
        message = (
            f"a plan starts from the network as it stands, but pipes {some(pipes)} must be laid. "
            "Add `keep` to their rule's `actions`, or `omit` if they are not there yet."
        )
        raise InputError(Problem(message, case_file(case)))


def _require_means(programme: Programme) -> None:
    case, total = programme.evaluator.case, programme.budgets[-1]
    if math.isinf(least := programme.cheapest_work()):
        message = "no rule offers any work. Give one `actions` such as [keep, parallel, new]."
        raise InputError(Problem(message, case_file(case)))
    if programme.before.any() and total + ROUNDING < least:
        message = (
            f"a budget of {money(total, case.currency)} buys nothing: the cheapest work on offer "
            f"costs {money(least, case.currency)}{', with its site' * bool(case.site_cost)}. "
            "Give a larger --budget, in the same money as the case's prices."
        )
        raise InputError(Problem(message, case_file(case)))


def _best(programme: Programme, plans: Sequence[Ints]) -> Ints:
    loads = np.arange(len(programme.before))

    def merit(plan: Ints) -> tuple[float, ...]:
        violation = programme.violations(programme.designs(plan), loads, TIGHT)
        return programme.merit(plan, loads, violation)

    return min(plans, key=merit) if len(plans) > 1 else plans[0]


def _notes(programme: Programme, phases: list[Phase]) -> Iterator[str]:
    case, first, last = programme.evaluator.case, phases[0], phases[-1]
    if len(first.failing) and last.solved is first.solved:
        yield (
            f"The budget of {money(last.budget, case.currency)} buys nothing that was found to "
            "help. Give a larger one, more time, or design rules that cover more pipes."
        )
    elif len(first.failing) and len(last.failing) == len(first.failing):
        yield "The budget lessens the shortfall, but no load was found that it can cure."
    if case.may_split:
        yield "A plan lays one size in each pipe: `split` was not used."

"""Find the least-cost design of a case, or check a given one."""

from dataclasses import replace
from math import isclose, isnan
from os import PathLike
from pathlib import Path
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.arrays import Ints
from hydraulics.errors import InputError, Problem, some
from optimizer.case.design_file import design_as_it_stands, read_design
from optimizer.case.load import load_case
from optimizer.case.model import Case
from optimizer.evaluation.evaluator import Evaluator
from optimizer.results.interrupts import interrupt_held
from optimizer.results.result import Result
from optimizer.results.runs import Runs
from optimizer.results.solved import SolvedDesign
from optimizer.search.outcome import Method, Outcome, Progress, Settings, Watcher

FilePath = str | PathLike[str]


def optimize(
    case: Case | FilePath,
    *,
    seed: int = 1,
    time: float | None = None,
    evaluations: int | None = None,
    threads: int | None = None,
    runs: int = 1,
    method: Method = "memetic",
    progress: Watcher | None = None,
) -> Result:
    """The cheapest design found that keeps every limit in every load, or else the least bad.

    Each of the `runs` has the whole budget, and the next seed. With neither `time` (seconds) nor
    `evaluations` (network solves), a run stops when it stalls. Ctrl-C gives the best so far.
    """
    settings = Settings(seed, time, evaluations, threads, method)
    if runs < 1:
        raise InputError(Problem(f"runs is {runs}. Give a whole number from 1."))
    case = _loaded(case)
    if not case.decisions:
        message = (
            "no pipe is to be sized. Add `catalogues` and `design` to the case (`pipesize init "
            "NETWORK.inp` writes one), or use `check` for the network as it stands."
        )
        raise InputError(Problem(message, _file(case)))
    outcomes, interrupted = _search_each_seed(case, settings, runs, progress)
    with interrupt_held() as pressed:
        best = _best(case, outcomes, threads)
        searches = Runs(settings, tuple(outcomes), best, interrupted)
        result = Result(SolvedDesign.of(case, best.design, threads), runs=searches)
    result.interrupted |= pressed.is_set()
    return result


def check(
    case: Case | FilePath, design: FilePath | ArrayLike | None = None, *, threads: int | None = None
) -> Result:
    """Price a design and verify it in every load.

    `design` is a design file, or one integer for each decision. None is the network as it stands.
    """
    Settings(threads=threads)
    case = _loaded(case)
    file, priced, notes = None, True, []
    if isinstance(design, str | PathLike):
        file = Path(design).absolute()
        chosen = read_design(case, Path(design))
    elif design is not None:
        chosen = _as_design(case, design)
    elif (standing := _as_it_stands(case)) is not None:
        chosen = standing
    else:
        _require_sizes(case)
        priced = not case.decisions
        if case.taper or case.max_sizes:
            notes.append("`taper` and `max_sizes` were not checked: no pipe is from a catalogue.")
        case, chosen = replace(case, decisions=(), taper=False, max_sizes=None), np.zeros(0, int)
    started = perf_counter()
    solved = SolvedDesign.of(case, chosen, threads)
    seconds = round(perf_counter() - started, 3)
    return Result(solved, seconds=seconds, design_file=file, priced=priced, notes=notes)


def _loaded(case: Case | FilePath) -> Case:
    return case if isinstance(case, Case) else load_case(Path(case))


def _file(case: Case) -> str:
    return case.files[0].name if case.files else ""


def _search_each_seed(
    case: Case, settings: Settings, runs: int, progress: Watcher | None
) -> tuple[list[Outcome], bool]:
    """The outcomes, and whether Ctrl-C cut them short. Progress counts on across the runs."""
    from optimizer.search.run import search

    outcomes: list[Outcome] = []

    def watch(now: Progress) -> None:
        so_far: list[Progress | Outcome] = [now, *outcomes]
        best = min(so_far, key=lambda each: (not each.feasible, each.cost))
        seconds = now.seconds + sum(outcome.seconds for outcome in outcomes)
        evaluations = now.evaluations + sum(outcome.evaluations for outcome in outcomes)
        if progress:
            progress(Progress(seconds, evaluations, best.cost, best.feasible))

    try:
        for seed in range(settings.seed, settings.seed + runs):
            outcomes.append(search(case, replace(settings, seed=seed), watch))
            if outcomes[-1].stop == "interrupted":
                return outcomes, True
    except KeyboardInterrupt:
        if not outcomes:
            raise
        return outcomes, True
    return outcomes, False


def _best(case: Case, outcomes: list[Outcome], threads: int | None) -> Outcome:
    if len(outcomes) == 1 or any(outcome.feasible for outcome in outcomes):
        return min(outcomes, key=lambda each: (not each.feasible, each.cost))
    scores = Evaluator(case, threads=threads).evaluate(np.array([each.design for each in outcomes]))
    return outcomes[int(scores.violation.argmin())]


def _as_design(case: Case, values: ArrayLike) -> Ints:
    design, count = np.asarray(values), len(case.decisions)
    if design.shape != (count,) or (count and design.dtype.kind not in "iu"):
        message = (
            f"the design has shape {design.shape} and type {design.dtype}. Give a design file, or "
            f"{count} integers, one for each decision."
        )
        raise InputError(Problem(message))
    problems = [
        Problem(f'pipe "{each.pipes[0]}" has option {value}. Give 0 to {len(each.options) - 1}.')
        for each, value in zip(case.decisions, design, strict=True)
        if not 0 <= value < len(each.options)
    ]
    if problems:
        raise InputError(*problems)
    return design.astype(int)


def _as_it_stands(case: Case) -> Ints | None:
    """An old pipe is no catalogue pipe, whatever its bore, if that would have another roughness."""
    design = design_as_it_stands(case)
    if design is None:
        return None
    for decision, value in zip(case.decisions, design, strict=True):
        size = decision.options[value].size
        if size and size.roughness is not None:
            pipes = (case.network.pipes[case.network.link_index[pipe]] for pipe in decision.pipes)
            if not all(isnan(x.roughness) or isclose(x.roughness, size.roughness) for x in pipes):
                return None
    return design


def _require_sizes(case: Case) -> None:
    for what, value in (("diameter", "bore"), ("roughness", "roughness")):
        if bare := [pipe.id for pipe in case.network.pipes if isnan(getattr(pipe, value))]:
            message = (
                f"the network cannot be checked as it stands: there is no {what} for pipe "
                f"{some(bare)}. Give a design with --design FILE, or find one with `optimize`."
            )
            raise InputError(Problem(message, _file(case)))

"""Plain designs to measure a result against."""

from dataclasses import dataclass, replace

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.case.design_file import design_as_it_stands
from optimizer.design.analysis.solved import SolvedDesign, size_label
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.period.audit import failure_in_period
from optimizer.problem.case import Case

_WORK = 10_000_000  # solves × pipes, for a first try of one baseline
_LOADS_TO_WEED_IN = 8


@dataclass(frozen=True)
class Baseline:
    key: str
    description: str
    cost: float | None = None  # None where there is no such design: the description says why
    feasible: bool = False
    margin: float = np.nan
    loads: int = 0  # how many it was tried in


def baselines(solved: SolvedDesign) -> list[Baseline]:
    if not solved.case.decisions:
        return []
    found = [_single_size(solved)]
    if (standing := design_as_it_stands(solved.case)) is not None:
        found.append(_tried(solved, "as_it_stands", "the sizes as they stand", standing))
    elif (standing := design_as_it_stands(loose := solved.case.pipe_by_pipe())) is not None:
        other = replace(solved, evaluator=Evaluator(loose, solved.evaluator.solver.workers.threads))
        found.append(_tried(other, "as_it_stands", "the sizes as they stand", standing))
    suffix = ", with this equipment" * bool(solved.case.installed)
    return [replace(each, description=each.description + suffix) for each in found]


def _tried(solved: SolvedDesign, key: str, description: str, design: Ints) -> Baseline:
    """It is feasible only if it holds in every load. The result's tightest loads go first."""
    verdict, count = solved.verdict, len(solved.case.loads)
    if np.array_equal(design, verdict.design):
        return Baseline(key, description, verdict.cost, verdict.feasible, verdict.margin, count)
    loads = solved.key_loads(max(_LOADS_TO_WEED_IN, _WORK // len(solved.case.network.pipes)))
    scores, _ = solved.evaluator.score_with_findings(design[None], np.sort(loads), trace=False)
    tried = len(loads)
    if tried < count and scores.feasible[0]:
        scores, tried = solved.evaluator.evaluate(design[None]), count
    cost, margin = float(scores.cost[0]), float(scores.margin[0])
    holds = bool(scores.feasible[0])
    if holds and (judge := solved.evaluator.period):
        holds = failure_in_period(judge, design) is None
    return Baseline(key, description, cost, holds, margin, tried)


def _single_size(solved: SolvedDesign) -> Baseline:
    """Sizes are weeded out in a few loads, cheaply, and those left are tried from the cheapest."""
    case, key = solved.case, "single_size"
    designs = _uniform_designs(case)
    if not len(designs):
        return Baseline(key, "no one size is offered for every pipe")
    scores, _ = solved.evaluator.score_with_findings(
        designs, np.sort(solved.key_loads(_LOADS_TO_WEED_IN)), trace=False
    )
    for row in np.argsort(scores.cost, kind="stable"):
        if scores.feasible[row]:
            label = size_label(case, case.pipe_decisions[0].options[designs[row, 0]])
            if (baseline := _tried(solved, key, f"{label} throughout", designs[row])).feasible:
                return baseline
    return Baseline(key, "no single size keeps every limit")


def _uniform_designs(case: Case) -> Ints:
    """[bore, decision]: each bore that every decision can lay, as a new pipe or else as a twin."""
    shared = {id(each.options): each.options for each in case.pipe_decisions}  # within a rule
    offers = {}
    for key, options in shared.items():
        ranked = sorted(enumerate(options), key=lambda x: (x[1].action == "new", -x[1].cost))
        offers[key] = {option.size.bore: index for index, option in ranked if option.size}
    bores = sorted(set.intersection(*map(set, offers.values())))
    rows = {key: [offer[bore] for bore in bores] for key, offer in offers.items()}
    return np.array([rows[id(each.options)] for each in case.pipe_decisions], dtype=int).T.copy()

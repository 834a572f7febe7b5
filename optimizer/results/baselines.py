"""Plain designs to measure a result against."""

from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Ints
from optimizer.case.design_file import design_as_it_stands
from optimizer.case.model import Case
from optimizer.evaluation.verdict import Verdict
from optimizer.results.solved import SolvedDesign, size_label

_WORK = 1_000_000_000  # solves × pipes, for proving a single size in every load
_NEAREST_LOADS = 32


@dataclass(frozen=True)
class Baseline:
    key: str
    description: str
    cost: float | None = None  # None where there is no such design: the description says why
    feasible: bool = False
    margin: float = np.nan

    @classmethod
    def of(cls, key: str, description: str, verdict: Verdict) -> "Baseline":
        return cls(key, description, verdict.cost, verdict.feasible, verdict.margin)


def baselines(solved: SolvedDesign) -> list[Baseline]:
    if not solved.case.decisions:
        return []
    standing = design_as_it_stands(solved.case)
    if standing is None:
        return [_single_size(solved)]
    verdict = _verdict(solved, standing)
    return [_single_size(solved), Baseline.of("as_it_stands", "the sizes as they stand", verdict)]


def _verdict(solved: SolvedDesign, design: Ints) -> Verdict:
    same = np.array_equal(design, solved.verdict.design)
    return solved.verdict if same else solved.evaluator.verify(design)


def _single_size(solved: SolvedDesign) -> Baseline:
    """Sizes are weeded out in a few loads, cheaply, and the cheapest left is verified in all."""
    case, key = solved.case, "single_size"
    designs = _uniform_designs(case)
    if not len(designs):
        return Baseline(key, "no one size is offered for every pipe")
    loads = solved.key_loads(_NEAREST_LOADS)
    for _ in range(max(1, _WORK // (len(case.loads) * len(case.network.pipes)))):
        scores, _findings = solved.evaluator.screen(designs, np.array(loads))
        designs = designs[scores.feasible][np.argsort(scores.cost[scores.feasible], kind="stable")]
        if not len(designs):
            return Baseline(key, "no single size keeps every limit")
        verdict = _verdict(solved, designs[0])
        if verdict.feasible:
            label = size_label(case, case.decisions[0].options[designs[0, 0]])
            return Baseline.of(key, f"{label} throughout", verdict)
        loads = sorted({*loads, int(verdict.load_violation.argmax())})
        designs = designs[1:]
        if not len(designs):
            return Baseline(key, "no single size keeps every limit")
    return Baseline(key, "the cheapest single size was not found: there are too many loads to try")


def _uniform_designs(case: Case) -> Ints:
    """[bore, decision]: each bore that every decision can lay, as a new pipe or else as a twin."""
    offers = []
    for decision in case.decisions:
        ranked = sorted(
            enumerate(decision.options), key=lambda x: (x[1].action == "new", -x[1].cost)
        )
        offers.append({option.size.bore: index for index, option in ranked if option.size})
    bores = sorted(set(offers[0]).intersection(*offers))
    return np.array([[offer[bore] for offer in offers] for bore in bores], dtype=int)

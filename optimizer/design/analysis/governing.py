"""Whether the tightest limit governs a design, or is only the nearest of limits that are far."""

import numpy as np

from hydraulics.simd.lanes import WIDTH
from optimizer.design.analysis.margins.effort import WORK, runs_within
from optimizer.design.analysis.solved import SolvedDesign, each_taken
from optimizer.evaluation.period.audit import failure_in_period
from optimizer.evaluation.verdict import Finding

_NEAR = 0.02  # of the bound
_NEAR_PRESSURE = 0.1  # m
_MOST_STEPS = 256


def is_reached(finding: Finding) -> bool:
    """Whether the limit is broken, or as good as met."""
    if finding.kind.element == "tank":  # a share of a level would depend on where the floor is
        return not finding.slack > _NEAR_PRESSURE
    least = _NEAR_PRESSURE if finding.kind.quantity == "pressure" else 0.0
    return not finding.slack > max(_NEAR * abs(finding.bound), least)


def governs(solved: SolvedDesign, searched: bool) -> bool:
    """Sizes come in steps, so a limit with room may yet have kept a search from a smaller one."""
    verdict, decisions = solved.verdict, solved.case.pipe_decisions
    if (tightest := verdict.governing) is None:
        return False
    if not verdict.feasible or is_reached(tightest):
        return True
    steps = [
        (gene, option)
        for gene, value in enumerate(verdict.design.tolist() if searched else ())
        if (option := decisions[gene].neighbour(value, down=True)) is not None
    ][:_MOST_STEPS]
    loads = np.array([solved.governing_load])
    if solved.case.period and (solved.is_period(loads[0]) or solved.case.period.present_value):
        steps = steps[: max(runs_within(solved, WORK), 1) * WIDTH]
    if not steps:
        return False
    designs = each_taken(verdict.design, steps)
    scores, findings = solved.evaluator.score_with_findings(designs, loads, trace=False)

    def breaks_it(finding: Finding | None) -> bool:
        return bool(finding and finding.limit == tightest.limit and finding.slack < 0)

    if any(map(breaks_it, findings)):
        return True
    if (judge := solved.evaluator.period) is None:
        return False
    failing = np.flatnonzero(~scores.feasible)
    traced = failing[np.argsort(scores.violation[failing])][: max(runs_within(solved, WORK), 1)]
    return any(breaks_it(failure_in_period(judge, designs[row])) for row in traced)

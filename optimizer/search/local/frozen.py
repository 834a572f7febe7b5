"""A design's run through the period, boiled down to a few steps that can stand for it."""

from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.simulator import LASTED, QUICK, UNSETTLED_STEP, PeriodAnswers, Steps
from optimizer.evaluation.period.judge import EXACT, IN_A_SEARCH, NUDGES, PeriodJudge, nudged

_NEAR = 3.0  # m of slack, under which a place helps to pick the critical steps
_MOST_CRITICAL = 8


class FrozenRun(NamedTuple):
    """The run of the first lane. Its steps keep the heads of the sources alone, and no flows."""

    design: Ints
    factor: float  # on demand
    steps: Steps
    lifted: Floats  # [step, pump] the energy's price for each metre of lift, in a second
    critical: Ints  # the steps that come nearest to the limits, the most telling first
    node_slack: Floats  # [junction] the least of the run
    violation: float  # in the worst of the lanes
    energy_cost: float
    worst_nudge: int
    solves: int

    @property
    def is_usable(self) -> bool:
        return len(self.steps.time) > 0


def freeze(judge: PeriodJudge, design: Ints, nudge: int = 1) -> FrozenRun:
    """Run a design with all the `NUDGES`, and keep the steps of that one."""
    run, answers = _freeze(judge, design, nudge, QUICK)
    if (answers.ending == UNSETTLED_STEP).any():
        again = _freeze(judge, design, nudge, 10 * EXACT)[0]
        return again._replace(solves=run.solves + again.solves)
    return run


def _freeze(
    judge: PeriodJudge, design: Ints, nudge: int, tolerance: float
) -> tuple[FrozenRun, PeriodAnswers]:
    simulator, table = judge.simulator, judge.table
    network = simulator.network
    junctions, factors = len(network.junctions), np.roll(NUDGES, -nudge)
    given = nudged(design[None], IN_A_SEARCH, factors)
    slices, answers = simulator.trace(*given, tolerance=tolerance)
    start, end = network.ends[len(network.pipes) :][: len(network.pumps)].T
    kept, lifted, least, at, done = [], [], np.full(junctions, np.inf), np.zeros(junctions, int), 0
    for steps in slices:
        lift = np.abs(steps.head[:, end] - steps.head[:, start])
        lifted.append(steps.power * steps.price / np.maximum(lift, 1.0))
        kept.append(
            steps._replace(head=steps.head[:, junctions:].copy(), flow=steps.flow[:, :0].copy())
        )
        if len(steps.time):
            slack = table.slacks(design, judge.load, steps)
            rows = slack.argmin(axis=0)
            slack = slack[rows, np.arange(len(rows))]
            at = np.where(slack < least, done + rows, at) if done else rows
            least, done = np.minimum(slack, least) if done else slack, done + len(steps.time)
    votes = (
        np.bincount(at, (least < least.min() + _NEAR) / (least - least.min() + 0.05) ** 0.5)
        if np.isfinite(least.min())
        else np.ones(1)
    )
    votes[at[least.argmin()]] += votes.max()
    critical = np.argsort(-votes, kind="stable")[: min(np.count_nonzero(votes), _MOST_CRITICAL)]
    nominal, worst = (WIDTH - nudge) % WIDTH, int(answers.violation.argmax())
    has_lasted = answers.ending[nominal] == LASTED
    run = FrozenRun(
        design.copy(),
        float(factors[0]),
        Steps.joined(kept),
        np.concatenate(lifted),
        critical,
        least[:junctions],
        float(answers.violation[worst]),
        float(judge.present_cost(answers)[nominal]) if has_lasted else 0.0,
        nudge if 2 * answers.violation[0] >= answers.violation[worst] else (worst + nudge) % WIDTH,
        int(answers.steps[0]),
    )
    return run, answers


def typical_steps(steps: Steps, first: int) -> tuple[Ints, Ints]:
    """Up to a block of steps that differ most, and which of them is most like each step."""
    traits = np.hstack([steps.inflow, steps.power])
    traits = traits / np.maximum(np.abs(traits).max(axis=0, initial=0.0), 1e-9)
    traits = np.hstack([traits, steps.inflow == 0]).astype(np.float32)
    picked, nearest = [first], np.zeros(len(traits), int)
    distance = np.square(traits - traits[picked[0]]).sum(axis=1)
    while len(picked) < WIDTH and distance.max() > 0:
        picked.append(int(distance.argmax()))
        other = np.square(traits - traits[picked[-1]]).sum(axis=1)
        nearest[other < distance] = len(picked) - 1
        np.minimum(distance, other, out=distance)
    return np.array(picked), nearest

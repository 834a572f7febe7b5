"""One design's run through the period, kept as a few columns for each step."""

from collections.abc import Callable, Iterator

import numpy as np

from hydraulics.common.arrays import Ints
from hydraulics.common.units import HOUR
from hydraulics.model.network import Network
from hydraulics.solver.simulator import PeriodAnswers, Steps
from optimizer.evaluation.period.judge import EXACT, IN_A_VERDICT, NUDGES, PeriodJudge, nudged
from optimizer.evaluation.verdict import PeriodRecord


def customers(network: Network) -> Ints:
    """The junctions with a demand, or all if none has one."""
    draws = np.array([j.has_demand for j in network.junctions])
    return np.flatnonzero(draws if draws.any() else ~draws)


def trace_run(
    judge: PeriodJudge, design: Ints, nudge: int = 0
) -> tuple[Iterator[Steps], PeriodAnswers]:
    """The steps with that one of the `NUDGES`, while the other lanes run the rest."""
    given = nudged(design[None], IN_A_VERDICT, np.roll(NUDGES, -nudge))
    return judge.simulator.trace(*given, tolerance=EXACT)


def record_run(
    judge: PeriodJudge,
    design: Ints,
    nudge: int = 0,
    take: Callable[[Steps], None] | None = None,
) -> PeriodRecord:
    """Follow the run with that one of the `NUDGES`. `take` gets each slice of its steps."""
    simulator, table = judge.simulator, judge.table
    network, links = simulator.network, table.solver.system.devices.link
    slices, answers = trace_run(judge, design, nudge)
    served = customers(network)
    pumps = len(network.pipes) + np.arange(len(network.pumps))
    columns: list[tuple[np.ndarray, ...]] = []
    switches, last = np.zeros(len(network.links) + 1, int), np.zeros((0, len(links)))
    worst_step, least = None, np.inf
    for steps in slices:
        pressure = steps.head[:, served] - network.elevation[served]
        slack = table.slacks(design, judge.load, steps).min(axis=1)
        kept = steps.time / HOUR, steps.head[:, simulator.tank_nodes], steps.flow[:, pumps]
        lowest = pressure.min(axis=1), served[pressure.argmin(axis=1)]
        columns.append((*kept, steps.power, steps.price, *lowest, slack))
        if not len(steps.time):
            continue
        position = np.concatenate([last, steps.position])
        switches[links] += (position[1:] != position[:-1]).sum(axis=0)
        last = position[-1:]
        if worst_step is None or slack.min() < least:
            worst_step = simulator.snapshot(steps, int(slack.argmin()), NUDGES[nudge])
            least = slack.min()
        if take:
            take(steps)
    hour, head, flow, power, price, low, junction, slack = map(
        np.concatenate, zip(*columns, strict=True)
    )
    return PeriodRecord(
        hour, head, flow, power, price, low, junction, slack, switches[:-1], worst_step, answers
    )

"""A recorded run once more, for the few whole steps that results show."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.model.loads import CLOSED
from hydraulics.model.reach import VACUUM
from hydraulics.solver.simulator import Steps
from optimizer.evaluation.period.judge import PeriodJudge
from optimizer.evaluation.period.record import trace_run


@dataclass(frozen=True)
class Replay:
    """Over the superstructure's links. A step is known by its place in the record."""

    kept: dict[int, Steps]  # each of one row
    lowest: Floats  # [junction] pressure
    lowest_step: Ints  # [junction]
    most_flow: Floats  # [link] in either direction
    is_ever_open: Bools  # [link]
    first_dry: int | None  # the first step at which a demand is cut off, which is kept too


def numbered_steps(judge: PeriodJudge, design: Ints) -> Iterator[tuple[Ints, Steps]]:
    """The steps that `record_run` saw, in slices, with their places."""
    done = 0
    for steps in trace_run(judge, design)[0]:
        if count := len(steps.time):
            yield np.arange(done, done + count), steps
        done += count


def replay(judge: PeriodJudge, design: Ints, wanted: Iterable[int]) -> Replay:
    network, links = judge.simulator.network, judge.table.solver.system.devices.link
    wanted, first_dry = set(wanted), None
    kept: dict[int, Steps] = {}
    lowest = np.full(len(network.junctions), np.inf)
    lowest_step, most_flow = np.zeros(len(lowest), int), np.zeros(len(network.links))
    is_open = np.append(judge.table.solver.loads[judge.load].status != CLOSED, False)
    is_open[links] = False
    for places, steps in numbered_steps(judge, design):
        pressure = steps.head[:, : len(lowest)] - network.elevation
        least = pressure.min(axis=0)
        lowest_step = np.where(least < lowest, places[pressure.argmin(axis=0)], lowest_step)
        lowest = np.minimum(lowest, least)
        most_flow = np.maximum(most_flow, np.abs(steps.flow).max(axis=0))
        is_open[links] |= (steps.mode != CLOSED).any(axis=0)
        if first_dry is None and (least < VACUUM).any():
            first_dry = int(places[(pressure < VACUUM).any(axis=1).argmax()])
            wanted.add(first_dry)
        kept |= {n: steps.take(np.array([n - places[0]])) for n in wanted & set(places.tolist())}
    return Replay(kept, lowest, lowest_step, most_flow, is_open[:-1], first_dry)

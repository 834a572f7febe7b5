"""How a run stands against the limits that only a period has."""

import numpy as np

from hydraulics.common.units import HOUR
from hydraulics.model.period import chattering, tanks_of
from hydraulics.solver.simulator import CHATTERED, LASTED
from optimizer.evaluation.period.judge import PeriodJudge
from optimizer.evaluation.period.record import PeriodRecord
from optimizer.evaluation.verdict import Finding

_ON_A_MARK = 0.005  # m: steps end on whole seconds


def tank_findings(judge: PeriodJudge, record: PeriodRecord) -> list[Finding]:
    """Each tank's reserve and refill, as levels above its floor."""
    period, hour, found = judge.period, record.hour, []
    late = np.flatnonzero(2 * hour * HOUR >= period.period.duration - 1e-3)
    for index, tank in enumerate(tanks_of(judge.simulator.network).values() if len(hour) else ()):
        head, floor = record.tank_head[:, index], tank.floor or 0.0
        steps = {"reserve": head.argmin()}
        if record.answers.ending[0] == LASTED:
            steps["refill"] = late[head[late].argmax()]
        for name, step in steps.items():
            if np.isfinite(bound := getattr(period, name)[index]):
                numbers = head[step] - floor, bound - floor, head[step] - bound
                value, level, slack = map(float, numbers)
                found.append(
                    Finding(name, tank.id, judge.load, value, level, slack, float(hour[step]))
                )
    return found


def is_preset(judge: PeriodJudge, record: PeriodRecord, finding: Finding) -> bool:
    """Whether the tank turns where a control, a rule or its own top makes it, or at the start.

    No size moves such a level, so it says nothing of what holds a design back.
    """
    network, step = judge.simulator.network, record.step_at(finding.hour or 0.0)
    tanks = list(tanks_of(network).values())
    index = [tank.id for tank in tanks].index(finding.id)
    marks = [x.value for x in network.controls if x.node == finding.id] + [tanks[index].top]
    for rule in network.operation.rules:
        tests = (x for x in rule.conditions if (x.quantity, x.id) == ("head", finding.id))
        marks += [mark for each in tests for mark in (each.low, each.high)]
    heads = record.tank_head[max(step - 1, 0) : step + 1, index]
    low, high = heads.min() - _ON_A_MARK, heads.max() + _ON_A_MARK
    return step == 0 or any(mark is not None and low <= mark <= high for mark in marks)


def breakdown(judge: PeriodJudge, record: PeriodRecord) -> list[Finding]:
    """Why the run ended early, if it did."""
    if (ending := record.answers.ending[0]) == LASTED:
        return []
    hour = float(record.hour[-1]) if len(record.hour) else 0.0
    unsolved = Finding("convergence", "", judge.load, np.nan, np.nan, -np.inf, hour)
    if ending != CHATTERED:
        return [unsolved]
    links, switches = judge.simulator.network.links, record.switches
    return [
        Finding("chatter", links[link].id, judge.load, switches[link], np.nan, -np.inf, hour)
        for link in chattering(switches)
    ] or [unsolved]

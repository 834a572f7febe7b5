"""The network as it stands, solved in a case's loads."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.model.equipment import not_yet_built
from hydraulics.model.loads import CLOSED, OPEN, Loads, Snapshot
from hydraulics.model.network import Network
from hydraulics.model.reach import VACUUM, fed, joined
from hydraulics.solver.simulator import LASTED, Simulator, Steps
from hydraulics.solver.solver import Answers, Solver
from hydraulics.solver.static import StaticHeads
from optimizer.case.build.scenarios.critical_links import critical_links
from optimizer.problem.case import Case
from optimizer.problem.limits import IN_LOADS
from optimizer.problem.scenarios.period import NUDGE

EASED = tuple(kind for kind in IN_LOADS if not kind.laid_only)  # today, nothing is laid
_VALUES_AT_ONCE = 400_000
_NO_GENES = np.zeros((1, 0), np.uint8)
_PERIOD_TOLERANCE = 1e-5  # m

# For each kind of limit, [state, junction or pipe]. NaN where the place is not there, or only
# new links supply it, and throughout a state that has no solution.
Values = dict[str, Floats]


class PresentStates(NamedTuple):
    """A slice of the distinct states. Each stands for one or more of the case's loads."""

    loads: list[Ints]  # [state]
    values: Values
    is_solved: Bools  # [state]
    nudged: Values | None = None  # in a period: the worst with its demands nudged either way


class PresentNetwork:
    """The case's network less some links, and less the draws that only those supply."""

    def __init__(self, case: Case, without: tuple[int, ...]) -> None:
        self.case = case
        is_there = ~np.isin(np.arange(len(case.network.links)), without)
        is_joined = np.append(joined(case.network, is_there), [True] * len(case.network.sources))
        self._is_there = is_there & is_joined[case.network.ends].all(axis=1)
        self._is_joined = is_joined[: len(case.network.junctions)]
        self._absent = absent = np.flatnonzero(~self._is_there).tolist()
        self.network = not_yet_built(case.network, absent)
        self.snapshots = tuple(each.without(*absent) for each in case.loads.snapshots)
        loads = Loads.of(*self.snapshots)
        self.solver = Solver(self.network, loads)
        self._area = np.array([np.pi / 4 * pipe.bore**2 for pipe in self.network.pipes])
        self._length = np.array([pipe.length for pipe in self.network.pipes])

    def states(self, loads: Ints) -> Iterator[PresentStates]:
        """The loads of a state have the same limits, and so do the states of a slice."""
        case = self.case
        if case.period and case.period.load in loads:
            yield self._through_time()
            loads = loads[loads != case.period.load]
        kinds = case.loads.snapshot[loads].astype(np.int64) * len(case.limits)
        for group in _groups(kinds + case.load_limits[loads], loads):
            whole = case.loads.snapshots[case.loads.snapshot[group[0]]]
            state = whole.without(*self._absent)
            closed = case.loads.closed[group]
            cuts = np.full(len(group), -1)
            if (closed >= 0).any():
                supplied = replace(state, demand=state.demand * fed(self.network, state))
                cuts = np.where(critical_links(self.network, supplied)[closed], closed, -1)
            for some in _groups(cuts, np.arange(len(group))):
                cut = int(cuts[some[0]])
                yield from self._steady(whole.without(cut) if cut >= 0 else whole, group[some])

    def static_pressure(self) -> Floats:
        """[junction]"""
        head = StaticHeads(self.network, self.snapshots, {}).of(_NO_GENES)[0]
        return np.where(self._is_joined & np.isfinite(head), head - self.network.elevation, np.nan)

    def _counted(self, whole: Snapshot, state: Snapshot) -> Bools:
        """[junction] Whether it is there today. One that nothing feeds, even then, still is."""
        return self._is_joined & (fed(self.network, state) | ~fed(self.case.network, whole))

    def _steady(self, whole: Snapshot, loads: Ints) -> Iterator[PresentStates]:
        given, state = self.case.loads, whole.without(*self._absent)
        counts = self._counted(whole, state)
        state = replace(state, demand=state.demand * counts)
        nodes = np.where(
            np.append(counts, False)[given.draw_node[loads]], given.draw_node[loads], -1
        )
        flows = np.where(nodes >= 0, given.draw_flow[loads], 0.0)
        closed = np.where(
            np.append(self._is_there, False)[given.closed[loads]], given.closed[loads], -1
        )
        _, first, distinct = np.unique(
            np.column_stack([closed, nodes, flows]), axis=0, return_index=True, return_inverse=True
        )
        members = _groups(distinct.ravel(), loads)
        self.solver.set_loads(
            Loads((state,), np.zeros(len(first), int), nodes[first], flows[first], closed[first])
        )
        at_once = max(_VALUES_AT_ONCE // len(self.network.links), 16)
        for start in range(0, len(first), at_once):
            rows = np.arange(start, min(start + at_once, len(first)))
            answers = self.solver.solve(loads=rows)
            values = self._measure(answers, counts)
            for each in values.values():
                each[~answers.converged] = np.nan
            yield PresentStates(members[start : start + at_once], values, answers.converged)

    def _through_time(self) -> PresentStates:
        """Each place's worst step. A step in which some demand is cut off sets no standard."""
        period = self.case.period
        assert period is not None
        start = self.snapshots[self.case.loads.snapshot[period.load]]
        whole = _at_its_most_open(self.case.network, self.case.loads[period.load])
        counts = self._counted(whole, _at_its_most_open(self.network, start))
        junctions = zip(self.network.junctions, counts, strict=True)
        network = replace(
            self.network,
            junctions=tuple(x if has else replace(x, demands=()) for x, has in junctions),
        )
        start = replace(start, demand=start.demand * counts)
        simulator = Simulator(Solver(network, Loads.of(start), through_time=True), period.period)
        runs = [self._run(simulator, factor, counts) for factor in (1, 1 - NUDGE, 1 + NUDGE)]
        nudged = _worst([values for values, _ in runs])
        return PresentStates([np.array([period.load])], runs[0][0], np.array([runs[0][1]]), nudged)

    def _run(self, simulator: Simulator, factor: float, counts: Bools) -> tuple[Values, bool]:
        slices, answers = simulator.trace(_NO_GENES, factor, tolerance=_PERIOD_TOLERANCE)
        found, is_whole = [], True
        for steps in slices:
            values = self._measure(steps, counts)
            is_supplied = ~(values["min_pressure"] < VACUUM).any(axis=1)
            is_whole &= bool(is_supplied.all())
            found.append(_worst([{name: each[is_supplied] for name, each in values.items()}]))
        return _worst(found), is_whole and answers.ending[0] == LASTED

    def _measure(self, answers: Answers | Steps, counts: Bools) -> Values:
        network, count = self.network, len(self.network.pipes)
        ends, flow = network.ends[:count], np.abs(answers.flow[:, :count])
        is_wet = np.append(counts, [True] * len(network.sources))[ends].all(axis=1)
        in_pipes = np.where(is_wet & self._is_there[:count], 1.0, np.nan)
        fall = np.abs(answers.head[:, ends[:, 0]] - answers.head[:, ends[:, 1]])
        measured: dict[str | None, Floats] = {
            "pressure": answers.head[:, : len(counts)]
            - np.where(counts, network.elevation, np.nan),
            "velocity": flow * (in_pipes / self._area),
            "gradient": fall * (flow > 0) * (in_pipes / self._length),
        }
        return {kind.name: measured[kind.quantity] for kind in EASED}


def _groups(keys: Ints, members: Ints) -> list[Ints]:
    """The members that share each key, in the order of the keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(members[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def _worst(slices: list[Values]) -> Values:
    """One state, with the worst value at each place."""
    return {
        kind.name: (np.fmin if kind.side > 0 else np.fmax).reduce(
            np.vstack([each[kind.name] for each in slices]), keepdims=True, initial=np.nan
        )
        for kind in EASED
    }


def _at_its_most_open(network: Network, start: Snapshot) -> Snapshot:
    """With every link open that may open during a period, and water in every tank."""
    actions = [x for rule in network.operation.rules for x in (*rule.then, *rule.otherwise)]
    names = [each.link for each in actions] + [each.link for each in network.controls]
    names += [pump.id for pump in network.pumps if pump.pattern]
    may_open = np.isin(np.arange(len(network.links)), [network.link_index[x] for x in names])
    status = np.where(may_open & (start.status == CLOSED), OPEN, start.status)
    return replace(start, status=status, empty=())

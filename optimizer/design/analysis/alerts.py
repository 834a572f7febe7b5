"""What must be read beside a verdict: what EPANET would warn of, and tanks that drain."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.common.errors import some
from hydraulics.model.loads import CLOSED, Loads
from hydraulics.model.reach import VACUUM
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.simulator import Simulator, Steps
from hydraulics.solver.solver import Answers, Solver
from hydraulics.solver.symptoms import (
    Machines,
    Symptom,
    SymptomKind,
    after_controls,
    has_machines_to_watch,
    late_starts,
    link_symptoms,
    source_outflows,
    unserved,
)
from optimizer.design.analysis.draining import Drain, DrainingTanks
from optimizer.design.analysis.forbidden import forbidden
from optimizer.design.analysis.period.causes import at_hours
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.evaluation.period.replay import numbered_steps
from optimizer.output.content.wording import counted, quantity
from optimizer.problem.case import Case

_VALUES_AT_ONCE = 2_000_000
_IN_EXPORT = "in design.inp, at that file's own demands and settings"
_Said = dict[tuple[str, str], str]  # texts, by the kind of trouble and the element that has it
_TEXTS: dict[SymptomKind, str] = {
    "cannot_lift": 'Pump "{id}" cannot deliver the head {where}: it faces a lift of {value}, its '
    "curve gives {bound} at most, and no water passes.",
    "stalled": 'Pump "{id}" is taken as shut {where}: it has a constant power and nowhere to send '
    "water. EPANET may give other heads. Give it a curve.",
    "started": 'Pump "{id}" is started by a control on a pressure {where}, and gives {value}. '
    "EPANET may leave it shut, because it has a constant power. Give it a curve.",
    "before_curve": 'Pump "{id}" runs below the first point of its curve {where}: {value} against '
    "{bound}. Its head there is a guess, and EPANET may not balance. Extend the curve to no flow.",
    "past_curve": 'Pump "{id}" exceeds its maximum flow {where}: {value}, and its curve ends at '
    "{bound}. Its head there is a guess.",
    "short": 'Flow control valve "{id}" cannot deliver its flow {where}: it passes {value}, and '
    "is set to {bound}.",
}


@dataclass
class _Worst:
    """One symptom of one link, in the load where it is furthest from its bound."""

    value: float
    bound: float
    load: int
    loads: int = 0  # how many show it


class _Watch:
    """Gathers the symptoms of one design, a slice of a solver's loads at a time.

    Or else of a period's steps, each of which then counts as a load.
    """

    def __init__(self, solver: Solver) -> None:
        self.network, self.loads = network, loads = solver.network, solver.loads
        self.links: dict[tuple[int, SymptomKind], _Worst] = {}
        self.lowest = np.full(len(network.junctions), np.inf)  # of the pressures that fail a demand
        self.lowest_load = np.zeros(len(network.junctions), int)
        self.unserved_loads = 0
        self._machines = machines = slice(len(network.pipes), None)
        self._devices = np.flatnonzero(solver.system.devices.link >= len(network.pipes))
        self._status = np.array([each.status[machines] for each in loads.snapshots])
        self._setting = np.array([each.setting[machines] for each in loads.snapshots])
        links = np.arange(len(network.pipes), len(network.links))
        self._isolated = np.array([np.isin(links, each.isolated) for each in loads.snapshots])
        self._demand = np.array([each.demand for each in loads.snapshots])

    def take(self, loads: Ints, answers: Answers) -> None:
        self._take_links(loads, answers)
        self._take_junctions(
            loads, answers.head, answers.converged, lambda x: self._demands(loads[x])
        )

    def take_steps(self, places: Ints, steps: Steps, simulator: Simulator) -> None:
        own, flow = self._devices, steps.flow[:, self._machines]
        given = Machines(flow, steps.mode[:, own], steps.status[:, own], steps.setting[:, own])
        machines = after_controls(self.network, steps.head, given)
        is_solved = np.ones(len(places), bool)
        self._note(link_symptoms(self.network, steps.head, machines), places, is_solved)
        junctions = simulator.solver.graph.place[: len(self.lowest)]
        self._take_junctions(
            places, steps.head, is_solved, lambda x: simulator.demands(steps.time[x])[:, junctions]
        )

    def _take_links(self, loads: Ints, answers: Answers) -> None:
        network, moment = self.network, self.loads.snapshot[loads]
        flow, mode = answers.flow[:, self._machines], answers.mode[:, self._devices]
        given = Machines(flow, mode, self._status[moment], self._setting[moment])
        out = self.loads.closed[loads, None] == np.arange(len(network.pipes), len(network.links))
        machines = after_controls(network, answers.head, given)
        machines.status[out | self._isolated[moment]] = CLOSED
        symptoms = *link_symptoms(network, answers.head, machines), *late_starts(network, given)
        self._note(symptoms, loads, answers.converged)

    def _note(self, symptoms: Iterable[Symptom], loads: Ints, is_solved: Bools) -> None:
        for each in symptoms:
            if not len(rows := np.flatnonzero(each.shows & is_solved)):
                continue
            row = rows[np.abs(each.value - each.bound)[rows].argmax()]
            found = _Worst(float(each.value[row]), float(each.bound[row]), int(loads[row]))
            worst = self.links.setdefault((each.link, each.kind), found)
            if abs(found.value - found.bound) > abs(worst.value - worst.bound):
                worst.value, worst.bound, worst.load = found.value, found.bound, found.load
            worst.loads += len(rows)

    def _take_junctions(
        self, loads: Ints, head: Floats, is_solved: Bools, demands: Callable[[Ints], Floats]
    ) -> None:
        """`demands` gives those of some rows."""
        network = self.network
        if not len(rows := np.flatnonzero(unserved(network, head, is_solved[:, None]).any(axis=1))):
            return
        loads, head = loads[rows], head[rows]
        fails = unserved(network, head, demands(rows) > 0)
        if fails.any():
            pressure = np.where(fails, head[:, : fails.shape[1]] - network.elevation, np.inf)
            is_lower = pressure.min(axis=0) < self.lowest
            self.lowest_load[is_lower] = loads[pressure.argmin(axis=0)[is_lower]]
            self.lowest = np.minimum(self.lowest, pressure.min(axis=0))
            self.unserved_loads += int(fails.any(axis=1).sum())

    def _demands(self, loads: Ints) -> Floats:
        demand = self._demand[self.loads.snapshot[loads]]
        nodes, flows = self.loads.draw_node[loads], self.loads.draw_flow[loads]
        np.add.at(demand, (np.nonzero(nodes >= 0)[0], nodes[nodes >= 0]), flows[nodes >= 0])
        return demand


def _solved_slices(solver: Solver, design: Ints, loads: Ints) -> Iterator[tuple[Ints, Answers]]:
    at_once = max(_VALUES_AT_ONCE // len(solver.network.links), 64)
    for first in range(0, len(loads), at_once):
        part = loads[first : first + at_once]
        yield part, solver.solve(design[None].astype(np.uint8), part)


def alerts(solved: SolvedDesign, exported: bool = False) -> list[str]:
    """`exported` says that design.inp is written, whose own state may be none of the loads."""
    return list(_alerts(solved, DrainingTanks(solved.case), exported).values())


def alerts_of_points(points: Iterable[tuple[str, SolvedDesign]], drains: bool = True) -> list[str]:
    """For the labelled designs of a study. Each trouble is told once, at the first that has it.

    `drains` is false where the designs' cases are steady parts of one that has a period.
    """
    found: dict[tuple[str, str], tuple[str, list[str]]] = {}
    tanks = None
    for label, solved in points:
        tanks = tanks if tanks and tanks.case is solved.case else DrainingTanks(solved.case)
        tanks.watched = tanks.watched if drains else []
        for subject, text in _alerts(solved, tanks, exported=False).items():
            found.setdefault(subject, (text, []))[1].append(label)
    return [
        f"At {first}{f' (and likewise at {some(rest, 4)})' if rest else ''}: {text}"
        for text, (first, *rest) in found.values()
    ]


def may_alert(case: Case) -> bool:
    """Whether a design that keeps every limit could still have anything said of it."""
    is_held = not case.relief and all((x.min_pressure >= 0).all() for x in case.limits)
    has_inflow = any((each.demand < 0).any() for each in case.loads.snapshots)
    return _needs_every_load(DrainingTanks(case)) or has_inflow or not is_held


def _alerts(solved: SolvedDesign, tanks: DrainingTanks, exported: bool) -> _Said:
    case, solver, design = solved.case, solved.evaluator.solver, solved.verdict.design
    watch = _Watch(solver)
    drains: dict[int, Drain] = {}
    tried = np.ones(len(case.loads), bool) if _needs_every_load(tanks) else _may_be_negative(solved)
    in_time = _Watch(solver)
    if judge := solved.evaluator.period:
        tried[judge.load] = False
        for places, steps in numbered_steps(judge, design):
            in_time.take_steps(places, steps, judge.simulator)
    for loads, answers in _solved_slices(solver, design, np.flatnonzero(tried)):
        watch.take(loads, answers)
        if tanks.watched:
            outflows = source_outflows(solver.network, answers.flow)
            for tank, drain in tanks.drains(loads[answers.converged], outflows[answers.converged]):
                drains[tank] = min(drain, drains.get(tank, drain))
    said = {("cut off", ""): starved} if (starved := _starved(solved, watch)) else {}
    said |= {(text.partition(" at ")[0], ""): text for text in forbidden(solved)}
    for tank in sorted(drains, key=drains.__getitem__):
        said["drains", case.network.sources[tank].id] = tanks.text(tank, drains[tank])
    said |= _through_time(solved, in_time) | _texts(solved, watch)
    return said | (_of_export(solved, watch, in_time) if exported else {})


def _through_time(solved: SolvedDesign, watch: _Watch) -> _Said:
    if (period := solved.case.period) is None or (record := solved.verdict.period) is None:
        return {}
    load = f'in load "{solved.case.load_name(period.load)}"'
    said = _texts(solved, watch, lambda step, count: load + at_hours(record.hour[step], count))
    return {(f"period {kind}", name): text for (kind, name), text in said.items()}


def _needs_every_load(tanks: DrainingTanks) -> bool:
    network = tanks.case.network
    return has_machines_to_watch(network) or bool(network.pressure_driven or tanks.watched)


def _may_be_negative(solved: SolvedDesign) -> Bools:
    """[load] Whether the verdict leaves room for it. Most cases then need no second solve."""
    case, verdict = solved.case, solved.verdict
    if case.relief:
        return np.ones(len(case.loads), bool)
    least = np.array([limits.min_pressure for limits in case.limits])
    # Where all loads share a limit, the verdict holds the lowest pressure of all.
    is_clear = (least == least[0]).all(axis=0) & (verdict.min_pressure.value >= 0)
    draws = np.any([each.demand > 0 for each in case.loads.snapshots], axis=0)
    draws[case.loads.draw_node[case.loads.draw_node >= 0]] = True
    floor = least[:, draws & ~is_clear].min(axis=1, initial=np.inf)
    return np.asarray(np.minimum(verdict.load_margin, 0) < -floor[case.load_limits])


def _starved(solved: SolvedDesign, watch: _Watch) -> str:
    """Demand that is cut off, where no failure says so."""
    if solved.verdict.feasible:
        lowest = [int(watch.lowest_load[watch.lowest.argmin()])] if watch.unserved_loads else []
        for load in (0, *lowest):
            if starved := solved.starvation(load):
                return f"In {solved.in_load(load)}, {starved}."
    return ""


def _of_export(solved: SolvedDesign, *known: _Watch) -> _Said:
    solver = solved.evaluator.solver
    own = snapshot(solver.network)
    for load in () if solved.case.period else solver.loads.snapshots:
        if all(np.array_equal(value, getattr(load, name)) for name, value in vars(own).items()):
            return {}
    solver = Solver(solver.network, Loads.of(own), solved.evaluator.superstructure.choices)
    [(loads, answers)] = _solved_slices(solver, solved.verdict.design, np.zeros(1, int))
    if not answers.converged[0]:
        return {("unbalanced", ""): f"The network does not balance {_IN_EXPORT}."}
    watch = _Watch(solver)
    watch.take(loads, answers)
    for each in known:
        watch.links = {key: worst for key, worst in watch.links.items() if key not in each.links}
        watch.lowest[np.isfinite(each.lowest)] = np.inf
    return {
        (f"exported {kind}", name): x
        for (kind, name), x in _texts(solved, watch, lambda *_: _IN_EXPORT).items()
    }


def _texts(
    solved: SolvedDesign, watch: _Watch, place: Callable[[int, int], str] | None = None
) -> _Said:
    said: _Said = {}
    units, network = solved.case.units, watch.network

    def where(load: int, count: int) -> str:
        others = f" (and {counted(count - 1, 'other load')})" if count > 1 else ""
        return place(load, count) if place else f'in load "{solved.case.load_name(load)}"{others}'

    for (link, kind), worst in sorted(watch.links.items()):
        value, bound = (
            quantity(units, "length" if kind == "cannot_lift" else "flow", each)
            for each in (worst.value, worst.bound)
        )
        said[kind, network.links[link].id] = _TEXTS[kind].format(
            id=network.links[link].id,
            where=where(worst.load, worst.loads),
            value=value,
            bound=bound,
        )
    if count := int(np.isfinite(watch.lowest).sum()):
        nodes = np.argsort(watch.lowest, kind="stable")[:count]
        lowest, ids = watch.lowest[nodes[0]], some((network.junctions[n].id for n in nodes), 6)
        at = f"at {counted(count, 'node')} with a demand or a hydrant ({ids})"
        when = where(int(watch.lowest_load[nodes[0]]), watch.unserved_loads)
        if network.pressure_driven:
            text = f"No water is delivered {at} {when}: it is cut off, or the pressure is too low."
        else:
            depth = f", down to {quantity(units, 'pressure', lowest)}," if lowest > VACUUM else ""
            text = (
                f"The pressure is negative{depth} {at} {when}. That water would not be delivered "
                "in full."
            )
        said["unserved", ""] = text
    return said

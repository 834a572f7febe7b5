"""What `no_worse` did for a design: the limits that it eased, and those that it just did not."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.errors import some
from hydraulics.solver.constants import LEEWAY
from hydraulics.solver.simulator import Steps
from hydraulics.solver.solver import Answers
from optimizer.case.build.no_worse.present import PresentNetwork
from optimizer.design.analysis.margins.effort import runs_within
from optimizer.design.analysis.solved import SolvedDesign, each_taken
from optimizer.evaluation.period.record import record_run
from optimizer.output.content.notices import Notice, Rank
from optimizer.output.content.table import Table
from optimizer.output.content.wording import counted, money, quantity
from optimizer.problem.case import Case
from optimizer.problem.limits import KINDS, Limits
from optimizer.problem.no_worse import Waiver

_BARELY = 1.0  # m: what counts as a narrow pass, where there is no allowance to go by
_MOST_LOADS, _MOST_CONFIRMED = 16, 8
_WORK = 20_000_000  # solves × pipes
_COLUMNS = ("limit", "id", "load", "required", "present", "designed", "allowed", "unit")


def waiver_table(solved: SolvedDesign) -> Table:
    """Each eased limit, in the load where it is eased most."""
    case = solved.case
    waivers = case.no_worse.waivers if case.no_worse else ()
    rows = []
    for waiver, designed in zip(waivers, _designed(solved, waivers), strict=True):
        kind = KINDS[waiver.limit]
        places = case.network.pipes if kind.element == "pipe" else case.network.junctions
        load = None if waiver.load is None else case.load_name(waiver.load)
        assert kind.quantity
        numbers = np.array([waiver.required, waiver.present, designed, waiver.allowed])
        numbers = case.units.from_si(kind.quantity, numbers).round(6)
        cells = kind.name, places[waiver.place].id, load, *numbers, case.units.label(kind.quantity)
        rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    return Table.of_records("waivers", dict.fromkeys(_COLUMNS, ""), rows)


def _designed(solved: SolvedDesign, waivers: tuple[Waiver, ...]) -> Floats:
    """[waiver] In a period, the worst step. Of a pipe, its twin and its pieces, the worst."""
    evaluator, network, design = solved.evaluator, solved.case.network, solved.verdict.design
    table, genes = evaluator.limit_table, design[None].astype(np.uint8)
    names = np.array(["min_pressure" if x.limit == "vacuum" else x.limit for x in waivers])
    places = np.array([each.place for each in waivers], int)
    load_of = np.array([-1 if each.load is None else each.load for each in waivers], int)
    designed = np.full(len(waivers), np.nan)
    designed[load_of < 0] = solved.verdict.static_pressure[places[load_of < 0]]
    owner = np.arange(len(network.pipes))
    for joint in solved.case.joints:
        owner[network.link_index[joint.piece]] = network.link_index[joint.pipe]
    owner = owner[evaluator.superstructure.original]
    others = np.flatnonzero(owner != np.arange(len(owner)))

    def take(loads: Ints, answers: Answers | Steps) -> None:
        by_limit = table.values(genes, loads, answers)
        if isinstance(answers, Answers):
            loads = np.where(answers.converged, loads, -2)
        for name in set(names[load_of >= 0].tolist()):
            values, worse = by_limit[name], np.fmin if KINDS[name].side > 0 else np.fmax
            if KINDS[name].element == "pipe":
                worse.at(values.T, owner[others], values.T[others])
            rows, at = np.nonzero((loads[:, None] == load_of) & (names == name))
            worse.at(designed, at, values[rows, places[at]])

    steady = np.unique(load_of[load_of >= 0])
    if (judge := evaluator.period) and judge.load in steady:
        steady = steady[steady != judge.load]
        record_run(judge, genes[0], take=lambda x: take(np.full(len(x.time), judge.load), x))
    for first in range(0, len(steady), table.pairs_at_once):
        loads = steady[first : first + table.pairs_at_once]
        take(loads, evaluator.solver.solve(genes, loads))
    return designed


class _NarrowPass(NamedTuple):
    load: int
    slack: float  # today


def waiver_notes(solved: SolvedDesign) -> list[str]:
    return [*_excused_emergencies(solved.case), *_borderline(solved)]


def _excused_emergencies(case: Case) -> list[str]:
    """A fire that fails today passes under `no_worse`, which is easy to miss."""
    if not (case.no_worse and (relief := case.relief)):
        return []
    named = [load for each in case.scenarios if each.is_named for load in each.loads]
    at_rest = {relief.row[load] for load in named}
    eased = [relief.slot[relief.start[row] : relief.start[row + 1]] for row in at_rest]
    rows = np.flatnonzero(np.diff(relief.start))
    is_own = ~np.isin(relief.slot, np.concatenate([[0], *eased]))
    rows = rows[np.logical_or.reduceat(is_own, relief.start[rows])]
    if not len(loads := np.flatnonzero(np.isin(relief.row, rows))):
        return []
    names = some(map(case.load_name, loads[:4].tolist()), 4) + " and more" * (len(loads) > 4)
    text = (
        f"`no_worse` excuses {counted(len(loads), 'load')} ({names}) in which a fire or an outage "
        "breaks a limit today. The design need not cure them: see waivers.csv."
    )
    return [Notice(text, Rank.INPUT)]


def _borderline(solved: SolvedDesign) -> list[str]:
    """Of the junctions that only just pass today, those that the design pays for or fails at."""
    case, verdict = solved.case, solved.verdict
    if case.no_worse is None or not case.decisions:
        return []
    reach = case.no_worse.allowance or _BARELY
    if not (narrow := _narrow_passes(solved, reach)):
        return []
    if verdict.feasible:
        drivers, effect = _cost_drivers(solved, narrow, reach)
    else:
        drivers = [key for each in verdict.failures if (key := (each.limit, each.id)) in narrow]
        effect = "The design fails there."
    if not drivers:
        return []
    names, first = list(dict.fromkeys(name for _, name in drivers)), narrow[drivers[0]]
    text = (
        f'Node "{names[0]}" keeps its {KINDS[drivers[0][0]].prose} today by only '
        f'{quantity(case.units, "pressure", first.slack)} in load "{case.load_name(first.load)}", '
        "so `no_worse` does not ease it."
    )
    if others := names[1:]:
        text += f" The same goes for {counted(len(others), 'other node')} ({some(others)})."
    widest = case.units.from_si("pressure", max(narrow[key].slack for key in drivers))
    borderline = f"`borderline: {np.floor(10 * widest + 1) / 10:g} {case.units.pressure}`"
    keys = borderline if case.no_worse.allowance else f"an `allowance` and {borderline}"
    return [Notice(f"{text} {effect} If a small fall is acceptable, give {keys}.", Rank.DESIGN)]


def _narrow_passes(solved: SolvedDesign, reach: float) -> dict[tuple[str, str], _NarrowPass]:
    """By limit and junction: what is within reach of its limit today, and so is in the design."""
    case = solved.case.original
    assert case.no_worse is not None
    junctions = case.network.junctions
    worst = {name: solved.verdict.worst[name] for name in ("min_pressure", "max_pressure")}
    slack, load = (
        np.array([getattr(each, column)[: len(junctions)] for each in worst.values()])
        for column in ("slack", "load")
    )
    tightest = load[slack < reach][np.argsort(slack[slack < reach], kind="stable")]
    if not (loads := list(dict.fromkeys(tightest.tolist()))[:_MOST_LOADS]):
        return {}
    found = {}
    for states in PresentNetwork(case, case.no_worse.without).states(np.array(loads)):
        for state, members in enumerate(states.loads):
            stated = case.limits[case.load_limits[members[0]]]
            for row, name in enumerate(worst):
                today = KINDS[name].side * (states.values[name][state] - stated[name])
                is_narrow = (today >= (case.no_worse.borderline or -LEEWAY)) & (today < reach)
                is_narrow &= np.isin(load[row], members) & (slack[row] < reach)
                for node in np.flatnonzero(is_narrow).tolist():
                    passing = _NarrowPass(int(load[row, node]), max(float(today[node]), 0.0))
                    found[name, junctions[node].id] = passing
    return found


def _cost_drivers(
    solved: SolvedDesign, narrow: dict[tuple[str, str], _NarrowPass], reach: float
) -> tuple[list[tuple[str, str]], str]:
    """Those that alone stand in the way of one size down in some pipe, and a sentence on it."""
    case, evaluator, design = solved.case, solved.evaluator, solved.verdict.design
    loads = np.unique([each.load for each in narrow.values()])
    steps = [
        (evaluator.costs[gene, option] - evaluator.costs[gene, value], gene, option)
        for gene, (decision, value) in enumerate(zip(case.pipe_decisions, design, strict=True))
        if (option := decision.neighbour(int(value), down=True)) is not None
    ]
    solves = len(loads) + (evaluator.period.regular_steps if evaluator.period else 0)
    steps = sorted(x for x in steps if x[0] < 0)[: _WORK // (solves * len(case.network.pipes)) + 1]
    designs = each_taken(design, [step[1:] for step in steps])
    limits = [Limits({name: x.copy() for name, x in each.items()}) for each in case.limits]
    for (name, node), passing in narrow.items():
        for each in limits:
            each[name][case.network.node_index[node]] -= KINDS[name].side * (reach - passing.slack)
    lenient = evaluator.in_loads(replace(case, limits=tuple(limits)))
    rows = np.flatnonzero(lenient.score(designs, loads=loads)[0].feasible)
    rows = rows[~evaluator.score(designs[rows], loads=loads)[0].feasible]
    if evaluator.period and evaluator.period.load in loads:  # a finding takes a run of its own
        rows = rows[: 1 + runs_within(solved, _WORK * _MOST_CONFIRMED)]
    findings = evaluator.score_with_findings(designs[rows], loads)[1]
    blocked = [
        (row, (finding.limit, finding.id))
        for row, finding in zip(rows.tolist(), findings, strict=True)
        if finding and (finding.limit, finding.id) in narrow
    ][:_MOST_CONFIRMED]
    confirmed = lenient.evaluate(designs[[row for row, _ in blocked]])
    kept = np.flatnonzero(confirmed.feasible & (confirmed.cost < solved.verdict.cost)).tolist()
    if not kept:
        return [], ""
    pipes = some(case.pipe_decisions[steps[blocked[at][0]][1]].pipes[0] for at in kept)
    saving = money(solved.verdict.cost - confirmed.cost[kept].min(), case.currency)
    which, most = ("pipe", "") if len(kept) == 1 else ("any one of pipes", "up to ")
    effect = (
        f"That drives the cost: nothing else forbids one size down in {which} {pipes}, which "
        f"would save {most}{saving}, and a new search may save more."
    )
    return [blocked[at][1] for at in kept], effect

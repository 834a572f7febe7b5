"""Describes a network's patterns, tanks, controls, rules and tariffs in the kernel's terms."""

from collections.abc import Mapping, Sequence
from math import nan
from typing import Any, get_args

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.units import FOOT
from hydraulics.kernel import timetable as codes
from hydraulics.kernel.devices import FORWARD
from hydraulics.kernel.timetable import Controls, Patterns, Pumps, RuleTable, Tanks, Timetable
from hydraulics.model.loads import CLOSED, STATUS_CODES
from hydraulics.model.network import Control, Network, Point, Source, Valve
from hydraulics.model.operation import OF_LINKS, LinkAction, Quantity
from hydraulics.model.period import most_steps, step_lengths, tanks_of, tariffs
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.device_table import WATER_WEIGHT, control_setting, ways
from hydraulics.solver.solver import Solver

_FAR = 1e4  # m: a cylinder's curve runs on, since a control's level may lie outside the tank
# EPANET's tolerance on a setting is 0.001 in its own units: feet, and cubic feet a second.
_SETTING_UNITS = {"prv": FOOT, "psv": FOOT, "pbv": FOOT, "fcv": FOOT**3}


def tabulate_period(
    solver: Solver, network: Network, load: int, reserve: Floats, refill: Floats
) -> Timetable:
    """`network` is the solver's, with the period applied. The limits are heads, by tank."""
    operation, junctions = network.operation, len(network.junctions)
    pattern_of = {name: index for index, name in enumerate([None, *network.patterns])}
    device_of = {network.links[d.link].id: n for n, d in enumerate(solver.listed) if d.link >= 0}
    tank_of = {tank.id: index for index, tank in enumerate(tanks_of(network).values())}
    place = solver.graph.place
    sources = [junctions + source for source in tanks_of(network)]
    start, links = (
        snapshot(network).without(*solver.loads[load].isolated),
        solver.system.devices.link,
    )
    # In EPANET a closed pump has a speed of 0, which controls and rules compare with their own.
    pumps = slice(len(network.pipes), len(network.pipes) + len(network.pumps))
    start.setting[pumps][start.status[pumps] == CLOSED] = 0.0
    return Timetable(
        load=load,
        start_status=np.append(start.status, -1)[links],
        start_setting=np.append(start.setting, 0.0)[links],
        start_way=ways(network, solver.listed, start),
        duration=operation.duration,
        hydraulic_step=step_lengths(network)[0],
        report_step=max(operation.report_step, 1),
        start_clock=network.start_clock,
        most_steps=most_steps(network),
        patterns=_patterns(network, place, pattern_of),
        tanks=_tanks(solver, network, sources, start.isolated, reserve, refill),
        controls=_controls(network, device_of, tank_of),
        rules=_rules(network, place, device_of, tank_of),
        pumps=_pumps(network, pattern_of),
    )


def _firsts(groups: Sequence[Sequence[Any]]) -> Ints:
    return np.cumsum([0, *map(len, groups)])


def _columns(curves: Sequence[Sequence[Point]]) -> Floats:
    return np.array([point for curve in curves for point in curve]).reshape(-1, 2).T


def _patterns(network: Network, place: Ints, pattern_of: Mapping[str | None, int]) -> Patterns:
    factors = [(1.0,), *(each or (1.0,) for each in network.patterns.values())]
    demands = sorted(
        (pattern_of[demand.pattern], place[node], demand.flow * network.demand_multiplier)
        for node, junction in enumerate(network.junctions)
        for demand in junction.demands
        if demand.flow
    )
    pattern, node, flow = np.array(demands).reshape(-1, 3).T
    return Patterns(
        step=max(network.pattern_step, 1),
        offset=network.pattern_start,
        first=_firsts(factors),
        factor=np.concatenate(factors),
        demand_node=node,
        demand_pattern=pattern,
        demand_flow=flow,
        source_head=[*(source.head for source in network.sources), 0.0],
        source_pattern=[*(pattern_of[source.pattern] for source in network.sources), 0],
        speed_pattern=[pattern_of[pump.pattern] or -1 for pump in network.pumps],
    )


def volume_curve(tank: Source) -> list[Point]:
    """(head, volume)"""
    assert tank.floor is not None
    if tank.volume_curve:
        return [(tank.floor + level, volume) for level, volume in tank.volume_curve]
    return [(head, tank.volume(head)) for head in (tank.floor - _FAR, tank.floor + _FAR)]


def _tanks(
    solver: Solver,
    network: Network,
    nodes: list[int],
    isolated: Sequence[int],
    reserve: Floats,
    refill: Floats,
) -> Tanks:
    tanks = list(tanks_of(network).values())
    tank_at = {node: index for index, node in enumerate(nodes)}
    gates = {
        n: each
        for n, each in enumerate(solver.listed)
        if not tank_at.keys().isdisjoint(each.ends) and each.link not in isolated
    }
    curves = [volume_curve(tank) for tank in tanks]
    heads, volumes = _columns(curves)
    steps = np.append(solver.step_of_pipe, np.full(len(network.links), -1))
    levels = [(tank.lowest, tank.top or 0.0) for tank in tanks]
    held = [list(map(tank.volume, both)) for tank, both in zip(tanks, levels, strict=True)]
    (lowest, highest), (least, most) = (np.reshape(each, (-1, 2)).T for each in (levels, held))
    return Tanks(
        node=solver.graph.place[nodes],
        lowest=lowest,
        highest=highest,
        least=least,
        most=most,
        area=np.maximum(most - least, 1e-3) / np.maximum(highest - lowest, 1e-3),
        start=[tank.head for tank in tanks],
        overflows=[tank.overflows for tank in tanks],
        reserve=reserve,
        refill=refill,
        curve_first=_firsts(curves),
        curve_head=heads,
        curve_volume=volumes,
        gate=list(gates),
        gate_from=[tank_at.get(device.ends[0], -1) for device in gates.values()],
        gate_to=[tank_at.get(device.ends[1], -1) for device in gates.values()],
        gate_step=[steps[device.link] for device in gates.values()],
        is_one_way=[device.way == FORWARD for device in gates.values()],
    )


def _controls(
    network: Network, device_of: Mapping[str, int], tank_of: Mapping[str, int]
) -> Controls:
    junctions = len(network.junctions)
    listed = [c for c in network.controls if network.node_index.get(c.node, junctions) >= junctions]
    triggers = {"time": codes.AT_TIME, "clock": codes.AT_CLOCK}
    triggers |= {"above": codes.ABOVE, "below": codes.BELOW}

    def value(control: Control) -> float:
        if control.node not in tank_of:
            return int(control.value)
        tank = network.sources[network.node_index[control.node] - junctions]
        return float(np.interp(control.value, *np.transpose(volume_curve(tank))))

    return Controls(
        device=[device_of[control.link] for control in listed],
        trigger=[
            codes.ALWAYS if c.node and c.node not in tank_of else triggers[c.when] for c in listed
        ],
        tank=[tank_of.get(control.node, -1) for control in listed],
        value=[value(control) for control in listed],
        status=[STATUS_CODES[control.status] for control in listed],
        setting=[control_setting(network, control) for control in listed],
    )


def _rules(
    network: Network, place: Ints, device_of: Mapping[str, int], tank_of: Mapping[str, int]
) -> RuleTable:
    rules = sorted(network.operation.rules, key=lambda rule: -rule.priority)
    conditions = [condition for rule in rules for condition in rule.conditions]
    branches = [branch for rule in rules for branch in (rule.then, rule.otherwise)]
    actions = [action for branch in branches for action in branch]

    def tolerance(action: LinkAction) -> float:
        link = network.links[network.link_index[action.link]]
        return 1e-3 * (_SETTING_UNITS.get(link.kind, 1.0) if isinstance(link, Valve) else 1.0)

    return RuleTable(
        step=step_lengths(network)[1],
        first_condition=_firsts([rule.conditions for rule in rules]),
        first_action=_firsts(branches),
        quantity=[get_args(Quantity).index(each.quantity) for each in conditions],
        subject=[
            device_of[c.id]
            if c.quantity in OF_LINKS
            else place[network.node_index[c.id]]
            if c.id
            else -1
            for c in conditions
        ],
        tank=[-1 if c.quantity in OF_LINKS else tank_of.get(c.id, -1) for c in conditions],
        **{
            name: [getattr(condition, name) for condition in conditions]
            for name in ("low", "high", "negated", "is_alternative")
        },
        device=[device_of[action.link] for action in actions],
        status=[STATUS_CODES[action.status] if action.status else -1 for action in actions],
        setting=[nan if action.setting is None else action.setting for action in actions],
        tolerance=[tolerance(action) for action in actions],
    )


def _pumps(network: Network, pattern_of: Mapping[str | None, int]) -> Pumps:
    each = tariffs(network)
    curves = [tariff.efficiency for tariff in each]
    flows, efficiencies = _columns(curves)
    return Pumps(
        weight=WATER_WEIGHT * network.operation.specific_gravity,
        price=[tariff.price for tariff in each],
        price_pattern=[pattern_of[tariff.pattern] for tariff in each],
        curve_first=_firsts(curves),
        curve_flow=flows,
        curve_efficiency=efficiencies,
    )

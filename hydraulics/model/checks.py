"""What is wrong with a network, or looks it, found before any solve."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, pairwise
from statistics import median

import numpy as np

from hydraulics.common.errors import Problem, Skipped, did_you_mean, some
from hydraulics.common.units import FOOT, INCH, WATER_VISCOSITY
from hydraulics.model.network import (
    HEIGHT_LAWS,
    Junction,
    Network,
    Pipe,
    Point,
    Pump,
    Source,
    Valve,
)
from hydraulics.model.reach import joined

PLACEHOLDER_BORE = 0.001  # m: a narrower pipe carries next to nothing, so its heads mean nothing
LEAST_REAL_BORE = 0.005  # m: a narrower pipe may be solved, but is not taken to be in the ground
_MOST = 30  # errors of one family

Element = Junction | Source | Pipe | Pump | Valve
Faults = Iterator[tuple[str, int]]  # message, line


def network_errors(network: Network, sized: Collection[str] = ()) -> list[Problem]:
    """Everything that makes a solve meaningless. A design gives the `sized` pipes their bores."""
    sized = set(sized)
    broken = _problems(network, _id_faults(network))
    errors = broken + _problems(network, _value_faults(network, sized))
    errors += _problems(network, _setting_faults(network))
    if not broken:
        errors += _problems(network, _valve_layout_faults(network))
        errors += _problems(network, _supply_faults(network, sized))
    skipped = [warning for warning in network.warnings if isinstance(warning, Skipped)]
    return [*skipped, *errors] if errors else []


def network_warnings(network: Network, sized: Collection[str] = ()) -> list[Problem]:
    """What is possible but more likely a mistake, such as a value in the wrong unit."""
    families = (
        _odd_bores(network, set(sized)),
        _odd_friction(network),
        _overlooked_valve_conflicts(network),
    )
    return [problem for faults in families for problem in _problems(network, faults)]


def _problems(network: Network, faults: Faults) -> list[Problem]:
    found = [Problem(text, network.file, line) for text, line in islice(faults, _MOST + 1)]
    if len(found) > _MOST:
        found[-1] = Problem("more like these are left out.", network.file)
    return found


def _name(element: Element) -> str:
    return f'{type(element).__name__.lower()} "{element.id}"'


def _id_faults(network: Network) -> Faults:
    for what, elements in (("node", network.nodes), ("link", network.links)):
        seen: set[str] = set()
        for element in elements:
            if element.id in seen:
                yield f'there are two {what}s called "{element.id}". Rename one.', element.line
            seen.add(element.id)
    nodes = network.node_index
    for link in network.links:
        for verb, end in (("starts", link.start), ("ends", link.end)):
            if end not in nodes:
                hint = did_you_mean(end, nodes) if len(nodes) < 2000 else ""
                yield f'{_name(link)} {verb} at "{end}", which is not a node.{hint}', link.line
    for control in network.controls:
        if control.link not in network.link_index:
            yield f'a control acts on "{control.link}", which is not a link.', control.line
        if control.when in ("above", "below") and control.node not in nodes:
            yield f'a control watches "{control.node}", which is not a node.', control.line
    users: list[tuple[Element, str | None]] = [
        *((j, d.pattern) for j in network.junctions for d in j.demands if d.pattern is not None),
        *((source, source.pattern) for source in network.sources),
        *((pump, pump.pattern) for pump in network.pumps),
    ]
    for user, pattern in users:
        if pattern is not None and pattern not in network.patterns:
            yield f'{_name(user)} follows "{pattern}", which is not a pattern.', user.line


def _out_of_range(
    element: Element,
    finite: Sequence[tuple[str, float]] = (),
    not_negative: Sequence[tuple[str, float]] = (),
    positive: Sequence[tuple[str, float]] = (),
) -> Faults:
    for values, least, rule in (
        (finite, -1e100, "a finite number"),
        (not_negative, 0.0, "zero or more"),
        (positive, 1e-100, "more than zero"),
    ):
        for what, value in values:
            if not least <= value < 1e100:
                state = "zero" if value == 0 else "negative" if -1e100 < value < 0 else "not finite"
                state = "missing or not a number" if math.isnan(value) else state
                yield f"the {what} of {_name(element)} is {state}. It must be {rule}.", element.line


def _value_faults(network: Network, sized: set[str]) -> Faults:
    for junction in network.junctions:
        size = abs(junction.elevation) + sum([abs(demand.flow) for demand in junction.demands])
        if size < 1e100 and junction.emitter == 0:
            continue  # nearly all are sound, and naming their values is slow
        finite = [
            ("elevation", junction.elevation),
            *(("demand", d.flow) for d in junction.demands),
        ]
        yield from _out_of_range(junction, finite, [("emitter coefficient", junction.emitter)])
    for source in network.sources:
        yield from _out_of_range(source, [("head", source.head), ("top level", source.top or 0.0)])
        if source.top is not None and source.top < source.head - 1e-9:
            yield f"the top level of {_name(source)} is below its head. Raise it.", source.line
    may_be_smooth = network.headloss in HEIGHT_LAWS
    for pipe in network.pipes:
        is_plain = pipe.minor_loss == pipe.leak_area == pipe.leak_expansion == 0
        sizes = pipe.length, pipe.bore, pipe.roughness
        if is_plain and sum(sizes) < 1e100 and min(sizes) >= 1e-100:
            continue
        positive = [("length", pipe.length)]
        not_negative = [
            ("minor loss", pipe.minor_loss),
            ("leak area", pipe.leak_area),
            ("leak expansion", pipe.leak_expansion),
        ]
        if pipe.id not in sized:
            positive.append(("diameter", pipe.bore))
        if pipe.id not in sized or not math.isnan(pipe.roughness):
            (not_negative if may_be_smooth else positive).append(("roughness", pipe.roughness))
        yield from _out_of_range(pipe, (), not_negative, positive)
    for pump in network.pumps:
        yield from _out_of_range(pump, (), [("speed", pump.speed), ("power", pump.power)])
        if fault := pump_curve_fault(pump):
            yield f"{_name(pump)} {fault}", pump.line
    for valve in network.valves:
        setting = [("setting", valve.setting)]
        signed = valve.kind in ("prv", "psv", "pbv")
        not_negative = [("minor loss", valve.minor_loss), *([] if signed else setting)]
        yield from _out_of_range(
            valve, setting if signed else (), not_negative, [("diameter", valve.bore)]
        )
        if valve.kind == "gpv" and len(valve.curve) < 2:
            yield (
                f"{_name(valve)} needs a curve of two or more (flow, head loss) points.",
                valve.line,
            )
        elif not _runs_rightward(valve.curve):
            yield f"the points on the curve of {_name(valve)} must be in rising order.", valve.line
    for link in network.links:
        if link.start == link.end:
            yield f'{_name(link)} starts and ends at "{link.end}". Change one end.', link.line


def _runs_rightward(curve: Sequence[tuple[float, float]]) -> bool:
    finite = all(math.isfinite(x) and math.isfinite(y) for x, y in curve)
    return finite and all(a[0] < b[0] for a, b in pairwise(curve))


def loss_curve(points: tuple[Point, ...]) -> tuple[Point, ...]:
    """A GPV's curve as EPANET reads it: a single point gives a line through the origin."""
    return ((0.0, 0.0), *points) if len(points) == 1 and points[0][0] > 0 else points


def pump_curve_fault(pump: Pump) -> str:
    curve = pump.curve
    if not curve:
        return "needs a curve or a power." if pump.power == 0 else ""
    if not _runs_rightward(curve) or any(a[1] <= b[1] for a, b in pairwise(curve)):
        return "needs a curve whose head falls, point by point, as its flow rises."
    if curve[0][1] <= 0 or curve[-1][0] <= 0:
        return "needs a curve with a flow and a head above zero."
    if len(curve) == 3 and curve[0][0] == 0:
        (_, shutoff), (flow_1, head_1), (flow_2, head_2) = curve
        if math.log((shutoff - head_2) / (shutoff - head_1)) > 20 * math.log(flow_2 / flow_1):
            return "has a three-point curve that drops too sharply to fit. Add a fourth point."
    return ""


def _setting_faults(network: Network) -> Faults:
    for what, value in (
        ("viscosity", network.viscosity),
        ("pattern step", network.pattern_step),
        ("emitter exponent", network.emitter_exponent),
    ):
        if not 0 < value < math.inf:
            yield f"the {what} is {value:g}. It must be more than zero.", 0
    if not 0 <= network.demand_multiplier < math.inf:
        yield f"the demand multiplier is {network.demand_multiplier:g}. It cannot be negative.", 0
    for name, factors in network.patterns.items():
        if not all(map(math.isfinite, factors)):
            yield f'pattern "{name}" has a factor that is not a finite number.', 0
    if (driven := network.pressure_driven) and not driven.minimum < driven.required:
        yield "the required pressure must be above the minimum pressure.", 0


def _valve_layout_faults(network: Network) -> Faults:
    for valve in _regulators(network):
        for end in (valve.start, valve.end):
            if network.node_index[end] >= len(network.junctions):
                name = f'{valve.kind.upper()} "{valve.id}"'
                yield f'{name} joins source "{end}". Put a pipe between.', valve.line
    for pair, line, epanet_opens in _valve_conflicts(network):
        if not epanet_opens:
            yield f"{pair}, which EPANET forbids. Put a pipe between.", line


def _overlooked_valve_conflicts(network: Network) -> Faults:
    for pair, line, epanet_opens in _valve_conflicts(network):
        if epanet_opens:
            yield f"{pair}. EPANET's flows are wrong if both regulate. Put a pipe between.", line


def _regulators(network: Network) -> list[Valve]:
    return [valve for valve in network.valves if valve.kind in ("prv", "psv", "fcv")]


def _valve_conflicts(network: Network) -> Iterator[tuple[str, int, bool]]:
    """A node whose head one valve holds cannot be asked to do a second thing.

    EPANET's own check skips the valve on the row above, so working models hold such pairs.
    """
    at_node: dict[str, list[Valve]] = defaultdict(list)
    for valve in _regulators(network):
        for end in {valve.start, valve.end}:
            at_node[end].append(valve)
    place, seen = network.link_index, set()
    for valve in _regulators(network):
        if valve.kind == "fcv":
            continue
        held = valve.end if valve.kind == "prv" else valve.start
        for other in at_node[held][:_MOST]:
            runs_on = other.start == held if valve.kind == "prv" else other.end == held
            pair = frozenset((valve.id, other.id))
            if len(pair) == 2 and pair not in seen and (runs_on or other.kind == valve.kind):
                seen.add(pair)
                names = " and ".join(f'{v.kind.upper()} "{v.id}"' for v in (valve, other))
                adjacent = abs(place[valve.id] - place[other.id]) == 1
                opens = adjacent and network.document is not None
                yield f'{names} meet at "{held}"', valve.line, opens


def _placeholders(network: Network, sized: set[str]) -> list[Pipe]:
    return [
        pipe
        for pipe in network.pipes
        if 0 < pipe.bore < PLACEHOLDER_BORE and pipe.id not in sized and pipe.status != "closed"
    ]


def _supply_faults(network: Network, sized: set[str]) -> Faults:
    if not network.junctions:
        advice = "Add at least one, or size a single pipeline with `pipesize main`."
        yield f"the network has no junctions. {advice}", 0
    if not network.sources:
        yield "the network has no source. Add a reservoir or a tank.", 0
        return
    usable = np.ones(len(network.links), dtype=bool)
    connected = joined(network, usable)
    if lost := [network.junctions[index] for index in np.flatnonzero(~connected)]:
        names = some(junction.id for junction in lost)
        yield f"no link leads from a source to {names}. Connect or remove them.", lost[0].line
    # A placeholder beside a real pipe only marks the route of a future one, and does no harm.
    if thin := _placeholders(network, sized):
        usable[[network.link_index[pipe.id] for pipe in thin]] = False
        behind = (
            network.junctions[i] for i in np.flatnonzero(connected & ~joined(network, usable))
        )
        if starved := [j.id for j in behind if any(demand.flow for demand in j.demands)]:
            yield (
                f"pipes {some(pipe.id for pipe in thin)} have placeholder diameters, such as "
                f"{_bore(network, thin[0].bore)}, and no other pipe supplies {some(starved)}. "
                "Give them real diameters, or size them with a design rule.",
                thin[0].line,
            )


def _bore(network: Network, bore: float) -> str:
    return f"{bore / INCH:g} in" if network.us_units else f"{bore * 1000:g} mm"


def _odd_bores(network: Network, sized: set[str]) -> Faults:
    if thin := _placeholders(network, sized):
        yield (
            f"pipes {some(pipe.id for pipe in thin)} have placeholder diameters, such as "
            f"{_bore(network, thin[0].bore)}, and carry next to nothing.",
            thin[0].line,
        )
    pipes = [p for p in network.pipes if p.id not in sized and PLACEHOLDER_BORE <= p.bore < 1e100]
    if not pipes:
        return
    typical = median(pipe.bore for pipe in pipes)
    # The few that a design leaves alone may be odd on purpose, as a tank's connection often is.
    overall = median(p.bore for p in network.pipes if PLACEHOLDER_BORE <= p.bore < 1e100)
    demand = sum(abs(demand.flow) for junction in network.junctions for demand in junction.demands)
    opening = f"the typical diameter is {_bore(network, typical)}"
    if max(typical, overall) <= 0.024:
        meant = "feet, where inches" if network.us_units else "inches, where millimetres"
        yield f"{opening}. Are the diameters in {meant} are expected?", pipes[0].line
    elif min(typical, overall) > 1.5 and demand / (math.pi / 4 * typical**2) < 0.1:
        meant = (
            "in millimetres, where inches are expected" if network.us_units else "in another unit"
        )
        yield (
            f"{opening}, far more than the demand needs. Are the diameters {meant}?",
            pipes[0].line,
        )


def _odd_friction(network: Network) -> Faults:
    if network.headloss == "hazen-williams":
        low, high, label, unit, scale = 5.0, 250.0, "Hazen-Williams C", "", 1.0
        guess = "a Darcy-Weisbach roughness or a Manning n"
    elif network.headloss == "manning":
        low, high, label, unit, scale = 0.004, 0.09, "Manning n", "", 1.0
        guess = "a Hazen-Williams C or a Darcy-Weisbach roughness"
    else:
        low, high, label = 0.0, (79 * FOOT if network.us_units else 59) / 1000, "roughness"
        unit, scale = (" thousandths of a foot", FOOT / 1000) if network.us_units else (" mm", 1e-3)
        guess = "a Hazen-Williams C"
    odd = [pipe for pipe in network.pipes if 0 < pipe.roughness < low or pipe.roughness > high]
    if odd:
        yield (
            f"pipes {some(pipe.id for pipe in odd)} have a {label} such as "
            f"{odd[0].roughness / scale:g}{unit}. Is that {guess}? Check the head-loss formula.",
            odd[0].line,
        )
    if network.headloss == "darcy-weisbach" and not 0.1 < network.viscosity / WATER_VISCOSITY < 10:
        yield f"the viscosity is {network.viscosity:g} m²/s, and water's is about 1e-06.", 0

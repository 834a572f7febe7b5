"""A feature's values as a source, pipe, pump or valve. Their ids and ends are given later."""

from dataclasses import replace
from math import isnan
from typing import cast

from hydraulics.common.units import FACTORS
from hydraulics.model.network import Law, Pipe, Pump, Source, Status, Valve, ValveKind
from optimizer.case.build.inline_network import SETTING_KINDS
from optimizer.maps.features import Feature
from optimizer.maps.findings import Findings

_USUAL_ROUGHNESS: dict[Law, tuple[float, str]] = {
    "hazen-williams": (130.0, "C = 130"),
    "darcy-weisbach": (1e-4, "0.1 mm"),
    "manning": (0.011, "n = 0.011"),
}
_LAWS: dict[str, Law] = {"C": "hazen-williams", "n": "manning"}
_YES = {"1": True, "true": True, "yes": True, "y": True, "cv": True}
_YES |= dict.fromkeys(("", "0", "false", "no", "n"), False)
_VALVES = {
    "prv": "prv pressurereducing",
    "psv": "psv pressuresustaining",
    "fcv": "fcv flowcontrol",
    "tcv": "tcv throttle throttlecontrol",
    "pbv": "pbv pressurebreaker",
    "isolating": "gate butterfly isolation isolating sluice ball plug stop shutoff",
    "fitting": "air airrelease washout scour blowoff drain hydrant",
}
_VALVE_OF = {word: kind for kind, words in _VALVES.items() for word in words.split()}


def headloss_law(pipes: list[Feature]) -> Law:
    """As the roughnesses imply."""
    given = (each for each in pipes if not isnan(each.number("roughness")))
    laws = {_LAWS.get(each.unit("roughness"), "darcy-weisbach"): each for each in given}
    if len(laws) > 1:
        (law, one), (other_law, other) = list(laws.items())[:2]
        raise one.fault(
            f'has a {law} roughness, and "{other.name}" a {other_law} one. Use one law.'
        )
    return next(iter(laws), "hazen-williams")


def report_empty_cells(pipes: list[Feature], law: Law, findings: Findings) -> None:
    outcomes = {
        "diameter": "a placeholder stands in until a design sizes it",
        "roughness": f"it is taken as {_USUAL_ROUGHNESS[law][1]}",
    }
    for key, outcome in outcomes.items():
        lacking = [each for each in pipes if isnan(each.number(key))]
        for each in lacking:
            if key in each.values.matches:
                findings.add("no_value", each.name, f"It has no {key}: {outcome}.", each.xy)
        if lacking:
            which = "no pipe has a" if len(lacking) == len(pipes) else "some pipes have no"
            findings.warn(f"{which} {key}, so {outcome}. See --column and --default.")


def pipe_of(feature: Feature, law: Law, id: str, start: str, end: str, length: float) -> Pipe:
    if feature.word("check_valve") not in _YES:
        raise feature.unknown_word("check_valve", "Use yes or no")
    return Pipe(
        id,
        start,
        end,
        length,
        feature.number("diameter"),
        feature.number("roughness", _USUAL_ROUGHNESS[law][0]),
        feature.number("minor_loss", 0.0),
        "closed" if feature.status == "closed" else "open",
        check_valve=feature.status == "cv" or _YES[feature.word("check_valve")],
        tag=feature.text("tag"),
    )


def source_of(feature: Feature) -> Source:
    """A tank if it has a floor and levels above that, and otherwise a reservoir."""
    floor, level = feature.number("elevation"), feature.number("level")
    head = feature.number("head", floor + level)
    if isnan(head):
        what = f"{feature.name} needs a head, or else a floor's elevation and a level above it."
        raise feature.values.missing(what, "head", "240m")
    low, high = (floor + feature.number(key) for key in ("min_level", "max_level"))
    if isnan(floor + level) and isnan(high):
        return Source("", head)
    if abs(floor + level - head) > 0.01:
        raise feature.fault("has a head that is not its elevation plus its level. Give only one.")
    if head < floor or head < low - 1e-6 or head > high + 1e-6:
        raise feature.fault(
            "has its water below its floor or outside its levels. A head is above the datum, "
            "and level, min_level and max_level are above the floor."
        )
    tank = Source(
        "",
        float("nan"),
        top=None if isnan(high) else max(high, head),
        floor=floor,
        bottom=None if isnan(low) else low,
        diameter=feature.number("diameter", 0.0),
    )
    return tank.at(head)


def pump_of(feature: Feature) -> Pump:
    status: Status = "closed" if feature.status == "closed" else "open"
    pump = Pump("", "", "", speed=feature.number("speed", 1.0), status=status)
    flow, head, power = (feature.number(key) for key in ("flow", "head", "power"))
    if flow > 0 and head > 0:
        return replace(pump, curve=((flow, head),))
    if not power > 0:
        what = f"{feature.name} needs a duty flow and head, or else a power."
        raise feature.values.missing(what, "power", "15kW")
    return replace(pump, power=power)


def valve_kind(feature: Feature) -> str:
    """One of EPANET's, or `isolating`, or `fitting` for one that the flow does not pass."""
    if not feature.text("kind"):
        raise feature.values.missing(f"{feature.name} needs a kind.", "kind", "gate")
    if not (kind := _VALVE_OF.get(feature.word("kind").replace("valve", ""))):
        advice = "Use prv, psv, fcv, tcv, pbv, gate, butterfly, air or washout"
        raise feature.unknown_word("kind", advice)
    return kind


def valve_of(feature: Feature, pipe_bore: float) -> Valve:
    """An isolating valve is a throttle that is fully open, or closed."""
    bore = feature.number("diameter", 0.1 if isnan(pipe_bore) else pipe_bore)
    valve = Valve("", "", "", "tcv", bore, minor_loss=feature.number("minor_loss", 0.0))
    status: Status = "closed" if feature.status == "closed" else "active"
    if valve_kind(feature) == "isolating":
        return replace(valve, status="open" if status == "active" else status)
    kind = cast(ValveKind, valve_kind(feature))
    measure: str = SETTING_KINDS.get(kind, "")
    example = {"pressure": "30m", "flow": "5L/s", "": "2.5"}[measure]
    if isnan(setting := feature.number("setting")):
        raise feature.values.missing(f"{feature.name} needs a setting.", "setting", example)
    if feature.unit("setting") not in FACTORS.get(measure, [""]):
        needs = f"in a unit of {measure}" if measure else "a loss coefficient, with no unit"
        raise feature.fault(
            f"is a {kind.upper()}, so its setting must be {needs}. Write the cell as in {example}, "
            "or give --column valves.setting=NAME:UNIT."
        )
    return replace(valve, kind=kind, setting=setting, status=status)

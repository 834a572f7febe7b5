"""A first case's minimum pressures: the usual one, lowered within reason and never in silence."""

from dataclasses import dataclass, field
from math import ceil, floor

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.common.errors import some
from hydraulics.common.units import Units
from hydraulics.model.network import Network
from optimizer.output.content.wording import counted
from optimizer.problem.limits.kind import BOILS

_LEAST_SERVICE = 5.0  # m: a lower limit for a whole network is no standard of service
_LEAST_LIMIT = -8.0  # m: a junction with no demand and less than this is exempt
_USUAL_ALLOWANCE, _MOST_ALLOWANCE = 1.2, 5.0  # m
_SPARE = 0.05  # in the case's unit: a limit is never set to the very pressure found


@dataclass
class Minimums:
    """In the case's units. Junctions are listed from the lowest pressure up."""

    general: int
    customers: set[str]  # the junctions with a demand
    own: dict[str, int] = field(default_factory=dict)
    no_worse: dict[str, int] = field(default_factory=dict)  # its keys, in place of `own`
    exempt: list[str] = field(default_factory=list)
    unserved: list[str] = field(default_factory=list)  # left with a limit that they do not meet
    warnings: list[str] = field(default_factory=list)


def fit_minimums(
    network: Network,
    attainable: Floats,
    today: Floats,
    usual: int,
    units: Units,
    as_built: bool = False,
) -> Minimums:
    """The pressures are [load, junction]: with generous sizes, and as the network stands.

    With `as_built`, the network as it stands must meet the limits too.
    """
    pressure = (np.vstack([attainable, today]) if as_built else attainable).min(axis=0)
    ids, unit = [junction.id for junction in network.junctions], units.label("pressure")
    found = {ids[node]: float(pressure[node]) for node in np.argsort(pressure, kind="stable")}
    customers = {j.id for j in network.junctions if j.has_demand}
    served = [value for name, value in found.items() if name in customers]
    # A limit that a tenth of the customers cannot have is the wrong limit for this network.
    tenth = floor(min(max(served[len(served) // 10] - _SPARE, 0), usual)) if served else usual
    least = round(units.from_si("pressure", _LEAST_SERVICE))
    lowest_limit = units.from_si("pressure", _LEAST_LIMIT)
    is_hopeless = bool(served) and served[(len(served) - 1) // 2] < least
    fit = Minimums(usual if tenth < least else tenth, customers)
    standing = dict(zip(ids, today.min(axis=0), strict=True)) if as_built and len(today) else {}
    for name, value in found.items():
        if value >= fit.general + _SPARE:
            break
        if name in customers and (is_hopeless or (value < _SPARE and name not in standing)):
            fit.unserved.append(name)
        elif name in customers and standing.get(name, -1) >= 0:
            fit.own[name] = max(floor(value - _SPARE), 0)
        elif name not in customers and floor(value - _SPARE) < lowest_limit:
            fit.exempt.append(name)
        else:
            fit.own[name] = floor(value - _SPARE)

    if fit.own and not fit.unserved and today.shape == attainable.shape:
        fit.no_worse = _no_worse(fit, ids, attainable, today, units)
    served_today = [standing[name] for name in customers & standing.keys() if standing[name] >= 0]
    if min(served_today, default=np.inf) < fit.no_worse.get("allowance", 0):
        fit.no_worse = {}  # the allowance would take a customer below zero

    def listed(names: list[str], what: str) -> str:
        return f"{counted(len(names), 'junction')} {what} ({some(names)})"

    if fit.unserved:
        fit.warnings.append(
            f"expect no feasible design. Even with generous sizes, the pressure is under "
            f"{fit.general} {unit} at {listed(fit.unserved, 'with a demand')}, and only "
            f'{found[fit.unserved[0]]:,.1f} {unit} at "{fit.unserved[0]}". That is too little to '
            "serve as a limit. Check the elevations, the sources' heads, the pumps and the units, "
            "or list them under `limits.exempt`."
        )
    if fit.general < usual:
        fit.warnings.append(
            f"the minimum pressure is lowered from the usual {usual} {unit} to {fit.general} "
            f"{unit}, since over a tenth of the junctions with a demand reach little more."
        )
    sizes = "the present or generous sizes" if as_built else "generous sizes"
    for has_demand, what in ((True, "with a demand"), (False, "with no demand")):
        if names := [name for name in fit.own if (name in customers) == has_demand]:
            review = "`limits.no_worse` and waivers.csv" if fit.no_worse else "`limits.nodes`"
            fit.warnings.append(
                f"the minimum pressure is lowered at {listed(names, what)}, where {sizes} "
                f"give as little as {fit.own[names[0]]} {unit}. Review {review}."
            )
    if fit.exempt:
        fit.warnings.append(
            f"no minimum pressure is set at {listed(fit.exempt, 'with no demand')}, where even "
            f"generous sizes leave a vacuum, down to {found[fit.exempt[0]]:,.1f} {unit}. Check the "
            "elevations, and review `limits.exempt`."
        )
    return fit


def _no_worse(
    fit: Minimums, ids: list[str], attainable: Floats, today: Floats, units: Units
) -> dict[str, int]:
    """Keys that the generous sizes keep; none if today's would excuse much that sizes can cure."""
    usual, most, least, boils = units.from_si(
        "pressure", np.array([_USUAL_ALLOWANCE, _MOST_ALLOWANCE, _LEAST_SERVICE, BOILS])
    )
    required = np.where(np.isin(ids, fit.exempt), boils, fit.general)
    is_short = attainable < required + _SPARE
    is_curable = (today < required) & ~is_short & np.isin(ids, list(fit.customers))
    fall = (today[is_short] - attainable[is_short]).max(initial=0.0) + _SPARE
    is_excusing = is_curable.any(axis=0).sum() > len(fit.customers) / 10
    if not fall < most or is_excusing or (today[is_curable] < least).any():
        return {}
    keys = {"allowance": max(ceil(fall), round(usual))}
    if (passing := (today - required)[is_short].max(initial=-np.inf) + _SPARE) > 0:
        keys["borderline"] = ceil(passing)
    return keys

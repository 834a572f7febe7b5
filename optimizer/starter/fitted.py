"""A first case for a user's network, with sizes that suit it and limits that it can meet."""

import json
from dataclasses import replace
from math import floor, pi, sqrt
from pathlib import Path
from warnings import warn

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from hydraulics.arrays import Floats
from hydraulics.clock import format_time
from hydraulics.errors import InputError
from hydraulics.network import Network
from hydraulics.reach import cut_off
from hydraulics.snapshot import snapshot
from hydraulics.starvation import starvation
from hydraulics.state import State, solve, solve_load
from hydraulics.units import DAY, SI, US, Units
from optimizer.starter.peak import peak_time

_MILLIMETRES = (25, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700)
_MILLIMETRES_LARGE = (800, 900, 1000, 1200, 1400, 1600, 2000, 2500, 3000, 4000, 5000, 6000)
_INCHES = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48, 60, 72, 96, 120, 180, 240)
_REAL_BORES = (0.015, 6.0)  # m: anything else is a placeholder
_SMALLEST_MAIN = 0.08  # m
_MOST_OWN_SIZES = 20
_DESIGN_VELOCITY = 2.0  # m/s: the largest size carries the whole demand at this
_ROUGHNESS = {"hazen-williams": "130", "darcy-weisbach": "0.1 mm", "manning": "0.011"}


def fitted_case(network: Network, network_path: Path) -> str:
    """The text of the case, which finds the network at `network_path`.

    Warns of any fault in the network that sizes do not cure.
    """
    units = US if network.us_units else SI
    sizes = _sizes(network, units)
    usual = 30 if network.us_units else 20
    bores, wanted = units.to_si("diameter", sizes), units.to_si("pressure", usual)
    attainable, peak = _attainable(network, bores, wanted)
    pressure = units.from_si("pressure", attainable)
    # A limit that a tenth of the customers cannot have is the wrong limit for this network.
    served = pressure[[any(each.flow > 0 for each in x.demands) for x in network.junctions]]
    least = int(np.clip(np.sort(served)[len(served) // 10], 0, usual)) if len(served) else usual
    low = {
        junction.id: floor(value - 0.05)
        for junction, value in zip(network.junctions, pressure, strict=True)
        if value < least + 0.05
    }
    templates = Environment(
        loader=PackageLoader("optimizer.starter", "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["quoted"] = lambda text: json.dumps(text, ensure_ascii=not text.isprintable())
    return templates.get_template("case.yaml.jinja").render(
        name=network_path.stem,
        path=network_path.as_posix(),
        network=network,
        units=units,
        sizes=[(f"{size:.10g}", _price(size, units)) for size in sizes],
        roughness=_ROUGHNESS.get(network.headloss, "1 mm"),
        usual=usual,
        least=least,
        low=low,
        peak=_clock(network, peak) if peak else "",
    )


def _sizes(network: Network, units: Units) -> Floats:
    """In the case's units: the network's own sizes if they are few, and standard ones around."""
    bores = np.array([pipe.bore for pipe in network.pipes])
    real = bores[(bores >= _REAL_BORES[0]) & (bores <= _REAL_BORES[1])]
    demand = sum(max(each.flow, 0) for junction in network.junctions for each in junction.demands)
    needed = sqrt(4 * demand * network.demand_multiplier / (pi * _DESIGN_VELOCITY))
    span = [real.min(initial=_SMALLEST_MAIN), max(real.max(initial=0), needed, 0.15)]
    smallest, largest = units.from_si("diameter", np.array(span))
    standard = np.array(_INCHES if network.us_units else _MILLIMETRES + _MILLIMETRES_LARGE, float)
    standard = standard[
        np.searchsorted(standard, smallest - 1e-6) : np.searchsorted(standard, largest) + 1
    ]
    own = np.unique(units.from_si("diameter", real).round(6))
    if len(own) > _MOST_OWN_SIZES:
        return standard
    distinct = [size for size in standard if not np.isclose(own, size, rtol=0.06).any()]
    return np.sort(np.append(own, distinct))


def _price(size: float, units: Units) -> str:
    """A made-up curve: a trench, plus a pipe whose cost grows as the bore to the power 1.5."""
    per_metre = 15 + 750 * units.to_si("diameter", size) ** 1.5
    return f"{per_metre * units.to_si('length', 1.0):.1f}"


def _attainable(network: Network, bores: Floats, wanted: float) -> tuple[Floats, float]:
    """[junction] pressures with the present sizes or the largest, whichever falls less short.

    They are the least of time 0 and the peak, whose time is returned: 0 if it cannot be used.
    """
    present = np.searchsorted(bores, [pipe.bore - 1e-7 for pipe in network.pipes])
    peak = peak_time(network)
    at_start, at_both = [], []
    for design in (present.clip(max=len(bores) - 1), np.full(len(present), -1)):
        pipes = (
            replace(pipe, bore=bores[size])
            for pipe, size in zip(network.pipes, design, strict=True)
        )
        sized = replace(network, pipes=tuple(pipes), pressure_driven=None)
        try:
            state = solve(sized)
        except InputError as error:  # the case can still be written
            warn(str(error), stacklevel=1)
            continue
        if state.converged:
            at_start.append(_pressure(state))
            if peak and (busiest := _served_at(sized, peak)):
                at_both.append(np.minimum(at_start[-1], _pressure(busiest)))
    if peak and not at_both:
        message = f"demand peaks at {_clock(network, peak)}, but the network cannot supply it then."
        warn(f"{message} The case has only time 0: add the peak under `loads`.", stacklevel=1)
    found = at_both or at_start or [np.full(len(network.junctions), np.inf)]
    return min(found, key=lambda each: (wanted - each).clip(min=0).sum()), peak if at_both else 0


def _served_at(network: Network, time: float) -> State | None:
    load = snapshot(network, time)
    if cut_off(network, load):
        return None
    state = solve_load(network, load)
    is_served = state.converged and not starvation(network, load, state.status, state.flow)
    return state if is_served else None


def _pressure(state: State) -> Floats:
    pressure = state.head[: len(state.network.junctions)] - state.network.elevation
    return np.where(np.isfinite(pressure), pressure, np.inf)


def _clock(network: Network, time: float) -> str:
    return format_time((network.start_clock + time) % DAY)

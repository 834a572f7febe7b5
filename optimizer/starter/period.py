"""A first case's extended period, with limits on its tanks that the network as built can meet."""

from dataclasses import dataclass, replace
from math import floor
from typing import NamedTuple
from warnings import warn

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.common.errors import some
from hydraulics.common.units import DAY, HOUR, KILOWATT_HOUR
from hydraulics.model.checks import PLACEHOLDER_BORE, network_errors
from hydraulics.model.loads import Loads
from hydraulics.model.network import Network
from hydraulics.model.period import Period, period_errors, tanks_of, tariffs
from hydraulics.model.reach import VACUUM
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.simulator import CHATTERED, LASTED, Simulator
from hydraulics.solver.solver import Solver
from optimizer.case.schema.period_keys import USUAL_RESERVE
from optimizer.evaluation.period.judge import EXACT, NUDGES

# Within one week a tank may lose a little every day, and still be above its reserve.
_DAYS = (14, 7)
_SPARE = 0.03  # of a tank's range: a limit is never set to the very level found
_MOST_FALL = 2.0  # m of pressure
_EMPTY = 0.002  # of the range


class _Run(NamedTuple):
    """The worst of some runs. Levels are shares of each tank's working range."""

    pressure: Floats  # [junction] the least
    lowest: Floats  # [tank]
    refilled: Floats  # [tank] the highest in the second half
    fault: str  # why it did not last, if it did not


@dataclass(frozen=True)
class FittedPeriod:
    days: int
    has_runs: bool  # whether one size along each run is seen to do about as well as those built
    tanks: dict[str, dict[str, str]]  # the keys of those that cannot keep the usual limits
    prices: dict[str, float]  # of a kWh, by pump
    attainable: Floats  # [1, junction] the least pressure with generous sizes
    today: Floats  # [1, junction] and as built; no rows if that is no standard

    @property
    def price(self) -> float:
        """That of most pumps."""
        return max(self.prices.values(), key=list(self.prices.values()).count, default=0.0)


def fit_period(
    network: Network, by_runs: Network, largest: Network, wanted: float
) -> FittedPeriod | None:
    """None, with a warning of why, if the network has tanks but cannot be run through time.

    The limits allow for the network as built, and for one of the two designs that are given.
    """
    has_tanks = tanks_of(network) or any("tank" in x.message for x in network.operation.faults)
    if not has_tanks or network_errors(largest):
        return None
    is_built = all(pipe.bore >= PLACEHOLDER_BORE for pipe in network.pipes)
    standard = replace(network, pressure_driven=None) if is_built else largest
    for days in _DAYS:
        period = Period(days * DAY)
        if errors := period_errors(period.applied_to(standard)):
            fault = f"it cannot be run through time: {errors[0].message.removesuffix('.')}"
        elif not (fault := (built := _run(standard, period, NUDGES[:3])).fault):
            break
    else:
        warn(
            f"the network has tanks, but {fault}. So the case has steady loads alone, in which a "
            "design may drain the tanks. Mend that, and add `extended_period`.",
            stacklevel=1,
        )
        return None
    runs = (_run(each, period, NUDGES[:1]) for each in (by_runs, largest))
    tried = [run for run in runs if _is_about_as_good(network, run, built, wanted)]
    best = min(tried or [built], key=lambda run: (wanted - run.pressure).clip(min=0).sum())
    lowest = np.minimum(built.lowest, best.lowest)
    refilled = np.minimum(built.refilled, best.refilled)
    prices = [float(f"{tariff.price * KILOWATT_HOUR:.6g}") for tariff in tariffs(network)]
    return FittedPeriod(
        days,
        bool(tried) or not is_built,
        _tank_limits(network, lowest, refilled, days),
        {pump.id: price for pump, price in zip(network.pumps, prices, strict=True) if any(prices)},
        best.pressure[None],
        built.pressure[None][: int(is_built)],
    )


def _run(network: Network, period: Period, nudges: Floats) -> _Run:
    simulator = Simulator(Solver(network, Loads.of(snapshot(network)), through_time=True), period)
    tanks, count = simulator.timetable.tanks, len(network.junctions)
    pressure, (lowest, refilled) = np.full(count, np.inf), np.ones((2, len(tanks.node)))
    subject, fault = f"it does not last {period.duration / DAY:g} days as it is", ""
    for nudge in nudges:
        slices, answers = simulator.trace(np.zeros((1, 0), np.uint8), nudge, tolerance=EXACT)
        highest, hour = np.zeros(len(lowest)), 0.0
        for steps in (each for each in slices if len(each.time)):
            found, hour = steps.head[:, :count] - network.elevation, steps.time[-1] / HOUR
            if len(dry := np.argwhere(found < VACUUM)):
                names = some(network.junctions[node].id for row, node in dry if row == dry[0, 0])
                fault = f"at hour {steps.time[dry[0, 0]] / HOUR:.1f}, no water reaches {names}"
                break
            level = steps.head[:, simulator.tank_nodes] - tanks.lowest
            level /= tanks.highest - tanks.lowest
            pressure, lowest = np.fmin(pressure, found.min(axis=0)), np.fmin(lowest, level.min(0))
            highest = np.fmax(highest, level[2 * steps.time >= period.duration].max(0, initial=0))
        if not fault and (ending := answers.ending[0]) != LASTED:
            trouble = "its controls chatter" if ending == CHATTERED else "it has no solution"
            fault = f"{trouble} by hour {hour:.1f}"
        if fault:
            break
        refilled = np.fmin(refilled, highest)
    return _Run(pressure, lowest, refilled, fault and f"{subject}: {fault}")


def _is_about_as_good(network: Network, run: _Run, built: _Run, wanted: float) -> bool:
    draws = np.array([x.has_demand for x in network.junctions])
    least = np.minimum(built.pressure, wanted) - _MOST_FALL
    least[draws] = np.maximum(least, np.minimum(built.pressure, 0.0))[draws]
    has_water = run.lowest >= np.minimum(built.lowest / 2, USUAL_RESERVE.value)
    refills = run.refilled >= built.refilled - 3 * _SPARE
    return bool(not run.fault and (run.pressure >= least).all() and (has_water & refills).all())


def _tank_limits(
    network: Network, lowest: Floats, refilled: Floats, days: int
) -> dict[str, dict[str, str]]:
    own: dict[str, dict[str, str]] = {}
    lowered: dict[str, list[str]] = {}
    for tank, low, high in zip(tanks_of(network).values(), lowest, refilled, strict=True):
        assert tank.top is not None
        start, keys = (tank.head - tank.lowest) / (tank.top - tank.lowest), {}
        if low < USUAL_RESERVE.value + _SPARE:
            keys["reserve"] = _percent(min(max(low - _SPARE, low / 2), USUAL_RESERVE.value))
            trouble = "comes near its usual reserve of 10 %, or under it"
            is_emptied = low < _EMPTY <= start
            lowered.setdefault("runs empty" if is_emptied else trouble, []).append(tank.id)
        if start < USUAL_RESERVE.value:  # to return to that would prove nothing
            keys["refill"] = _percent(min(high - _SPARE, 0.5))
        elif high < min(start + _SPARE, 1 - _EMPTY):
            keys["refill"] = _percent(high - _SPARE)
            lowered.setdefault("refills to about its starting level, or less", []).append(tank.id)
        own |= {tank.id: keys} if keys else {}
    for trouble, names in lowered.items():
        subject = f"{'each of the tanks' if len(names) > 1 else 'tank'} {some(names)}"
        warn(
            f"over {days} days at about its present sizes, {subject} {trouble}. That limit is "
            "lowered: review `extended_period.tanks`.",
            stacklevel=1,
        )
    return own


def _percent(share: float) -> str:
    return "none" if share < _EMPTY / 2 else f"{floor(1000 * share) / 10:g} %"

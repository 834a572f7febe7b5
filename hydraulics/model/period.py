"""A stretch of days that a network is run for."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

from hydraulics.common.arrays import Ints
from hydraulics.common.clock import LONGEST_DURATION
from hydraulics.common.errors import Problem
from hydraulics.common.units import DAY, HOUR
from hydraulics.model.network import Network, Source
from hydraulics.model.operation import Tariff

MOST_REGULAR_STEPS = 120_000
_SWITCHES_A_DAY = 1_000  # more steps than this, beyond the regular ones, are chatter
_USUAL_EFFICIENCY = ((0.0, 0.75),)  # EPANET's


@dataclass(frozen=True)
class Period:
    duration: float
    demand_factor: float = 1.0
    pattern: tuple[float, ...] = ()  # hourly, for the demands that have no pattern of their own
    tariffs: tuple[Tariff, ...] = ()  # [pump] in place of the network's own

    def applied_to(self, network: Network) -> Network:
        """The network that EPANET would run for this period."""
        operation = replace(network.operation, duration=self.duration)
        if self.tariffs:
            by_id = tuple(zip((pump.id for pump in network.pumps), self.tariffs, strict=False))
            general = replace(operation.tariff, price=0.0)
            operation = replace(operation, tariff=general, pump_tariffs=by_id)
        multiplier = network.demand_multiplier * self.demand_factor
        network = replace(network, operation=operation, demand_multiplier=multiplier)
        return _with_pattern(network, self.pattern) if self.pattern else network


def _with_pattern(network: Network, hourly: tuple[float, ...]) -> Network:
    name = "hourly"
    while name in network.patterns:
        name += "_"
    step = network.pattern_step if network.patterns else HOUR
    # The factors go by the clock, and a pattern by the time since its own start.
    offset = network.start_clock - network.pattern_start
    count = round(len(hourly) * HOUR / step)
    factors = tuple(hourly[int((offset + n * step) // HOUR) % len(hourly)] for n in range(count))
    steady = {None, *(key for key, each in network.patterns.items() if set(each) <= {1.0})}
    junctions = tuple(
        replace(
            junction,
            demands=tuple(
                replace(each, pattern=name) if each.pattern in steady and each.flow > 0 else each
                for each in junction.demands
            ),
        )
        for junction in network.junctions
    )
    patterns = {**network.patterns, name: factors}
    return replace(network, junctions=junctions, patterns=patterns, pattern_step=step)


def tanks_of(network: Network) -> dict[int, Source]:
    """By index among the sources."""
    return {index: each for index, each in enumerate(network.sources) if each.floor is not None}


def tariffs(network: Network) -> list[Tariff]:
    """[pump] With nothing left unset but the price and its pattern."""
    general, own = network.operation.tariff, dict(network.operation.pump_tariffs)
    return [
        Tariff(
            given.price or general.price,
            given.pattern or general.pattern,
            given.efficiency or general.efficiency or _USUAL_EFFICIENCY,
        )
        for given in (own.get(pump.id, general) for pump in network.pumps)
    ]


def step_lengths(network: Network) -> tuple[int, int]:
    """The longest hydraulic step, and the step at which rules are tested, as EPANET has them."""
    operation = network.operation
    longest = int(min(operation.hydraulic_step, operation.report_step, network.pattern_step))
    return max(longest, 1), max(min(int(operation.rule_step) or longest // 10, longest), 1)


def most_steps(network: Network) -> int:
    """After how many steps a run is given up."""
    operation, (hydraulic_step, rule_step) = network.operation, step_lengths(network)
    regular = operation.duration / (max(rule_step, 30) if operation.rules else hydraulic_step)
    return ceil(2 * regular + _SWITCHES_A_DAY * max(operation.duration / DAY, 1))


def chattering(switches: Ints) -> list[int]:
    """The links to blame for a run that was given up, from how often each switched. Worst first."""
    order = (-switches).argsort(kind="stable")
    return list(order[2 * switches[order] >= max(switches.max(), 1)].tolist())


def period_errors(network: Network) -> list[Problem]:
    """What keeps a network from being run for its duration."""
    problems = list(network.operation.faults)
    duration, file = network.operation.duration, network.file
    for tank in tanks_of(network).values():
        if not (tank.diameter or tank.volume_curve):
            message = f'tank "{tank.id}" has no diameter, so its level cannot be followed in time.'
            advice = "Give it a `diameter`, or make it a reservoir."
            problems.append(Problem(f"{message} {advice}", file, tank.line))
        elif tank.top is None or tank.top <= tank.lowest:
            message = f'tank "{tank.id}" needs a highest level above its lowest to be run in time.'
            problems.append(Problem(f"{message} Give it a `max_level`.", file, tank.line))
        elif tank.volume_curve and not _rises_through(tank):
            message = (
                f'the volume curve of tank "{tank.id}" must rise, from its lowest level to its'
            )
            problems.append(Problem(f"{message} highest. Mend the curve.", file, tank.line))
    steps = duration / step_lengths(network)[0]
    if duration > LONGEST_DURATION:
        message = f"a period of {duration / DAY:,.6g} days is too long."
        problems.append(Problem(f"{message} The most is {LONGEST_DURATION / DAY:g} days.", file))
    elif steps > MOST_REGULAR_STEPS:
        message = f"the period has {steps:,.0f} time steps, and {MOST_REGULAR_STEPS:,} is the most."
        advice = "Shorten it, or lengthen the hydraulic, pattern and report steps."
        problems.append(Problem(f"{message} {advice}", file))
    return problems


def _rises_through(tank: Source) -> bool:
    assert tank.floor is not None and tank.top is not None
    curve = tank.volume_curve
    rises = all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(curve))
    spans = (
        curve[0][0] - 1e-6 <= tank.lowest - tank.floor
        and tank.top - tank.floor <= curve[-1][0] + 1e-6
    )
    return rises and spans and curve[0][1] < curve[-1][1]

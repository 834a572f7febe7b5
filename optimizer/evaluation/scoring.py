"""The one loop that scores many designs over many loads, a slice of the loads at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.simd.compiler import entry


class LoadScores(NamedTuple):
    """Each is [load, design]."""

    benefit: Floats  # the margin, or whatever else is wanted high in every load
    violation: Floats
    energy_cost: Floats  # what it would be, were that the load which sets it


class Totals(NamedTuple):
    """Each is [design]."""

    benefit: Floats  # in the load where it is least
    violation: Floats
    energy_cost: Floats
    worst_load: Ints  # the most broken, or else the one with the least benefit


def sum_over_loads(
    solve: Callable[[Ints], LoadScores],
    loads: Ints,
    at_once: int,
    violation: Floats,
    energy_load: int | None,
) -> Totals:
    """`violation` has what each design breaks whatever the load, and is added to."""
    count = len(violation)
    energy_cost, worst_load = np.zeros(count), np.zeros(count, int)
    benefit, standing = np.full((2, count if len(loads) != 1 else 0), np.inf)
    for first in range(0, len(loads) if count else 0, at_once):
        some = loads[first : first + at_once]
        scores = solve(some)
        for row in np.flatnonzero(some == energy_load) if energy_load is not None else ():
            energy_cost = np.nan_to_num(scores.energy_cost[row], posinf=0.0, neginf=0.0)
        if len(loads) == 1:
            worst_load[:], violation = some[0], violation + scores.violation[0]
            return Totals(scores.benefit[0], violation, energy_cost, worst_load)
        gains, broken = np.ascontiguousarray(scores.benefit), np.ascontiguousarray(scores.violation)
        _add_loads(gains, broken, some.astype(int), benefit, violation, worst_load, standing)
    return Totals(benefit, violation, energy_cost, worst_load)


@entry
def _add_loads(
    benefits: Floats,
    violations: Floats,
    loads: Ints,
    benefit: Floats,
    violation: Floats,
    worst_load: Ints,
    worst: Floats,
) -> None:
    """NumPy would take a dozen calls, which cost more than a small batch's solves."""
    for row in range(len(loads)):
        for design in range(len(benefit)):
            gain, broken = benefits[row, design], violations[row, design]
            benefit[design] = min(benefit[design], gain)
            violation[design] += broken
            standing = -1 - broken if broken > 0 else gain
            if standing < worst[design] or worst[design] == np.inf:
                worst[design], worst_load[design] = standing, loads[row]

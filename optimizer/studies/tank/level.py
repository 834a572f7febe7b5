"""The lowest level of one source at which every minimum pressure holds in every load."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from hydraulics.common.arrays import Ints
from hydraulics.model.reach import VACUUM
from hydraulics.solver.constants import LEEWAY
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.implied import Implied
from optimizer.problem.case import Case
from optimizer.problem.limits import IN_LOADS, Limits

FARTHEST = 2000.0  # m from where the tank stands: no level beyond is tried
_ANY = 1e9  # m: a maximum that is stated, so that none is implied
_PRECISION = 1e-5  # m
_WORST = -1e4  # m: stands for the margin of a load that did not converge


@dataclass(frozen=True)
class LowestLevel:
    """`level` is inf if none is high enough, and -inf if the other sources need no help."""

    level: float
    failing: float  # the highest level found to fail; -inf if none does


def standing_level(case: Case, source: int) -> float:
    """The lowest that any load gives it."""
    return float(min(snapshot.head[source] for snapshot in case.loads.snapshots))


def with_level(case: Case, source: int, level: float, depth: float | None = None) -> Case:
    """The tank moved as a whole, so that loads which fill it more still do.

    A new `depth` sets its top, and caps those loads' levels.
    """
    shift, old = level - standing_level(case, source), case.network.sources[source]
    top = None if old.top is None else old.top + shift
    if depth is not None:
        top = level + depth
    snapshots = []
    for snapshot in case.loads.snapshots:
        head = snapshot.head.copy()
        head[source] = min(head[source] + shift, np.inf if depth is None else level + depth)
        empty = tuple(each for each in snapshot.empty if each != source)
        snapshots.append(replace(snapshot, head=head, empty=empty))
    sources = list(case.network.sources)
    floor = None if old.floor is None else old.floor + shift
    sources[source] = replace(old, head=level, top=top, floor=floor, bottom=None, empty=False)
    return replace(
        case,
        network=replace(case.network, sources=tuple(sources)),
        loads=replace(case.loads, snapshots=tuple(snapshots)),
    )


def minimums_only(case: Case) -> Case:
    """The case with no limits but its minimum pressures."""
    nodes = np.full(len(case.network.junctions), np.inf)
    free = {x.name: np.full_like(case.limits[0][x.name], -x.side * np.inf) for x in IN_LOADS}
    free["max_pressure"] = np.fmin(nodes, _ANY)
    limits = tuple(Limits(free, min_pressure=each.min_pressure) for each in case.limits)
    return replace(case, limits=limits, max_static_pressure=nodes, on_offer=())


def with_implied_minimums(case: Case, source: int, threads: int | None) -> Case:
    """The case that states those of its implied minimums which a high enough level keeps.

    Left implied, each would be waived at any level that is too low for it.
    """
    if not Implied.of(case).held:
        return case
    raised = with_level(case, source, standing_level(case, source) + FARTHEST)
    table = Evaluator(minimums_only(raised), threads).limit_table
    limits = tuple(
        Limits(case.limits[stated], min_pressure=np.where(low > VACUUM, low, -np.inf))
        for stated, low in zip(table.implied.stated, table.low, strict=True)
    )
    return replace(case, limits=limits, load_limits=table.set_of_load)


def lowest_level(case: Case, design: Ints, source: int, threads: int | None) -> LowestLevel:
    """With one source and no devices the margin follows the level, and two solves settle it."""
    from scipy.optimize import brentq

    start = standing_level(case, source)
    evaluator = Evaluator(minimums_only(with_level(case, source, start)), threads)
    solver, loads, bounds = (
        evaluator.solver,
        evaluator.superstructure.loads,
        evaluator.solver.system.bounds,
    )
    rise = np.arange(len(case.network.sources)) == source
    found = {True: np.inf, False: -np.inf}  # the lowest level that holds, the highest that fails

    @cache
    def margin(level: float) -> float:
        moved = [replace(s, head=s.head + rise * (level - start)) for s in loads.snapshots]
        solver.set_loads(replace(loads, snapshots=tuple(moved)))
        solver.system.bounds = bounds
        least = max(float(solver.solve(design[None], states=False).margin.min()), _WORST)
        # A valve may hold a junction at exactly its minimum, whatever the level.
        holds = least + LEEWAY > 0
        found[holds] = (min if holds else max)(found[holds], level)
        return least + LEEWAY

    way, step = (-1, margin(start)) if margin(start) > 0 else (1, -margin(start))
    step = min(step, FARTHEST) + _PRECISION / 4
    while way * margin(start + way * step) <= 0:
        if step >= FARTHEST:
            return LowestLevel(way * np.inf, found[False])
        step = min(max(2 * step, 0.1), FARTHEST)
    brentq(margin, found[False], found[True], xtol=_PRECISION, maxiter=200)
    return LowestLevel(found[True], found[False])

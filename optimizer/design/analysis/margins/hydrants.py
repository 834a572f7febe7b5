"""The pressure at each open hydrant, and the lowest elsewhere, before and after the works."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.model.checks import LEAST_REAL_BORE
from hydraulics.model.reach import VACUUM, joined
from hydraulics.solver.constants import LEEWAY
from optimizer.case.build.no_worse.present import PresentNetwork
from optimizer.design.analysis.margins.effort import WORK, links_of
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.problem.case import Case

_VALUES_AT_ONCE = 400_000


class FirePressures(NamedTuple):
    """NaN where the fire could not be solved, or no water arrives."""

    residual: Floats  # [fire, draw]
    lowest: Floats  # [fire] of the other junctions that have a minimum pressure
    lowest_at: Ints  # [fire]
    keeps_minimums: Bools  # [fire] as the case states them, before any is eased
    is_there: Bools  # [fire, draw] whether the hydrant has a supply


@dataclass(frozen=True)
class HydrantProof:
    """A row for each hydrant that was tried, in the fire that leaves it the least pressure."""

    loads: Ints  # [fire] those that were tried
    fire: Ints  # [row] index into `loads`
    draw: Ints  # [row] which of that fire's hydrants it is
    after: FirePressures
    before: FirePressures | None


def hydrant_proof(solved: SolvedDesign) -> HydrantProof | None:
    case = solved.case
    loads = _fires_to_try(solved)
    if not len(loads):
        return None
    after = _blank(case, loads)
    genes, ground = solved.verdict.design[None].astype(np.uint8), case.network.elevation
    at_once = max(_VALUES_AT_ONCE // links_of(solved), 16)
    for first in range(0, len(loads), at_once):
        rows = np.arange(first, min(first + at_once, len(loads)))
        answers = solved.evaluator.solver.solve(genes, loads[rows])
        pressure = answers.head[:, : len(ground)] - ground
        pressure[~answers.converged] = np.nan
        _take(after, rows, case, loads[rows], pressure)
    fire, draw = np.nonzero(case.loads.draw_node[loads] >= 0)
    order = np.argsort(np.nan_to_num(after.residual[fire, draw], nan=-np.inf), stable=True)
    _, firsts = np.unique(case.loads.draw_node[loads[fire], draw][order], return_index=True)
    rows = order[np.sort(firsts)]
    return HydrantProof(loads, fire[rows], draw[rows], after, _before(solved, loads, fire[rows]))


def absent_today(case: Case) -> tuple[int, ...]:
    """The links that the case says are not there yet."""
    return case.no_worse.without if case.no_worse else ()


def _fires_to_try(solved: SolvedDesign) -> Ints:
    """All of them, or else each hydrant's tightest, and of those the tightest."""
    nodes, most = solved.case.loads.draw_node, WORK // (4 * solved.evaluator.links)
    fires = solved.tightest_loads[(nodes[solved.tightest_loads] >= 0).any(axis=1)]
    if len(fires) > most:
        _, firsts = np.unique(nodes[fires], return_index=True)
        fires = fires[np.unique(firsts // nodes.shape[1])][:most]
    return np.sort(fires)


def _before(solved: SolvedDesign, loads: Ints, wanted: Ints) -> FirePressures | None:
    """None if the design changes nothing, or if there is no network yet to compare with."""
    case = solved.case.original
    absent = set(absent_today(case))
    pipes = (pipe for link, pipe in enumerate(case.network.pipes) if link not in absent)
    if not all(pipe.bore >= LEAST_REAL_BORE and pipe.roughness >= 0 for pipe in pipes):
        return None
    if not (solved.case.installed or any(x.option.action != "keep" for x in solved.choices)):
        return None
    before = _blank(case, loads)
    for states in PresentNetwork(case, absent_today(case)).states(loads[np.unique(wanted)]):
        alike = np.concatenate(states.loads)
        state = np.repeat(np.arange(len(states.loads)), list(map(len, states.loads)))
        pressure = states.values["min_pressure"][state]
        _take(before, np.searchsorted(loads, alike), case, alike, pressure)
    is_there = ~np.isin(np.arange(len(case.network.links)), list(absent))
    before.is_there[:] = joined(case.network, is_there)[case.loads.draw_node[loads]]
    before.keeps_minimums[
        (before.is_there & np.isnan(before.residual) & (case.loads.draw_node[loads] >= 0)).any(
            axis=1
        )
    ] = False
    return before


def _blank(case: Case, loads: Ints) -> FirePressures:
    residual = np.full(case.loads.draw_node[loads].shape, np.nan)
    lowest, at, keeps = (np.full(len(loads), value) for value in (np.nan, -1, False))
    return FirePressures(residual, lowest, at, keeps, np.zeros(residual.shape, bool))


def _take(found: FirePressures, rows: Ints, case: Case, loads: Ints, pressure: Floats) -> None:
    """`pressure` is [load, junction]."""
    nodes, each = case.loads.draw_node[loads], np.arange(len(loads))
    least = case.limits[case.load_limits[loads[0]]].min_pressure
    found.keeps_minimums[rows] = ~(pressure < least - LEEWAY).any(axis=1)
    pressure = np.where(pressure > VACUUM, pressure, np.nan)
    found.residual[rows] = np.where(nodes >= 0, pressure[each[:, None], nodes], np.nan)
    held = np.isfinite(least)
    others = np.where((held if held.any() else True) & ~np.isnan(pressure), pressure, np.inf)
    others[np.nonzero(nodes >= 0)[0], nodes[nodes >= 0]] = np.inf
    lowest = others.min(axis=1)
    found.lowest[rows] = np.where(np.isfinite(lowest), lowest, np.nan)
    found.lowest_at[rows] = np.where(np.isfinite(lowest), others.argmin(axis=1), -1)

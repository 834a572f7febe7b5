"""`pipesize tank`: the lowest level, the volume, and the check of the tank as it would be built."""

from dataclasses import dataclass, replace
from math import ceil, isfinite, nan

import numpy as np

from hydraulics.common.errors import InputError, Problem, some
from hydraulics.common.units import DAY, FOOT
from hydraulics.formulas.storage import Storage, storage
from hydraulics.model.reach import VACUUM
from hydraulics.solver.constants import LEEWAY
from optimizer.case.given import CaseLike, DesignLike, case_file, loaded_case
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.implied import BOILS
from optimizer.evaluation.verdict import Finding
from optimizer.problem.case import Case
from optimizer.problem.plans import TankPlan
from optimizer.search.core.outcome import Settings
from optimizer.studies.common.given_design import GivenDesign
from optimizer.studies.tank.level import (
    lowest_level,
    minimums_only,
    standing_level,
    with_implied_minimums,
    with_level,
)

_NOISE = 3e-5  # m: two solves of one network may differ so, and `check` must pass the level


@dataclass(frozen=True)
class TankStudy:
    given: GivenDesign
    plan: TankPlan
    min_level: float  # inf if no level is high enough, -inf if any is
    governing: Finding | None  # what sets the level, or still fails at the highest
    storages: tuple[Storage, ...]  # one for each feed; the first sizes the tank
    depths: tuple[float, ...]  # [feed] NaN with no area
    bottom: float  # the lowest level to build for
    built: SolvedDesign  # with the tank at `bottom`, and its top
    is_peak_only: bool = False  # whether one steady load stood for the case's period


def study_tank(case: CaseLike, design: "DesignLike | None", threads: int | None) -> TankStudy:
    Settings(threads=threads)
    given = GivenDesign.of(loaded_case(case), design)
    if has_period := given.case.period is not None:
        given = replace(given, case=_without_period(given.case))
    case, plan = given.case, _plan(given.case)
    strict = with_implied_minimums(case, plan.source, threads)
    level = lowest_level(strict, given.design, plan.source, threads)
    governing = None
    if isfinite(level.failing):
        # Just below the level, what fails is what sets it, whatever else has no slack.
        below = level.failing - (1e-4 if isfinite(level.level) else 0.0)
        trial = minimums_only(with_level(strict, plan.source, below))
        verdict = Evaluator(trial, threads).verify(given.design)
        failing = (x for x in verdict.failures if x.limit in ("min_pressure", "convergence"))
        governing = _by_its_name(case, next(failing, verdict.governing))

    step = 0.1 * (FOOT if case.units.length == "ft" else 1.0)
    daily, profile = plan.peak_day * DAY, np.array(plan.profile)
    feeds = plan.feeds if plan.profile else ()
    storages = tuple(storage(daily, profile, feed, plan.emergencies) for feed in feeds)
    depths = tuple(_round_up(x.volume / plan.area, step) if plan.area else nan for x in storages)

    def built_at(bottom: float) -> SolvedDesign:
        built = with_level(case, plan.source, bottom, depths[0] if plan.area else None)
        return SolvedDesign.of(built, given.design, threads)

    lowest, is_found = level.level + _NOISE, isfinite(level.level)
    bottom = _round_up(level.level, step) if is_found else standing_level(case, plan.source)
    solved = built_at(bottom)
    if is_found and bottom < lowest:  # so near a step that only a solve can say which side
        trial = minimums_only(with_level(strict, plan.source, bottom))
        if Evaluator(trial, threads).verify(given.design).margin >= -LEEWAY:
            lowest = bottom
        else:
            bottom = round(bottom + step, 9)
            solved = built_at(bottom)
    return TankStudy(given, plan, lowest, governing, storages, depths, bottom, solved, has_period)


def _without_period(case: Case) -> Case:
    message = (
        "the tank's level is found for the period's peak alone, with the tanks at their reserve. "
        "Put it in the network, and `check` that through time."
    )
    return replace(case.held_steady(), warnings=(*case.warnings, Problem(message, case_file(case))))


def _by_its_name(case: Case, finding: Finding | None) -> Finding | None:
    """A minimum that the case does not state is an implied one."""
    if not finding or finding.limit != "min_pressure" or finding.value < VACUUM:
        return finding
    stated = case.limits_in(finding.load or 0).min_pressure
    if isfinite(stated[case.network.node_index[finding.id]]):
        return finding
    return replace(finding, limit="vacuum" if finding.bound < BOILS / 2 else "emitter_inflow")


def _plan(case: Case) -> TankPlan:
    problems, sources = [], case.network.sources
    if case.tank is None and len(sources) > 1:
        names = some(source.id for source in sources)
        problems.append(f"say which source is the tank, with `tank: {{node: ID}}`: one of {names}.")
    if all(np.isneginf(limits.min_pressure).all() for limits in case.limits):
        problems.append(
            "no load has a minimum pressure, so no level is the lowest. "
            "Add one to the case, as in `limits: {min_pressure: 20}`."
        )
    if problems:
        raise InputError(*(Problem(message, case_file(case)) for message in problems))
    return case.tank or TankPlan(0)


def _round_up(value: float, step: float) -> float:
    """What is above a step by no more than the solver's noise stays on it."""
    return round(ceil(value / step - 2e-4) * step, 9)

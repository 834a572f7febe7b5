"""The limits that hold in a load, as arrays, and how solved states meet them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.model.reach import VACUUM
from hydraulics.solver.constants import HEAD_PER_SPEED
from hydraulics.solver.simulator import Steps
from hydraulics.solver.solver import Answers, Solver
from optimizer.evaluation.implied import Implied
from optimizer.evaluation.superstructure import Superstructure
from optimizer.problem.limits import IN_LOADS, KINDS
from optimizer.problem.limits.kind import LEAST, MOST, LimitKind
from optimizer.problem.no_worse import Relief

# The limit whose relief the solver gives to each of its bounds, in the solver's order.
_RELIEVED = {
    ("pressure", LEAST): "min_pressure",
    ("pressure", MOST): "max_pressure",
    ("velocity", MOST): "max_velocity",
    ("gradient", MOST): "max_gradient",
}
_NEAR = 2.0  # m: an implied bound with more slack than this is not worth a word
_VALUES_AT_ONCE = 400_000


class Limit(NamedTuple):
    kind: LimitKind
    bound: Floats  # [set, junction or pipe]
    weight: Floats  # [junction or pipe] metres of violation per unit of slack
    ids: list[str]
    relief: Relief | None = None  # with slots for this limit, over the superstructure

    def credited(self, values: Floats, loads: Ints) -> Floats:
        """[pair, junction or pipe] Moved by as much as each pair's load eases the bound."""
        if self.relief is None:
            return values
        return values + self.kind.side * self.relief.of(self.kind.name, loads)

    def slack(self, values: Floats, sets: Ints | int) -> Floats:
        """As it is reported: infinite where there is nothing to say of this limit."""
        bound = self.bound[sets]
        slack = self.kind.side * (values - bound)
        if self.kind.scope == "implied":
            return np.where((slack > _NEAR) | (values < VACUUM), np.inf, slack)
        return np.where((bound == VACUUM) & (slack > 0), np.inf, slack)


class LimitTable:
    """The stated limits, and then the implied bounds that are held. It sets the solver's."""

    def __init__(self, superstructure: Superstructure, solver: Solver, implied: Implied) -> None:
        case, network = superstructure.case, superstructure.network
        self.superstructure, self.solver, self.implied = superstructure, solver, implied
        self.set_of_load = implied.set_of_load
        self.length = np.array([pipe.length for pipe in network.pipes])
        self.pairs_at_once = max(_VALUES_AT_ONCE // len(network.links), 64)
        held, self.watched = (
            [self._limit(KINDS[name], bound) for name, bound in bounds.items()]
            for bounds in (implied.held, implied.watched)
        )
        stated = [case.limits[each] for each in implied.stated]
        self.stated = [
            self._limit(x, np.array([each[x.name] for each in stated])) for x in IN_LOADS
        ]
        self.stated, held = ([self._eased(x) for x in limits] for limits in (self.stated, held))
        self.limits = (*self.stated, *held)
        self.has_pressure_limit = any(
            np.isfinite([each.min_pressure, each.max_pressure]).any() for each in stated
        )
        # [set, junction] the pressures that are allowed, by every limit together
        self.low, self.high = self._tightest("pressure", LEAST), self._tightest("pressure", MOST)
        solver.set_bounds(
            self.set_of_load,
            self.low + network.elevation,
            self.high + network.elevation,
            self._tightest("velocity", MOST),
            self._tightest("gradient", MOST) * self.length,
        )
        if np.isfinite(slow := self._tightest("velocity", LEAST)).any():
            solver.set_least_speeds(slow, superstructure.is_laid)
        if relief := case.relief:
            eased = [x for name in _RELIEVED.values() for x in self.stated if x.kind.name == name]
            slots = [
                x.relief.slots[x.kind.name] if x.relief else np.zeros(len(x.ids), int)
                for x in eased
            ]
            solver.set_relief(slots, relief.row, relief.start, relief.slot, relief.amount)

    def count_margin_as_stated(self) -> None:
        """Leave the implied bounds out of the solver's margin. They still fail a design."""
        ground = self.superstructure.network.elevation
        self.solver.set_margin_bounds(*(limit.bound + ground for limit in self.stated[:2]))

    def _eased(self, limit: Limit) -> Limit:
        """A twin has the relief of its pipe, as it has its limits."""
        kind, relief = limit.kind, self.superstructure.case.relief
        name = _RELIEVED.get((str(kind.quantity), kind.side))
        if relief is None or name not in relief.slots:
            return limit
        slots = relief.slots[name]
        slots = slots[self.superstructure.original] if kind.element == "pipe" else slots
        return limit._replace(relief=replace(relief, slots={**relief.slots, kind.name: slots}))

    def pressures_allowed(self, loads: Ints) -> tuple[Floats, Floats]:
        """[load, junction] The least and the most, by every limit together."""
        low, high = (
            limit.credited(-bound[self.set_of_load[loads]], loads)
            for limit, bound in zip(self.stated, (self.low, self.high), strict=False)
        )
        return -low, -high

    def _limit(self, kind: LimitKind, bound: Floats) -> Limit:
        network = self.superstructure.network
        if kind.element == "pipe":
            weight = np.where(kind.quantity == "gradient", self.length, HEAD_PER_SPEED)
            ids = [pipe.id for pipe in network.pipes]
            return Limit(kind, bound[:, self.superstructure.original], weight, ids)
        bound = np.maximum(bound, VACUUM) if kind.scope == "load" else bound
        return Limit(kind, bound, np.ones(bound.shape[1]), [x.id for x in network.junctions])

    def _tightest(self, quantity: str, side: int) -> Floats:
        bounds = [
            x.bound for x in self.limits if (x.kind.quantity, x.kind.side) == (quantity, side)
        ]
        return np.asarray(side * np.max(side * np.array(bounds), axis=0))

    def margin(self, loads: Ints, answers: Answers) -> Floats:
        """[pair] The least slack to a stated pressure limit. `loads` has one for each pair.

        The solver's own margin counts implied bounds too, so with those this needs the states.
        """
        if not self.implied.held:
            return answers.margin
        ground, sets = self.superstructure.network.elevation, self.set_of_load[loads]
        pressure = answers.head[:, : len(ground)] - ground
        margin = np.full(len(loads), np.inf)
        for limit in self.stated:
            if limit.kind.quantity == "pressure" and np.isfinite(bound := limit.bound).any():
                bound = bound if len(bound) == 1 else bound[sets]
                slack = limit.kind.side * (limit.credited(pressure, loads) - bound)
                margin = np.minimum(margin, slack.min(axis=1))
        return np.where(answers.converged, margin, -np.inf)

    def slacks(self, design: Ints, load: int, steps: Steps) -> Floats:
        """[step, junction and then pipe] To the tightest limit, in metres, as the solver has it.

        The pipes are left out if they have no limit.
        """
        limit_set, ground = self.set_of_load[load], self.superstructure.network.elevation
        pressure = steps.head[:, : len(ground)] - ground
        low, high = self.pressures_allowed(np.array([load]))
        slack = np.minimum(pressure - low, high - pressure)
        on_pipes = [x for x in self.stated if x.kind.element == "pipe"]
        if not (on_pipes := [x for x in on_pipes if np.isfinite(x.bound[limit_set]).any()]):
            return slack
        loads = np.full(len(slack), load)
        values = self.values(design[None], loads, steps)
        in_pipes = [
            x.slack(x.credited(values[x.kind.name], loads), limit_set) * x.weight for x in on_pipes
        ]
        return np.hstack([slack, np.fmin.reduce(in_pipes)])

    def values(
        self, genes: Ints, loads: Ints, answers: Answers | Steps, only: list[Limit] | None = None
    ) -> dict[str, Floats]:
        """For each limit, [pair, junction or pipe]. `genes` has a row per pair, or just one."""
        network, pipes, step = (
            self.superstructure.network,
            self.solver.system.pipes,
            self.solver.step_of_pipe,
        )
        pressure = answers.head[:, : len(network.junctions)] - network.elevation
        if only is not None and all(x.kind.quantity == "pressure" for x in only):
            return {x.kind.name: pressure for x in only}
        choice = np.pad(genes, ((0, 0), (0, 1)))[:, pipes.gene[step]]  # gene -1 picks the padding
        flow = np.abs(answers.flow[:, : len(step)])
        start, end = network.ends[: len(step)].T
        fall = answers.head.take(start, axis=1)
        fall -= answers.head.take(end, axis=1)
        gradient = np.abs(fall, out=fall)
        gradient *= (flow > 0) / self.length
        flow *= pipes.speed[pipes.first[step] + choice]
        measured: dict[str | None, Floats] = {
            "pressure": pressure,
            "velocity": flow,
            "gradient": gradient,
        }
        values = {x.kind.name: measured[x.kind.quantity] for x in (*self.limits, *self.watched)}
        for kind, bound, *_ in self.stated:
            if kind.laid_only and np.isfinite(bound).any():
                is_laid = self.superstructure.is_laid[np.arange(len(step)), choice]
                applies = is_laid & ~self.solver.closed_pipes(loads, answers.mode)
                values[kind.name] = np.where(applies, values[kind.name], kind.side * np.inf)
        return values

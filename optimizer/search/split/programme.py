"""The limits around one solved design as linear rows, and the cheapest change that keeps them."""

from typing import Any, NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints, evenly_picked
from optimizer.problem.splits import Splits
from optimizer.search.core.highs import add_columns, new_highs
from optimizer.search.split.model import SplitModel, States
from optimizer.search.split.response import Response

Row = tuple[int, int]  # a load, by its place in the states, and a column of `slack`

_HEAD_PER_FLOW = 10.0  # a flow that is a tenth too great counts as much as a metre of pressure
_NEAR = 5.0  # m: a load with more slack than this everywhere is not linearised
_LINKS_LINEARISED = 150_000  # over all the loads, besides those that have bound before
_ROWS_AT_ONCE, _MOST_ROUNDS = 40, 12
# Effort is limited by nodes, never by seconds, so that a seed always gives the same design.
_OPTIONS = {"presolve": "off", "mip_max_nodes": 30, "mip_rel_gap": 0.02}


class Moves(NamedTuple):
    """The columns. A unit of each adds to the cost, and by a share to one pipe's resistance."""

    pipe: Ints
    cost: Floats
    growth: Floats
    least: Floats
    most: Floats


class SplitProgramme:
    """`slack` is [load, limit] in about metres. Rows join only as the answers break them."""

    def __init__(
        self, model: SplitModel, states: States, splits: Splits, spare: float, margin: float
    ) -> None:
        """Every limit is to be kept by `spare`, and those on pressure by `margin` more."""
        self.model, self.states = model, states
        table, ground = model.evaluator.limit_table, model.network.elevation
        (low, high), junctions = table.pressures_allowed(states.loads), np.arange(len(ground))
        pressure = states.head[:, : len(ground)] - ground
        # Each part: the slack, the unknown that it follows, and how fast it does.
        parts: list[tuple[Floats, Ints, Any]] = [(pressure - low - margin, junctions, 1.0)]
        if np.isfinite(table.high).any():
            parts.append((high - pressure - margin, junctions, -1.0))
        widest, narrowest = model.options_of(splits.wide), model.options_of(splits.narrow)
        pipes = np.arange(len(widest))
        flow = states.flow[:, pipes]
        if model.most_flow is not None:
            most = np.empty(flow.shape)
            for rows, allowed in model.flows_allowed(states.loads):
                most[rows] = allowed[pipes, narrowest]
            rate = -_HEAD_PER_FLOW * np.sign(flow) / most
            parts.append((_HEAD_PER_FLOW + rate * flow, len(ground) + pipes, rate))
        if (speeds := model.least_speeds(states)) is not None:
            is_laid = model.evaluator.superstructure.is_laid[pipes, widest]
            least = speeds * is_laid * np.pi / 4 * model.bore[pipes, widest] ** 2
            rate = _HEAD_PER_FLOW * np.sign(flow) / np.where(least > 0, least, np.inf)
            slack = np.where(least > 0, rate * flow - _HEAD_PER_FLOW, np.inf)
            parts.append((slack, len(ground) + pipes, rate))
        if model.period and states.period:
            room = np.tile(states.period.tank_room + spare, (len(flow), 1))
            room[: states.first_step] = np.inf
            parts.append((room, len(ground) + model.period.tank_links, model.period.level_per_flow))
        self.slack = np.hstack([slack for slack, _, _ in parts]) - spare
        self.slack[~states.is_judged] = np.inf
        self._unknown = np.concatenate([unknown for _, unknown, _ in parts])
        self._rate = np.hstack([np.broadcast_to(rate, slack.shape) for slack, _, rate in parts])
        self.shortfall = max(-float(self.slack.min()), 0.0)
        self.binding: list[Row] = []  # at the last answer
        self._responses: dict[int, Response] = {}

    def cheapest(
        self, moves: Moves, first: list[Row], penalty: float, is_integral: bool = False
    ) -> Floats | None:
        """[move] It starts from the rows `first`. Missing a row by a metre costs `penalty`."""
        highs, count = new_highs(**_OPTIONS), len(moves.pipe)
        pipes, pipe_of = np.unique(moves.pipe, return_inverse=True)
        cost = moves.cost + self._energy(moves)
        add_columns(highs, cost, moves.least, moves.most, integral=count * is_integral)
        first = [row for row in first if row[0] < len(self.slack) and self.slack[row] < np.inf]
        loads, rows, fresh = self._watched(first), list[Row](), sorted(first)
        for _ in range(_MOST_ROUNDS):
            for load in dict.fromkeys(load for load, _ in fresh):
                limits = [limit for at, limit in fresh if at == load]
                rates = self._response(load).rates(self._unknown[limits], pipes)
                effects = rates[:, pipe_of] * moves.growth * self._rate[load, limits, None]
                _add_rows(highs, effects, -self.slack[load, limits], penalty)
            rows += fresh
            highs.run()
            solution = highs.getSolution()
            if not solution.value_valid:
                return None
            amounts = np.array(solution.col_value[:count])
            growth = np.bincount(pipe_of, amounts * moves.growth).astype(float)
            if not (fresh := self._broken(loads, pipes, growth, rows)):
                break
        left = np.array(solution.row_value) + [self.slack[row] for row in rows]
        self.binding = [row for row, slack in zip(rows, left, strict=True) if slack < 0.01]
        return amounts

    def _watched(self, first: list[Row]) -> list[int]:
        """The loads that have bound before, and those in which some limit is nearest."""
        least, worst = self.slack.min(axis=0), self.slack.argmin(axis=0)
        order = np.argsort(least, kind="stable")[: max((least < _NEAR).sum(), 1)]
        nearest = list(dict.fromkeys(worst[order].tolist()))
        affordable = max(_LINKS_LINEARISED // len(self.model.network.links), 4)
        steps = range(self.states.first_step, len(self.slack))
        return sorted({*nearest[:affordable], *steps, *(load for load, _ in first)})

    def _broken(self, loads: list[int], pipes: Ints, growth: Floats, rows: list[Row]) -> list[Row]:
        """The worst of the rows that an answer would break, each limit in just its worst load."""
        changes = np.array([self._response(load).change(pipes, growth) for load in loads])
        slack = self.slack[loads] + changes[:, self._unknown] * self._rate[loads]
        for load, limit in rows:
            slack[loads.index(load), limit] = np.inf
        least, worst = slack.min(axis=0), slack.argmin(axis=0)
        broken = np.argsort(least, kind="stable")[: (least < -1e-6).sum()]
        # The worst few are often one fault seen again and again, so spread the picks.
        picks = evenly_picked(broken, max(_ROWS_AT_ONCE, len(rows)))
        return sorted((loads[worst[limit]], limit) for limit in picks.tolist())

    def _energy(self, moves: Moves) -> Floats:
        """[move] what it adds to the cost of pumping"""
        nodes, prices = self.model.pump_ends.ravel(), self.states.lift_price
        is_junction, added = nodes < len(self.model.network.junctions), np.zeros(len(moves.pipe))
        for row in np.flatnonzero(prices.any(axis=1)).tolist():
            weights = np.outer(prices[row], [-1, 1]).ravel()[is_junction]
            added += weights @ self._response(row).rates(nodes[is_junction], moves.pipe)
        return np.asarray(added * moves.growth)

    def _response(self, row: int) -> Response:
        if row not in self._responses:
            self._responses[row] = self.model.response(self.states, row)
        return self._responses[row]


def _add_rows(highs: Any, effects: Floats, least: Floats, penalty: float) -> None:
    """Each with a column of its own by which it may be missed, so there is always an answer."""
    count, first = len(least), highs.getNumRow()
    row, column = np.nonzero(np.abs(effects) > 1e-8)
    starts, free = np.searchsorted(row, np.arange(count)), np.full(count, np.inf)
    highs.addRows(count, least, free, len(row), starts, column, effects[row, column])
    own, ones = np.arange(count, dtype=np.int32), np.ones(count)
    highs.addCols(count, penalty * ones, 0 * ones, free, count, own, first + own, ones)

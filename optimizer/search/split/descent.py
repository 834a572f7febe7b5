"""From one design down to the cheapest split design near it, by successive linear programmes."""

from collections.abc import Callable

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from optimizer.evaluation.taper import STILL
from optimizer.problem.splits import Splits, order_length
from optimizer.search.core.pieces import whole_pieces
from optimizer.search.split.hulls import Hulls
from optimizer.search.split.model import MOST_PIPES, SplitModel, States
from optimizer.search.split.programme import Moves, Row, SplitProgramme

# A pipe's *reach* is how far the logarithm of its resistance may move in one step.
_FIRST_REACH, _MOST_REACH, _LAST_REACH = 0.7, 2.0, 0.1
_FREE_STEPS, _MOST_STEPS = 12, 40  # after the first, every reach shrinks
_SETTLED_COST, _SETTLED_HEAD = 2e-5, 2e-3  # a share, and metres
_HURRY = 12  # with fewer steps left in the budget, a descent takes the first design that holds
_PATIENCE = 8  # steps with no gain on a design that holds
_MOST_CAUTION, _JUMP = 0.25, 1.0  # m. A period that misses by a jump has switched differently
_MOST_PINNINGS = 8
_EXACT = 1e-9


class Descent:
    """Arrays by pipe cover the model's candidates that the design lays new. The rest stays."""

    def __init__(
        self,
        model: SplitModel,
        start: Splits,
        loads: Ints,
        rng: np.random.Generator,
        steps_left: Callable[[], float],
        margin: float = 0.0,
        branches_only: bool = False,
    ) -> None:
        """`steps_left` is asked before each step. `margin` is pressure to be left in hand."""
        self.model, self.start, self.loads = model, start, loads
        self.rng, self.steps_left, self.margin = rng, steps_left, margin
        self.is_hurried = False
        self.spare = 2e-5  # m: by which every limit is kept
        self.cost = np.inf  # of the last design solved
        self._rows: list[Row] = []
        self._energy_cost = 0.0
        states = model.solve(start, loads)
        flow = np.nan_to_num(np.abs(states.flow[:, model.pipes])).max(axis=0).clip(1e-4)
        gradient, usable = model.gradient(model.pipes, flow[:, None]), self._usable(states)
        rows = np.arange(len(model.genes))
        is_free = model.is_new[rows, start.wide[model.genes]] & usable.any(axis=1)
        is_free &= model.is_branch | (not branches_only)
        is_free[rng.permutation(np.flatnonzero(is_free))[MOST_PIPES:]] = False
        self.genes, self.pipes = model.genes[is_free], model.pipes[is_free]
        self.length, self.min_length = model.length[is_free], model.min_length[is_free]
        costs = model.evaluator.costs
        self.hulls = hulls = Hulls(costs[self.genes], gradient[is_free], usable[is_free])
        wide, narrow = (gradient[is_free, option[self.genes]] for option in start[:2])
        share = start.length[self.genes] / self.length
        self.position = _tidy(hulls.position(wide + share * (narrow - wide)))
        # The positions that each may take.
        self.least, self.most = np.zeros(len(self.genes)), hulls.last.astype(float)
        self._penalty = 10 * float(np.nansum(np.nanmax(costs, axis=1))) + 1.0

    def settle(self, reach: float = _FIRST_REACH, only_mends: bool = False) -> bool:
        """Step until nothing more is gained, or else go back to the cheapest step that held.

        Returns whether the limits are then all but kept.
        """
        hulls, last = self.hulls, np.zeros(len(self.genes))
        reaches, held, caution = np.full(len(self.genes), reach), None, 0.0
        previous, last_gain = self.position, 0
        for step in range(_MOST_STEPS if len(self.genes) else 0):
            before = self.cost
            self.is_hurried = (left := self.steps_left()) <= 0 or (step > 0 and left < _HURRY)
            if left <= 0 or (held and step > last_gain + _PATIENCE):
                break
            programme = self._programme()
            is_lost = programme is None or (self.model.period and programme.shortfall > _JUMP)
            if is_lost and self.position is not previous:
                self.position, reaches = previous, 0.3 * reaches
                continue
            if programme is None:
                break
            previous = self.position
            reaches *= 0.3 if self.is_hurried else 1.0
            if programme.shortfall < _SETTLED_HEAD and step > 0:
                if held is None or self.cost < held[0] * (1 - _SETTLED_COST):
                    last_gain = step
                if held is None or self.cost < held[0]:
                    held = self.cost, self._energy_cost, self.position
                is_still = abs(before - self.cost) <= _SETTLED_COST * self.cost
                if (is_still and caution < _SETTLED_HEAD) or self.is_hurried or only_mends:
                    break
            if self.model.period and step > 0:
                # Tanks drift, which no row foresees, so aim above the limits by the last miss.
                caution = min(0.6 * caution + programme.shortfall, _MOST_CAUTION)
                programme.slack[:, : len(self.model.network.junctions)] -= caution
                reaches *= 0.7 if programme.shortfall > _MOST_CAUTION else 1.0
            resistance = hulls.at(hulls.resistance, self.position)
            least, most = self._permitted(programme.states, reaches, step)
            ends = (hulls.position(resistance * np.exp(way * reaches)) for way in (-1, 1))
            least, most = (end.clip(least, most) for end in ends)
            growth = self._best_growth(programme, resistance, least, most)
            if growth is None:
                break
            self.position = _tidy(hulls.position(resistance * (1 + growth))).clip(least, most)
            moved = np.log(hulls.at(hulls.resistance, self.position) / resistance)
            # A pipe that turns back has overshot, and one that went all the way may go further.
            is_bound = np.abs(moved) > 0.99 * reaches
            reaches *= np.where(moved * last < 0, 0.4, np.where(is_bound, 1.5, 1.0))
            reaches = reaches.clip(max=_MOST_REACH * 0.7 ** max(step - _FREE_STEPS, 0))
            last = np.where(np.abs(moved) > _EXACT, moved, last)
        if held is not None:
            self.cost, self._energy_cost, self.position = held
        return held is not None

    def lengthen_pieces(self) -> bool:
        """Make each piece that is too short vanish or grow, and let the other pipes make up."""
        # In a pipe with no room for two pieces, any piece is too short.
        shortest = np.where(2 * self.min_length > self.length, 1.0, self.min_length / self.length)
        for attempt in range(_MOST_PINNINGS + 1):
            vertex, share = np.divmod(self.position, 1)
            is_short = (share > 0) & (np.minimum(share, 1 - share) < shortest - _EXACT)
            if not is_short.any():
                break
            below = vertex + np.where(share < 0.5, 0.0, 1 - shortest)
            above = below + shortest
            widens = self.position - below < shortest * self.rng.uniform(0.3, 0.7, len(share))
            is_last = attempt == (0 if self.model.period else _MOST_PINNINGS) or self.is_hurried
            widens |= is_last
            self.most = np.where(is_short & widens, below, self.most)
            self.least = np.where(is_short & ~widens, _tidy(above), self.least.clip(max=self.most))
            self.position = self.position.clip(self.least, self.most)
            if not is_last and not self.settle(_FIRST_REACH / 2, only_mends=self.model.is_large):
                return False
        return True

    def shake(self) -> None:
        """Close some pipes down to their narrowest sizes, and open another way round each."""
        for _ in range(self.rng.integers(1, 3)):
            is_open = ~self.model.is_branch[np.isin(self.model.genes, self.genes)]
            if len(choices := np.flatnonzero(is_open & (self.position < self.most - 0.5))):
                pipe = self.rng.choice(choices)
                widened = np.isin(self.pipes, self._detour(pipe))
                self.position[widened] = self.position[widened].clip(max=int(self.position[pipe]))
                self.position[pipe] = self.most[pipe]

    def _detour(self, pipe: int) -> Ints:
        """The links of a path between its ends that has little to widen. Sources count as one."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        network = self.model.network
        root = len(network.junctions)
        ends = np.sort(np.minimum(network.ends, root), axis=1)
        weight = np.full(len(ends), 0.2 * self.length.mean())
        weight[self.pipes] = self.length * (0.2 + (self.position - self.position[pipe]).clip(0))
        weight *= self.rng.lognormal(0, 0.7, len(ends))
        weight[self.pipes[pipe]] = 1e12
        start, end = ends[self.pipes[pipe]].tolist()
        graph = csr_array((weight, tuple(ends.T)), shape=(root + 1, root + 1))
        before, path = dijkstra(graph, False, start, return_predecessors=True)[1], [end]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        return np.flatnonzero(np.isin(ends, path).all(axis=1))

    def price(self) -> float:
        """Of the design as it is now, with the energy that it last needed."""
        return self.model.price(self.splits()) + self._energy_cost

    def keep_whole(self, genes: Ints) -> None:
        """Lay these pipes in their wider size alone."""
        is_chosen = np.isin(self.genes, genes)
        for positions in (self.least, self.most, self.position):
            positions[is_chosen] = np.floor(self.position[is_chosen])

    def rounded(self) -> Splits | None:
        """With narrow pieces of whole metres or feet: rounded down, or up where limits allow."""
        hulls, unit = self.hulls, order_length(self.model.case.units)
        vertex, share = np.divmod(self.position, 1)
        units, fewest, most = whole_pieces(share * self.length, self.length, self.min_length, unit)
        self.position = vertex + units * unit / self.length
        if len(split := np.flatnonzero(units)) and not self.model.period:  # its rows are too rough
            if (programme := self._programme()) is None:
                return None
            edges, per_unit = (split, vertex[split].astype(int)), unit / self.length[split]
            cost, added = (np.diff(x)[edges] * per_unit for x in (hulls.cost, hulls.resistance))
            growth = added / hulls.at(hulls.resistance, self.position)[split]
            ends = ((end - units)[split] for end in (fewest, most))
            moves = Moves(self.pipes[split], cost, growth, *ends)
            amounts = programme.cheapest(moves, self._rows, self._penalty, is_integral=True)
            units[split] += 0.0 if amounts is None else np.rint(amounts)
            self.position = vertex + units * unit / self.length
        return self.splits()

    def resettle(self, spare: float) -> bool:
        """Settle again nearby, keeping every limit by so much more."""
        self.spare += spare
        reach = _LAST_REACH / 10 if self.model.period else _LAST_REACH
        return self.settle(reach, only_mends=True) and self.lengthen_pieces()

    def splits(self) -> Splits:
        wide, narrow = self.start.wide.copy(), self.start.narrow.copy()
        length = self.start.length.copy()
        wide[self.genes], narrow[self.genes] = self.hulls.sizes(self.position)
        length[self.genes] = self.position % 1 * self.length
        return Splits(wide, narrow, length)

    def _programme(self) -> SplitProgramme | None:
        model, splits = self.model, self.splits()
        states = model.solve(splits, self.loads)
        if not states.converged.all():
            return None
        self._energy_cost = states.energy_cost
        self.cost = self.price()
        return SplitProgramme(model, states, splits, self.spare, self.margin)

    def _best_growth(
        self, programme: SplitProgramme, resistance: Floats, least: Floats, most: Floats
    ) -> Floats | None:
        """[pipe] A move passes length from one size to the next. Convexity keeps them in order."""
        hulls, vertices = self.hulls, np.arange(self.hulls.option.shape[1] - 1)
        now, low, high = ((x[:, None] - vertices).clip(0, 1) for x in (self.position, least, most))
        row, vertex = np.nonzero((low != now) | (high != now))
        if not len(row):
            return np.zeros(len(resistance))
        growth = np.diff(hulls.resistance)[row, vertex] / resistance[row]
        ends = (low - now)[row, vertex], (high - now)[row, vertex]
        moves = Moves(self.pipes[row], np.diff(hulls.cost)[row, vertex], growth, *ends)
        amounts = programme.cheapest(moves, self._rows, self._penalty)
        self._rows = programme.binding
        if amounts is None:
            return None
        return np.bincount(row, amounts * growth, len(resistance)).astype(float)

    def _usable(self, states: States) -> Bools:
        """[candidate, option] by the ratings and the number of sizes."""
        model, start = self.model, self.start
        limits, genes = model.evaluator.design_limits, model.genes
        usable = model.is_new & ~(limits.overload[genes] > 0)
        if (most := model.case.max_sizes) is not None:
            every = np.arange(len(start.wide))
            used = np.setdiff1d([limits.size_of[every, option] for option in start[:2]], [-1])
            others = self.rng.permutation(np.setdiff1d(np.arange(len(limits.sizes)), used))
            usable &= np.isin(limits.size_of[genes], [*used, *others][:most])
        # A size that is far too fast or slow must not hide, from the hull, one that would serve.
        for loading in (self._loading(states, model.pipes), self._slowness(states, model.pipes)):
            is_near = loading < 1.5
            usable &= is_near | ~(usable & is_near).any(axis=1, keepdims=True)
        return np.asarray(usable)

    def _loading(self, states: States, pipes: Ints) -> Floats:
        """[pipe, option] the flow as a share of the most that it may carry, in the worst load."""
        model, flow = self.model, np.abs(states.flow[:, pipes]) * states.is_judged[:, None]
        loading = np.zeros(model.bore[pipes].shape)
        for rows, allowed in () if model.most_flow is None else model.flows_allowed(states.loads):
            loading = np.maximum(loading, flow[rows].max(axis=0)[:, None] / allowed[pipes])
        return loading

    def _slowness(self, states: States, pipes: Ints) -> Floats:
        """[pipe, option] the least flow that it needs as a share of its flow, in the worst load."""
        area = np.pi / 4 * self.model.bore[pipes] ** 2
        if (speeds := self.model.least_speeds(states)) is None:
            return np.zeros(area.shape)
        needed = speeds[:, pipes] / np.abs(states.flow[:, pipes]).clip(1e-12)
        return np.asarray(needed[states.is_judged].max(axis=0)[:, None] * area)

    def _permitted(self, states: States, reaches: Floats, step: int) -> tuple[Floats, Floats]:
        """[pipe] The positions that velocity, gradient and taper allow at the present flows."""
        model, hulls = self.model, self.hulls
        least, most = self.least, self.most
        if model.most_flow is not None:
            # A size in use that is a little too fast is left to its row, which diverts the flow.
            in_use = np.arange(hulls.option.shape[1]) <= np.ceil(self.position)[:, None]
            tolerance = 1e-5 + in_use * 0.1 * min(reaches.max(), 1.0)
            is_fast = hulls.of(self._loading(states, self.pipes)) > 1 + tolerance
            most = np.minimum(most, _leading(~is_fast) - 1).clip(0)
        if (slowness := hulls.of(self._slowness(states, self.pipes))).any():
            in_use = np.arange(hulls.option.shape[1]) >= np.floor(self.position)[:, None]
            is_slow = slowness > 1 + 1e-5 + in_use * 0.1 * min(reaches.max(), 1.0)
            least = np.maximum(least, _leading(is_slow))
        if model.case.taper:
            bore = hulls.of(model.bore[self.pipes])
            thinnest, widest = self._taper(states.flow[0], favours_feeders=step % 2 == 1)
            most = np.minimum(most, _leading(bore >= thinnest[:, None] - _EXACT) - 1).clip(0)
            least = np.maximum(least, _leading(bore > widest[:, None] + _EXACT))
        return np.minimum(least, most), most

    def _taper(self, flow: Floats, favours_feeders: bool) -> tuple[Floats, Floats]:
        """[pipe] The least and greatest bore. Each junction gets one bore that parts its widest
        feeder from the pipes that it feeds, so that both may move at once."""
        model, splits, network = self.model, self.splits(), self.model.network
        pipes, devices = np.arange(len(network.pipes)), len(network.links) - len(network.pipes)
        wide, narrow = (model.bore[pipes, model.options_of(option)] for option in splits[:2])
        narrow, moving = np.append(narrow, np.full(devices, np.inf)), np.abs(flow) > STILL
        upstream, downstream = np.where(flow[:, None] > 0, network.ends, network.ends[:, ::-1]).T
        feed, fed = np.zeros((2, len(network.nodes)))
        np.maximum.at(feed, downstream[moving], narrow[moving])
        np.maximum.at(fed, upstream[pipes][moving[pipes]], wide[moving[pipes]])
        feed[len(network.junctions) :] = np.inf
        parting = feed if favours_feeders else np.minimum(feed, fed)
        parting = np.where((feed == 0) | np.isinf(feed), np.inf, parting)
        is_feeder = moving & (narrow >= feed[downstream]) & np.isfinite(parting[downstream])
        thinnest = np.where(is_feeder & (fed[downstream] > 0), parting[downstream], 0.0)
        return thinnest[self.pipes], np.where(moving, parting[upstream], np.inf)[self.pipes]


def _leading(flags: Bools) -> Ints:
    """[row] how many hold before the first that does not."""
    return np.asarray(flags.cumprod(axis=1).sum(axis=1))


def _tidy(position: Floats) -> Floats:
    """A position that is whole but for rounding is whole."""
    return np.where(np.abs(position - np.rint(position)) < 1e-7, np.rint(position), position)

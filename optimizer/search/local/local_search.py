"""Sets up the compiled local search for a case, and runs it on one design at a time."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.common.threads import WorkerPool
from hydraulics.kernel.friction import POWER_LAW
from hydraulics.kernel.structures import Graph
from hydraulics.simd.lanes import WIDTH
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.site_count import WorksGraph
from optimizer.search.local.anneal import anneal_regions
from optimizer.search.local.linear_model import Annealer, Model, Sites, Sums, Taper

MOST_GROUPS = 9
NO_KICK = (-1, 0)
_TOLERANCE = 2e-5  # m: record designs pass by a millimetre or less
_CHECK_TOLERANCE = 5e-4
_EFFECTS = 1 << 18  # vectors: 16 MB
_ROWS_PER_GROUP = 3  # limits watched in each load but the first


class Anneal(NamedTuple):
    region: Ints  # the decisions that may change
    temperature: float
    rounds: int
    kick: tuple[int, int] = NO_KICK  # a decision, and the option to force on it first


class Found(NamedTuple):
    """A design, with its score where that is known."""

    design: Ints
    violation: float = np.inf
    cost: float = np.inf


class OptionOrder(NamedTuple):
    """The options that each decision may take, from the least capacity to the most."""

    options: Ints  # [decision, rank]
    ranks: Ints  # [decision]
    rank_of: Ints  # [decision, option] the nearest rank, for an option that is not allowed

    def project(self, genes: Ints) -> Ints:
        decisions = np.arange(len(self.ranks))
        return self.options[decisions, self.rank_of[decisions, genes]]


class LocalSearch:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.solver = evaluator, evaluator.solver
        self.sites = _list_sites(evaluator)
        self.taper = _tabulate_taper(evaluator) if evaluator.case.taper else Taper()
        self.capacity = _capacities(evaluator, self.sites)
        self.halt = np.zeros(1, np.uint8)
        bounds = self.solver.system.bounds
        limits = len(self.solver.graph.place) * (1 + bounds.has_high)
        limits += len(self.solver.graph.step_to) * (
            bounds.has_speed + bounds.has_loss + bounds.has_slow
        )
        self._first_rows = 1 + int(np.clip(0.3 * limits / WIDTH, 8, 20))
        self.workers = WorkerPool(self.solver.workers.threads, self._new_annealer)

    def option_order(self, allowed: Bools) -> OptionOrder:
        """`allowed` is [decision, option]. A decision with none allowed keeps them all."""
        exists = np.isfinite(self.capacity)
        allowed = allowed & exists
        allowed = np.where(allowed.any(axis=1, keepdims=True), allowed, exists)
        by_capacity = np.argsort(self.capacity, axis=1, kind="stable")
        in_order = np.take_along_axis(allowed, by_capacity, axis=1)
        ranks = allowed.sum(axis=1)
        options = np.take_along_axis(by_capacity, np.argsort(~in_order, 1, kind="stable"), axis=1)
        rank_of = np.empty_like(options)
        next_up = np.minimum(np.cumsum(in_order, axis=1) - in_order, ranks[:, None] - 1)
        np.put_along_axis(rank_of, by_capacity, next_up, axis=1)
        return OptionOrder(options.astype(np.uint8), ranks, rank_of.astype(np.uint8))

    def improve(
        self,
        start: Found,
        option_order: OptionOrder,
        loads: Ints,
        anneals: Sequence[Anneal],
        seed: int,
        most_solves: float = np.inf,
        most_groups: int = MOST_GROUPS,
    ) -> tuple[Found, int]:
        """The best design found in these loads, and the solves spent on it.

        `loads` has the first load and then the likeliest to fail. The model takes as many as fit
        its groups, and the rest are checked. The answer depends on the arguments alone.
        """
        work = self.workers.space()
        modelled = 1 + most_groups * WIDTH
        # The first load has the most limits to watch, so it gets a group to itself.
        self._lay_loads(work.model, [loads[:1], *in_groups(loads[1:modelled])], loads[modelled:])
        return self._anneal(work, start, option_order, anneals, seed, most_solves)

    def _anneal(
        self,
        work: Annealer,
        start: Found,
        option_order: OptionOrder,
        anneals: Sequence[Anneal],
        seed: int,
        most_solves: float,
    ) -> tuple[Found, int]:
        work.option_order, work.ranks, work.rank_of = option_order
        work.best, work.random = option_order.project(start.design), seed
        is_known = (work.best == start.design).all()
        work.best_violation, work.best_cost = start[1:] if is_known else (np.inf, np.inf)
        regions, work.first_temperature, work.rounds, work.kick = zip(*anneals, strict=True)
        work.regions = np.concatenate(regions)
        work.region_start = [0, *accumulate(map(len, regions))]
        work.model.solves, work.most_solves = 0, int(min(most_solves, 1 << 62))
        anneal_regions(work)
        return Found(work.best, work.best_violation, work.best_cost), work.model.solves

    def last_model(self) -> Model:
        """This thread's. After an anneal of no rounds, it has the region's one-rank moves."""
        return self.workers.space().model

    def _lay_loads(self, model: Model, groups: list[Ints], inactive_loads: Ints) -> None:
        while len(model.blocks) < len(groups):
            model.blocks = [*model.blocks, self.solver.new_block()]
            model.blocks[-1].system = model.check_block.system
        for index, (group, block) in enumerate(zip(groups, model.blocks, strict=False)):
            self.solver.set_tolerance(block, _TOLERANCE)
            block.load[:] = group[np.arange(WIDTH) % len(group)]
            model.distinct[index] = len(group)
        model.groups, model.is_warm = len(groups), False
        model.inactive_loads = inactive_loads.copy()
        if len(inactive_loads):
            model.next_inactive, model.is_check_warm = 0, False
            self.solver.set_tolerance(model.check_block, _CHECK_TOLERANCE)

    def _rows_by_group(self) -> list[int]:
        return [self._first_rows] + [_ROWS_PER_GROUP] * (count_groups(len(self.solver.loads)) - 1)

    def _new_annealer(self) -> Annealer:
        graph, costs = self.solver.graph, self.evaluator.costs
        most_rows = self._rows_by_group()
        groups, rows, moves = len(most_rows), sum(most_rows), min(costs.size + 8, _EFFECTS)
        model = Model(sites=self.sites, taper=self.taper, blocks=[], most_rows=most_rows)
        model.sums, model.check_block = Sums(), self.solver.new_block()
        model.slot_of = np.full(len(self.sites.step), -1)
        slots = min(len(self.sites.step), _EFFECTS // (2 * rows))
        model.move_of = np.full(costs.shape, -1)
        work = Annealer(model=model, halt=self.halt)
        has_sites = self.evaluator.case.site_cost > 0
        work.works = self.evaluator.sites.new_graph() if has_sites else WorksGraph()
        work.exponential = -np.log((np.arange(1024) + 0.5) / 1024)
        model.allocate(
            {
                "distinct row_start": (groups + 1,),
                "base_design": (len(costs),),
                "inverse": (groups, len(self.solver.system.pattern.row) + 1),
                "spare low_slack": (len(graph.place),),
                "copy": (WIDTH,),
                "limit slack draw draw_order push push_edge": (rows,),
                "rise": (rows, graph.anchors),
                "slot_site": (slots,),
                "response": (slots * rows,),
                "around is_watched": (slots * groups,),
                "move_decision move_option move_cost": (moves,),
                "effect": (min(_EFFECTS, 2 * moves * (rows + 1)),),
            }
        )
        work.allocate(
            {
                "design promise": (len(costs),),
                "weight trial": (rows,),
                "boost": (1 << (32 * WIDTH * rows).bit_length(),),
            }
        )
        return work


def in_groups(loads: Ints) -> list[Ints]:
    return [loads[first : first + WIDTH] for first in range(0, len(loads), WIDTH)]


def count_groups(loads: int) -> int:
    """The most that a model of this many loads has."""
    return 1 + min(-(-(loads - 1) // WIDTH), MOST_GROUPS)


def _list_sites(evaluator: Evaluator) -> Sites:
    solver, network = evaluator.solver, evaluator.case.network
    count = len(network.pipes)
    twin_step = np.full(count, -1)
    twin_step[evaluator.superstructure.original[count:]] = solver.step_of_pipe[count:]
    pipes = [network.link_index[pipe] for d in evaluator.decisions for pipe in d.pipes]
    return Sites(
        cost=evaluator.costs,
        start=np.cumsum([0, *(len(decision.pipes) for decision in evaluator.decisions)]),
        step=np.column_stack([solver.step_of_pipe[pipes], twin_step[pipes]]),
        **_order_forest(solver.graph),
    )


def _order_forest(graph: Graph) -> dict[str, Ints]:
    nodes, anchors = len(graph.place), graph.anchors
    parent = graph.step_from[graph.feed].tolist()
    is_branch = (graph.step_edge[graph.feed] == len(graph.edge_to)).tolist()
    size, order, stem = [1] * nodes, [0] * nodes, list(range(nodes))
    for node in range(nodes - 1, anchors - 1, -1):  # a node comes after the one that feeds it
        size[parent[node]] += size[node]
    order[:anchors] = (np.cumsum(size[:anchors]) - size[:anchors]).tolist()
    free = [start + 1 for start in order]
    for node in range(anchors, nodes):
        order[node], free[node] = free[parent[node]], free[parent[node]] + 1
        free[parent[node]] += size[node]
        stem[node] = stem[parent[node]] if is_branch[node] else node
    enter = np.array(order)[graph.step_to]
    leave = enter + np.array(size)[graph.step_to] * (graph.step_to >= anchors)
    return {"order": np.array(order), "enter": enter, "leave": leave, "stem": np.array(stem)}


def _capacities(evaluator: Evaluator, sites: Sites) -> Floats:
    """[decision, option] About the flow at a unit loss, twin included; NaN past the options."""
    pipes = evaluator.solver.system.pipes
    steps = sites.step[sites.start[:-1]]
    options = np.arange(evaluator.costs.shape[1])
    variants = np.minimum(pipes.first[steps][..., None] + options, len(pipes.resistance) - 1)
    resistance = pipes.resistance[variants].astype(float)
    if pipes.law > POWER_LAW:
        resistance *= 0.25 / np.log10(pipes.shape[variants] + 1e-4) ** 2
    is_open = (resistance > 0) & (steps >= 0)[..., None]
    capacity = (is_open / np.sqrt(np.where(is_open, resistance, 1.0))).sum(axis=1)
    return np.where(np.isnan(evaluator.costs), np.nan, capacity)


def _tabulate_taper(evaluator: Evaluator) -> Taper:
    graph = evaluator.solver.graph
    _, bore, is_laid, is_new = (
        table[graph.step_link] for table in evaluator.design_limits.taper_tables
    )
    ends = np.concatenate([graph.step_from, graph.step_to])
    return Taper(
        start=np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=len(graph.place)))]),
        steps=np.argsort(ends, kind="stable") % len(graph.step_to),
        bore=bore,
        is_laid=is_laid,
        is_new=is_new,
    )

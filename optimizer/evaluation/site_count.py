"""Counts a design's sites: its connected stretches of works, each of which has a fixed cost."""

import numpy as np

from hydraulics.common.arrays import Ints
from hydraulics.simd.compiler import entry, kernel
from hydraulics.simd.records import Record
from hydraulics.simd.spans import ByteRows, Bytes, Indices, Longs
from optimizer.problem.case import Case
from optimizer.problem.stretches import site_numbers


class WorksGraph(Record):
    """The pipes that may be worked on. It holds work arrays, so each thread needs its own."""

    site_cost: float
    is_work: ByteRows  # [decision, option]
    first_end: Indices  # [decision + 1] end: a pipe has two
    node: Indices  # [end]
    first_arc: Indices  # [node + 1] arc: a pipe, seen from one of its ends
    arc_to: Indices  # [arc] node
    arc_decision: Indices  # [arc]
    walks: int  # a running count
    reached: Longs  # [node] by which walk it last was
    stack: Indices  # [node]


class SiteCounter:
    def __init__(self, case: Case) -> None:
        network, decisions = case.network, case.pipe_decisions
        widest = max((len(each.options) for each in case.decisions), default=1)
        self.is_work = np.zeros((len(case.decisions), widest), bool)  # [decision, option]
        known: dict[int, list[bool]] = {}
        for row, each in zip(self.is_work, decisions, strict=False):
            if id(each.options) not in known:
                known[id(each.options)] = [option.is_work for option in each.options]
            row[: len(each.options)] = known[id(each.options)]
        counts = np.zeros(len(case.decisions), int)
        counts[: len(decisions)] = [2 * len(each.pipes) for each in decisions]
        ends = network.ends[[network.link_index[pipe] for d in decisions for pipe in d.pipes]]
        order = np.argsort(ends.ravel(), kind="stable")
        self._case, self._nodes = case, len(network.nodes)
        self._graph = WorksGraph(
            site_cost=case.site_cost,
            is_work=self.is_work,
            first_end=np.cumsum([0, *counts]),
            node=ends.ravel(),
            first_arc=np.searchsorted(ends.ravel()[order], np.arange(self._nodes + 1)),
            arc_to=ends[:, ::-1].ravel()[order],
            arc_decision=np.repeat(np.arange(len(counts)), counts)[order],
        )

    def new_graph(self) -> WorksGraph:
        graph = self._graph.changed()
        graph.allocate({"reached stack": (self._nodes,)})
        return graph

    def group(self, decisions: Ints) -> list[Ints]:
        """Those decisions by the site that they would form, if they alone were worked on."""
        case, index = self._case, self._case.network.link_index
        pipes = [case.decisions[each].pipes for each in decisions]
        numbers = site_numbers(case.network, [index[pipe] for some in pipes for pipe in some])
        labels = numbers[np.cumsum([0, *map(len, pipes)])[:-1]]
        return [decisions[labels == label] for label in np.unique(labels)]

    def count(self, genes: Ints) -> Ints:
        """[design] The genes are trusted to be in range."""
        job = _Count(graph=self.new_graph(), genes=genes, counts=np.empty(len(genes), np.int64))
        _count_each(job)
        return np.asarray(job.counts)


@kernel
def sites_at(graph: WorksGraph, design: Bytes, first: int, stop: int) -> int:
    """How many of the design's sites touch a pipe of the decisions from `first` up to `stop`."""
    graph.walks += 1
    sites = 0
    for end in range(graph.first_end[first], graph.first_end[stop]):
        if graph.reached[graph.node[end]] == graph.walks:
            continue
        graph.stack[0], graph.reached[graph.node[end]] = graph.node[end], graph.walks
        waiting, has_works = 1, False
        while waiting:
            waiting -= 1
            node = graph.stack[waiting]
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                decision, other = graph.arc_decision[arc], graph.arc_to[arc]
                if graph.is_work[decision, design[decision]]:
                    has_works = True
                    if graph.reached[other] != graph.walks:
                        graph.stack[waiting], graph.reached[other] = other, graph.walks
                        waiting += 1
        sites += has_works
    return sites


@kernel
def added_sites(graph: WorksGraph, design: Bytes, decision: int, option: int) -> int:
    """How many more sites the design would have with that option."""
    old = design[decision]
    if graph.is_work[decision, old] == graph.is_work[decision, option]:
        return 0
    before = sites_at(graph, design, decision, decision + 1)
    design[decision] = option
    after = sites_at(graph, design, decision, decision + 1)
    design[decision] = old
    return after - before


class _Count(Record):
    graph: WorksGraph
    genes: ByteRows
    counts: Longs


@entry
def _count_each(job: _Count) -> None:
    for row in range(len(job.genes)):
        job.counts[row] = sites_at(job.graph, job.genes[row], 0, len(job.graph.is_work))

"""Parts of the network, as lists of decisions, for crossover and for the local search."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.common.threads import WorkerPool
from hydraulics.model.loads import Loads
from hydraulics.simd.compiler import entry, kernel
from hydraulics.simd.records import Record
from hydraulics.simd.spans import Bytes, IndexRows, Indices
from optimizer.evaluation.evaluator import Evaluator

MOST_AT_ONCE = 10  # regions
_UNSEEN, _REACHED, _SUPPLIED = range(3)


class Feeders(Record):
    """What brings each node the most water, or -1."""

    node: Indices  # [node]
    gene: Indices  # [node]


class _Flood(Record):
    """One thread's breadth-first search. In Python it would keep the other threads waiting."""

    start: Indices  # [node + 1] arc
    arc_node: Indices  # [arc] where it leads
    arc_gene: Indices  # [arc] or -1
    nodes: Indices  # those reached, in order
    asked: IndexRows  # [region, 2] its node and size
    region_start: Indices  # [region + 1] into `genes`
    genes: Indices
    node_state: Bytes  # [node] all _UNSEEN between searches
    has_gene: Bytes  # [decision] all 0 between searches


class Regions:
    def __init__(self, evaluator: Evaluator) -> None:
        network = evaluator.superstructure.network
        self.count, self.ends = len(evaluator.decisions), network.ends
        self.gene = np.full(len(network.links), -1)  # [link]
        for pipe, choice in evaluator.superstructure.choices.items():
            self.gene[pipe] = choice.gene
        first_pipes = [network.link_index[d.pipes[0]] for d in evaluator.decisions]
        self.node_of = network.ends[first_pipes, 0]  # [decision]
        self._nodes = len(network.nodes)
        self._floods = WorkerPool(1, self._new_flood)

    def _new_flood(self) -> _Flood:
        tails = self.ends.ravel()
        arcs = np.argsort(tails, kind="stable")
        flood = _Flood(
            start=np.searchsorted(tails[arcs], np.arange(self._nodes + 1)),
            arc_node=tails[arcs ^ 1],
            arc_gene=self.gene[arcs // 2],
        )
        flood.allocate(
            {
                "nodes node_state": (self._nodes,),
                "asked": (MOST_AT_ONCE, 2),
                "region_start": (MOST_AT_ONCE + 1,),
                "genes": (MOST_AT_ONCE * self.count,),
                "has_gene": (self.count,),
            }
        )
        return flood

    def around(self, node: int, size: int) -> tuple[Ints, Ints]:
        """About `size` decisions, nearest first by the number of links, and the nodes passed."""
        flood = self._floods.space()
        genes, nodes = _around(flood, int(node), int(size))
        return flood.genes[:genes].astype(int), flood.nodes[:nodes].astype(int)

    def feeders(self, flow: Floats) -> Feeders:
        upstream, downstream = np.where(flow > 0, self.ends.T, self.ends.T[::-1])
        links = np.argsort(np.abs(flow), kind="stable")
        parent, gene = np.full((2, self._nodes), -1)
        parent[downstream[links]], gene[downstream[links]] = upstream[links], self.gene[links]
        return Feeders(node=parent, gene=gene)

    def with_supply(self, node: int, size: int, feeders: Feeders) -> Ints:
        """The decisions around a node, and on the main ways to them from the sources, in order."""
        return self.each_with_supply([(node, size)], feeders)[0]

    def each_with_supply(self, asked: Sequence[tuple[int, int]], feeders: Feeders) -> list[Ints]:
        """For up to `MOST_AT_ONCE` nodes, each with its size."""
        flood = self._floods.space()
        flood.asked[: len(asked)] = asked
        genes = flood.genes[: _list_supplied(flood, feeders, len(asked))].astype(int)
        return [genes[a:b] for a, b in pairwise(flood.region_start[: len(asked) + 1].tolist())]

    def touched_by(self, region: Ints, loads: Loads, some: Ints) -> Bools:
        """[load in `some`] Whether it draws or closes something there, or differs everywhere."""
        is_inside = np.append(np.isin(self.gene, region), False)  # index -1 stands for none
        has_node = np.zeros(self._nodes + 1, bool)
        has_node[self.ends[is_inside[:-1]]] = True
        draws, closed = loads.draw_node[some], loads.closed[some]
        is_named = (draws < 0).all(axis=1) & (closed < 0)
        return np.asarray(has_node[draws].any(axis=1) | is_inside[closed] | is_named)


@entry
def _around(flood: _Flood, node: int, size: int) -> tuple[int, int]:
    genes, nodes = _spread(flood, node, size, 0)
    for taken in range(genes):
        flood.has_gene[flood.genes[taken]] = 0
    for reached in range(nodes):
        flood.node_state[flood.nodes[reached]] = _UNSEEN
    return genes, nodes


@entry
def _list_supplied(flood: _Flood, feeders: Feeders, regions: int) -> int:
    genes = 0
    for region in range(regions):
        _, nodes = _spread(flood, flood.asked[region, 0], flood.asked[region, 1], genes)
        for reached in range(nodes):
            here = flood.nodes[reached]
            while here >= 0 and flood.node_state[here] != _SUPPLIED:
                if flood.node_state[here] == _UNSEEN:
                    flood.nodes[nodes], nodes = here, nodes + 1
                flood.node_state[here] = _SUPPLIED
                if feeders.gene[here] >= 0:
                    flood.has_gene[feeders.gene[here]] = 1
                here = feeders.node[here]
        for reached in range(nodes):
            flood.node_state[flood.nodes[reached]] = _UNSEEN
        for gene in range(len(flood.has_gene)):
            if flood.has_gene[gene]:
                flood.genes[genes], flood.has_gene[gene], genes = gene, 0, genes + 1
        flood.region_start[region + 1] = genes
    return genes


@kernel
def _spread(flood: _Flood, node: int, size: int, first: int) -> tuple[int, int]:
    """Mark and count the decisions and nodes outwards from one. `genes` is filled from `first`."""
    flood.nodes[0], flood.node_state[node] = node, _REACHED
    nodes, genes, done = 1, 0, 0
    while done < nodes and genes < size:
        here, done = flood.nodes[done], done + 1
        for arc in range(flood.start[here], flood.start[here + 1]):
            there, gene = flood.arc_node[arc], flood.arc_gene[arc]
            if gene >= 0 and not flood.has_gene[gene]:
                flood.genes[first + genes], flood.has_gene[gene], genes = gene, 1, genes + 1
            if flood.node_state[there] == _UNSEEN:
                flood.nodes[nodes], flood.node_state[there], nodes = there, _REACHED, nodes + 1
    return genes, nodes

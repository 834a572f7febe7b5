"""Which junctions water can get to."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from hydraulics.arrays import Bools, Ints
from hydraulics.loads import ACTIVE, CLOSED, Snapshot
from hydraulics.network import Network


def joined(network: Network, usable: Bools) -> Bools:
    """[junction] Whether the `usable` links join it to a source, whichever way they run."""
    ends = network.ends[usable]
    sources = np.arange(len(network.junctions), len(network.nodes))
    return _reached(network, np.vstack([ends, ends[:, ::-1]]), sources)


def cut_off(network: Network, snapshot: Snapshot) -> list[str]:
    """The junctions with a demand that no source can meet, for closed or one-way links.

    It never names a junction that a solve could supply: a link that a control on pressure may yet
    open counts as open.
    """
    junctions = len(network.junctions)
    usable = snapshot.status != CLOSED
    regulates = np.array([valve.kind in ("prv", "psv") for valve in network.valves], dtype=bool)
    valves = len(network.links) - len(network.valves)
    one_way = np.ones(len(network.links), dtype=bool)
    one_way[: len(network.pipes)] = [pipe.check_valve for pipe in network.pipes]
    one_way[valves:] = regulates & (snapshot.status[valves:] == ACTIVE)
    for control in network.controls:
        if (
            control.status != "closed"
            and network.node_index.get(control.node, junctions) < junctions
        ):
            link = network.link_index[control.link]
            usable[link] = True
            one_way[link] &= link < valves

    has_head = joined(network, usable)
    gives = np.array([not source.empty for source in network.sources], dtype=bool)
    arcs = np.vstack([network.ends[usable], network.ends[usable & ~one_way, ::-1]])
    passes_on = np.concatenate([np.ones(junctions, dtype=bool), gives])
    supplies = np.flatnonzero(np.concatenate([has_head & (snapshot.demand < 0), gives]))
    fed = _reached(network, arcs[passes_on[arcs[:, 0]]], supplies)
    return [network.junctions[i].id for i in np.flatnonzero((snapshot.demand != 0) & ~fed)]


def _reached(network: Network, arcs: Ints, starts: Ints) -> Bools:
    """[junction] Whether a path of (from, to) arcs leads to it from one of `starts`."""
    root = len(network.nodes)
    tails = np.concatenate([arcs[:, 0], np.full(len(starts), root)]).astype(np.int32)
    heads = np.concatenate([arcs[:, 1], starts]).astype(np.int32)
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, dtype=bool)
    reached[breadth_first_order(graph.tocsr(), root, return_predecessors=False)] = True
    return reached[: len(network.junctions)]

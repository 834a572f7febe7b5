"""The links without which some demand has no supply."""

import numpy as np

from hydraulics.arrays import Bools
from hydraulics.loads import ACTIVE, CLOSED, Snapshot
from hydraulics.network import Network


def lifelines(network: Network, snapshot: Snapshot) -> Bools:
    """[link]: whether closing it alone cuts off a demand.

    Such a link lies on every path from the sources to that demand: it is a dominator. Bridges
    would not do, since pumps and valves pass water one way.
    """
    nodes, junctions = len(network.nodes), len(network.junctions)
    downstream = _supply_graph(network, snapshot)
    root = len(downstream) - 1
    upstream: list[list[int]] = [[] for _ in downstream]
    for vertex, others in enumerate(downstream):
        for other in others:
            upstream[other].append(vertex)
    needed = _dominate(downstream, upstream, root, snapshot.demand > 0)
    if (inflows := snapshot.demand < 0).any():  # which need a way out, to a source or a demand
        either_way = [down + up for down, up in zip(downstream, upstream, strict=True)]
        either_way[root] = list(range(junctions, nodes))
        for source in either_way[root]:
            either_way[source].append(root)
        needed |= _dominate(either_way, either_way, root, inflows)
    return needed[nodes:root]


def _supply_graph(network: Network, snapshot: Snapshot) -> list[list[int]]:
    """Where water can go next, from each node, then each link, then a root above the sources."""
    nodes, junctions = len(network.nodes), len(network.junctions)
    valve_status = snapshot.status[len(network.pipes) + len(network.pumps) :]
    one_way = [pipe.check_valve for pipe in network.pipes] + [True] * len(network.pumps)
    one_way += [
        valve.kind in ("prv", "psv") and status == ACTIVE
        for valve, status in zip(network.valves, valve_status, strict=True)
    ]
    downstream: list[list[int]] = [[] for _ in range(nodes + len(network.links))]
    for link, (start, end) in enumerate(network.ends.tolist()):
        if snapshot.status[link] != CLOSED:
            for inlet, outlet in [(start, end)] if one_way[link] else [(start, end), (end, start)]:
                downstream[inlet].append(nodes + link)
                downstream[nodes + link].append(outlet)
    downstream.append(
        [junctions + n for n, source in enumerate(network.sources) if not source.empty]
    )
    return downstream


def _dominate(
    downstream: list[list[int]], upstream: list[list[int]], root: int, targets: Bools
) -> Bools:
    """[vertex]: whether it lies on every path from the root to some target.

    Lengauer and Tarjan's semidominators, then nearest common ancestors, by depth-first number.
    """
    number, order, parent = [-1] * len(downstream), [], []
    stack = [(root, 0)]
    while stack:
        vertex, above = stack.pop()
        if number[vertex] < 0:
            number[vertex] = len(order)
            stack += [(other, len(order)) for other in downstream[vertex]]
            order.append(vertex)
            parent.append(above)

    semi, least, ancestor = list(range(len(order))), list(range(len(order))), parent.copy()
    for here in range(len(order) - 1, 0, -1):
        for start in (number[other] for other in upstream[order[here]] if number[other] >= 0):
            path, step = [], start
            while step > here and ancestor[step] > here:
                path.append(step)
                step = ancestor[step]
            for step in reversed(path):  # compress the path, keeping the least along it
                least[step] = min(least[step], least[ancestor[step]])
                ancestor[step] = ancestor[ancestor[step]]
            semi[here] = min(semi[here], least[start])
        least[here] = semi[here]

    dominator = parent.copy()
    for here in range(1, len(order)):
        while dominator[here] > semi[here]:
            dominator[here] = dominator[dominator[here]]
    needed = np.zeros(len(downstream), dtype=bool)
    needed[: len(targets)] = targets
    for here in range(len(order) - 1, 0, -1):
        if needed[order[here]]:
            needed[order[dominator[here]]] = True
    return needed

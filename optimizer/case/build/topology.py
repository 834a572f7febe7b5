"""The shape of a network: distances along it, and its dead ends."""

from typing import Any

import numpy as np

from hydraulics.common.arrays import Bools
from hydraulics.model.network import Network


def link_lengths(network: Network) -> Any:
    """The shortest link between each pair of nodes, both ways. Pumps and valves have no length."""
    from scipy.sparse import csr_array

    lengths = np.zeros(len(network.links))
    lengths[: len(network.pipes)] = [pipe.length for pipe in network.pipes]
    ends, lengths = np.vstack([network.ends, network.ends[:, ::-1]]), np.tile(lengths, 2)
    nodes = len(network.nodes)
    order = np.argsort(lengths)
    codes = ends[order, 0].astype(np.int64) * nodes + ends[order, 1]
    shortest = order[np.unique(codes, return_index=True)[1]]
    weights = np.maximum(lengths[shortest], 1e-300)  # a zero would be read as no link
    return csr_array((weights, tuple(ends[shortest].T)), shape=(nodes, nodes))


def dead_ends(network: Network) -> tuple[Bools, Bools]:
    """[node], [link]: the links on no loop and no path between sources, and the nodes behind them.

    With the sources merged into one node these links are the bridges, found by Tarjan's search.
    """
    root = len(network.junctions)
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(root + 1)]
    for link, (start, end) in enumerate(np.minimum(network.ends, root).tolist()):
        neighbours[start].append((end, link))
        neighbours[end].append((start, link))
    number = [-1] * (root + 1)
    tree: list[tuple[int, int, int]] = []  # in the order reached: a node, its parent, their link
    stack = [(root, root, -1)]
    while stack:
        node, parent, link = stack.pop()
        if number[node] < 0:
            number[node] = len(tree)
            tree.append((node, parent, link))
            stack += [(other, node, by) for other, by in neighbours[node]]

    behind, bridges = np.zeros(len(network.nodes), bool), np.zeros(len(network.links), bool)
    highest = number.copy()  # the earliest node that each subtree has another link to
    for node, parent, link in reversed(tree[1:]):
        others = [number[other] for other, by in neighbours[node] if by != link]
        highest[node] = min([highest[node], *others])
        bridges[link] = highest[node] == number[node]
        highest[parent] = min(highest[parent], highest[node])
    for node, parent, link in tree[1:]:
        behind[node] = behind[parent] or bridges[link]
    return behind, bridges

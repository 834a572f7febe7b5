"""First designs, mostly sized for the flows in a spanning tree: cheap designs are nearly trees."""

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.model.loads import CLOSED
from hydraulics.solver.constants import BACKWARD, FORWARD, NO_WAY
from optimizer.evaluation.evaluator import Evaluator
from optimizer.problem.case import Case
from optimizer.search.local.local_search import OptionOrder

_TRIES = 32  # designs for each tree, from thin to stout


def nearest_to_existing(case: Case) -> Ints:
    return np.array([each.first_guess(case.network) for each in case.decisions], np.uint8)


class TreeSeeds:
    def __init__(self, evaluator: Evaluator, capacity: Floats) -> None:
        network, loads = evaluator.superstructure.network, evaluator.superstructure.loads
        self.network, self.load = network, loads.snapshots[0]
        self.costs, self.capacity = evaluator.costs, capacity
        self.first_pipes = [network.link_index[d.pipes[0]] for d in evaluator.decisions]
        count, devices = len(evaluator.case.network.pipes), evaluator.solver.system.devices
        self.length = np.full(len(network.links), 1e-3)
        self.length[: len(network.pipes)] = evaluator.limit_table.length
        way = np.zeros(len(network.links) + 1, int)
        way[devices.link] = evaluator.solver.system.loads.way[0]
        way[:-1][self.load.status == CLOSED] = way[count : len(network.pipes)] = NO_WAY
        forward, backward = (
            np.flatnonzero(~np.isin(way[:-1], (NO_WAY, w))) for w in (BACKWARD, FORWARD)
        )
        # The graph, row by row. Its last node is a root, with an arc to each source.
        root, sources = len(network.nodes), np.arange(len(network.junctions), len(network.nodes))
        from_root = np.column_stack([np.full(len(sources), root), sources])
        arcs = np.concatenate([network.ends[forward], network.ends[backward, ::-1], from_root])
        keys = arcs.astype(np.int64) @ [root + 1, 1]
        self._keys, kept = np.unique(keys, return_index=True)  # one of any parallel
        links = np.concatenate([forward, backward, len(network.links) + np.arange(len(sources))])
        self._links, self._heads = links[kept], arcs[kept, 1].astype(np.int32)
        self._starts = np.searchsorted(arcs[kept, 0], np.arange(root + 2)).astype(np.int32)
        self._demand: list[float] = np.pad(self.load.demand, (0, len(sources))).tolist()

    def draw(
        self, rng: np.random.Generator, option_order: OptionOrder, noise: float, is_large: bool
    ) -> Ints:
        """[try, decision] for one tree. Without noise it is the shortest-path tree."""
        length = self.length * rng.lognormal(0, noise, len(self.length))
        # A lower source serves less far: its handicap is the way that its lack of head would last.
        gradient = 0.005 * rng.lognormal(0, 3 * noise)
        lack = self.load.head.max() - self.load.head
        handicap = lack / gradient * rng.integers(2) * (noise > 0)
        flow = self._tree_flows(length, handicap)
        passes, power = (6, 0.5) if is_large else (rng.integers(3) if noise else 0, 0.3)
        for _ in range(passes):  # water is cheaper to carry in bulk
            flow = self._tree_flows(length * (1 + flow / flow.mean()) ** -power, handicap * 0.7)
        return self._size(flow[self.first_pipes], option_order, 1e-7 if is_large else 1e-5)

    def _tree_flows(self, length: Floats, handicap: Floats) -> Floats:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        root, weights = len(self.network.nodes), np.append(length, handicap + 1e-3)[self._links]
        graph = csr_array((weights, self._heads, self._starts), shape=(root + 1, root + 1))
        distance, parent = dijkstra(graph, indices=root, return_predecessors=True)
        fed = np.flatnonzero((parent >= 0) & (parent < root))
        fed = fed[np.argsort(-distance[fed], kind="stable")]
        carried = self._demand.copy()
        for node, above in zip(fed.tolist(), parent[fed].tolist(), strict=True):
            carried[above] += carried[node]
        flow = np.full(len(length), 1e-9)
        feeding = np.searchsorted(self._keys, parent[fed].astype(np.int64) * (root + 1) + fed)
        flow[self._links[feeding]] += np.abs(np.array(carried)[fed])
        return flow

    def _size(self, flow: Floats, option_order: OptionOrder, least_price: float) -> Ints:
        """Give head a price, higher where more water depends on it, and buy each pipe at that."""
        decisions = np.arange(len(flow))[:, None]
        ranks = np.minimum(np.arange(self.costs.shape[1]), option_order.ranks[:, None] - 1)
        options = option_order.options[decisions, ranks]
        cost, capacity = self.costs[decisions, options], self.capacity[decisions, options]
        weight = (flow / flow.max())[:, None] ** 0.8
        loss = (flow[:, None] / np.maximum(capacity, 1e-9)) ** 2 * weight
        prices = (np.ptp(cost, axis=1).sum() + 1e-9) * np.geomspace(least_price, 3, _TRIES)
        picks = [(cost + price * loss).argmin(axis=1) for price in prices]
        return np.asarray(options[decisions.T, picks])

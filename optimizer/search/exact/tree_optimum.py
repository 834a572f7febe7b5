"""The proved optimum of a branched network with one source.

Its flows are known, so a head is linear in the choice of options and the problem is a MILP. That
starts with few rows, and gains those that its answer breaks. It is always a relaxation of the
real problem, so the first answer that passes verification is optimal.
"""

from time import perf_counter

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.solver.constants import LEEWAY
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.taper import STILL
from optimizer.evaluation.verdict import Verdict
from optimizer.problem.limits import IN_LOADS
from optimizer.search.core.highs import add_columns, new_highs
from optimizer.search.exact.branched import Tree, has_known_flows

# Effort is limited by counts, so that the same case gets the same answer on any machine.
_MOST_ENTRIES = 400_000
_NODES_TIMES_COLUMNS = 1_500_000
_ROOT_NODES = 200  # what the cuts at the start of each solve count for
_MOST_ROUNDS = 40
_BEYOND_ROUNDING = 0.01  # m: a design that passes the rows but fails by more is not understood
_NOISE = 1e-6  # relative: every row is this much too lenient, for friction is in float32


def solve_tree(
    evaluator: Evaluator, seconds: float | None = None, kind: "type[TreeModel] | None" = None
) -> Ints | None:
    """The cheapest feasible design, or None if there is none or it cannot soon be proved."""
    if not has_known_flows(evaluator.case) or evaluator.design_limits.static_excess:
        return None
    kind = kind or TreeModel
    if not 0 < evaluator.option_counts.sum() <= kind.most_columns:
        return None
    deadline = perf_counter() + (np.inf if seconds is None else seconds)
    model = kind(evaluator)
    for _ in range(_MOST_ROUNDS):  # rounded LP answers find most rows, at a fraction of the cost
        design = model.cheapest(deadline, is_relaxed=True)
        if design is None or not model.tighten(model.verify(design), deadline):
            break
    for _ in range(_MOST_ROUNDS):
        design = model.cheapest(deadline)
        if design is None:
            return None
        verdict = model.verify(design)
        if verdict.feasible:
            return design
        if not model.tighten(verdict, deadline):
            if verdict.load_violation.max() > _BEYOND_ROUNDING:
                return None
            model.bar(design)
    return None


class TreeModel:
    """One binary column for each option of each decision."""

    most_columns = 3_000

    def __init__(self, evaluator: Evaluator, least_share: Floats | None = None) -> None:
        """`least_share` is [decision, option]: the least part of a pipe that it may be laid in."""
        from highspy import HighsModelStatus

        self.least_share = np.ones(evaluator.costs.shape) if least_share is None else least_share
        self.evaluator, self.case = evaluator, evaluator.case
        self.tree = Tree(evaluator.superstructure, evaluator.costs.shape[1])
        self.exists = ~np.isnan(evaluator.costs)  # [decision, option]
        self.column = np.cumsum(self.exists).reshape(self.exists.shape) - 1
        self.allowed = self.exists & ~(evaluator.design_limits.overload > 0)
        self.known: set[tuple[int, int, int]] = set()  # node, load and side of each row on a head
        self.highs = new_highs(mip_rel_gap=0.0, mip_abs_gap=0.0)
        self._optimal = HighsModelStatus.kOptimal
        self._add_binaries(evaluator.costs[self.exists])
        self.nodes_left = _NODES_TIMES_COLUMNS // int(self.exists.sum())
        for columns, exists in zip(self.column, self.exists, strict=True):
            self._add_row(1.0, 1.0, columns[exists], 1.0)
        self._limit_pipes(np.arange(len(self.tree.gene)), 0)
        if self.case.max_sizes is not None:
            self._limit_sizes(self.case.max_sizes)
        if self.case.taper:
            self._taper()
        if self.case.site_cost:
            self._charge_sites()

    def cheapest(self, deadline: float, is_relaxed: bool = False) -> Ints | None:
        shares = self.shares(deadline, is_relaxed)
        return None if shares is None else np.asarray(shares.argmax(axis=1))

    def verify(self, design: Ints) -> Verdict:
        return self.evaluator.verify(design)

    def shares(self, deadline: float, is_relaxed: bool) -> Floats | None:
        """[decision, option] at the optimum of the rows so far; -1 past the last option."""
        highs, count = self.highs, int(self.exists.sum())
        seconds = deadline - perf_counter()
        if seconds <= 0 or self.nodes_left <= 0 or highs.getNumNz() > _MOST_ENTRIES:
            return None
        upper = self.allowed[self.exists].astype(float)
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), np.zeros(count), upper)
        highs.setOptionValue("time_limit", seconds)
        highs.setOptionValue("mip_max_nodes", self.nodes_left)
        highs.setOptionValue("solve_relaxation", is_relaxed)
        highs.run()
        if highs.getModelStatus() != self._optimal:
            return None
        self.nodes_left -= 0 if is_relaxed else highs.getInfo().mip_node_count + _ROOT_NODES
        values = np.array(highs.getSolution().col_value)
        return np.where(self.exists, values[self.column], -1.0)

    def tighten(self, verdict: Verdict, deadline: float) -> bool:
        """Add the limits that a design breaks. Returns whether any of them was new."""
        if not np.isfinite(verdict.load_violation).all() or verdict.margin == -np.inf:
            return False
        before = len(self.known), self.allowed.sum()
        original = self.evaluator.superstructure.original[
            self.evaluator.superstructure.built_pipes(verdict.design)
        ]
        for worst in (verdict.worst[x.name] for x in IN_LOADS if x.element == "pipe"):
            for load in np.unique(worst.load[worst.slack < 0]).tolist():
                self._limit_pipes(original[(worst.slack < 0) & (worst.load == load)], load)
        for side, worst in ((1, verdict.min_pressure), (-1, verdict.max_pressure)):
            is_broken = np.append(worst.slack < -LEEWAY, False)
            for node in np.flatnonzero(is_broken).tolist() if side > 0 else ():
                # A node that does better than the next one down is likely to be mended with it.
                parent = self.tree.parent[node]
                if is_broken[parent] and worst.slack[parent] > worst.slack[node]:
                    is_broken[parent] = False
            for node in np.flatnonzero(is_broken).tolist():
                if self.highs.getNumNz() > _MOST_ENTRIES or perf_counter() > deadline:
                    return False
                self._limit_head(node, int(worst.load[node]), side, verdict.design)
        for each in verdict.failures:
            if each.kind.scope == "implied" and each.load is not None:
                node = self.case.network.node_index[each.id]
                self._limit_head(node, each.load, each.kind.side, verdict.design)
        return before != (len(self.known), self.allowed.sum())

    def bar(self, design: Ints) -> None:
        """Shut out one design, which passed the rows by rounding alone."""
        chosen = self.column[np.arange(len(design)), design]
        self._add_row(-np.inf, len(chosen) - 1.0, chosen, 1.0)

    def exclude(self, these: Ints, those: Ints) -> None:
        """No column of one group may be used with any of the other. Each is of one decision."""
        self._add_row(-np.inf, 1.0, np.append(these, those), 1.0)

    def _limit_head(self, node: int, load: int, side: int, design: Ints) -> None:
        """Keep the loss on the way to a node under (side 1) or over (side -1) what it may be."""
        if (node, load, side) in self.known:
            return
        self.known.add((node, load, side))
        case, tree, table = self.case, self.tree, self.evaluator.limit_table
        bound = table.pressures_allowed(np.array([load]))[int(side < 0)][0, node]
        source = case.loads.snapshots[case.loads.snapshot[load]].head[0]
        room = source - case.network.elevation[node] - bound
        path = tree.path(node)
        pipes, devices = path[path < len(tree.gene)], path[path >= len(tree.gene)]
        if len(devices):  # at a known flow, each gains or loses the same in any design
            head = self.evaluator.solver.solve(design[None], np.array([load])).head[0]
            ends = tree.fed[devices]
            room -= (head[np.array(tree.parent)[ends]] - head[ends]).sum()
        loss, genes = tree.passage(pipes, tree.flows(load)[pipes]).loss, tree.gene[pipes]
        room += side * (LEEWAY + _NOISE * (1.0 + abs(room))) - loss[genes < 0, 0].sum()
        losses = np.zeros(self.exists.shape)
        np.add.at(losses, genes[genes >= 0], loss[genes >= 0])
        if side > 0:
            self.allowed &= losses * self.least_share <= room
        counts = self.allowed & (losses > 0)
        low, high = (-np.inf, room) if side > 0 else (room, np.inf)
        losses = np.minimum(losses, (abs(room) + 1.0) / self.least_share)
        self._add_row(low, high, self.column[counts], losses[counts])

    def _limit_pipes(self, pipes: Ints, load: int) -> None:
        """Rule out the options under which these pipes run too fast, slow or steep in a load."""
        tree, limits = self.tree, self.case.limits_in(load)
        pipes = pipes[tree.gene[pipes] >= 0]
        loss, flow = tree.passage(pipes, tree.flows(load)[pipes])
        speeds = flow / (np.pi / 4 * tree.bore[:, pipes] ** 2)
        speed, slowest = speeds.max(axis=0), np.where(tree.is_laid[:, pipes], speeds, np.inf).min(0)
        is_slow = slowest < limits["min_velocity"][pipes, None] * (1 - 10 * _NOISE) - LEEWAY
        most_loss = (limits["max_gradient"] * tree.length)[pipes, None]
        is_fast = speed > limits["max_velocity"][pipes, None] * (1 + 10 * _NOISE) + LEEWAY
        is_steep = (loss > most_loss * (1 + 10 * _NOISE) + LEEWAY) & flow.any(axis=0)
        is_blocked = loss * self.least_share[tree.gene[pipes]] > 1e5
        is_out = is_fast | is_slow | is_steep | is_blocked
        np.logical_and.at(self.allowed, tree.gene[pipes], ~is_out)

    def _limit_sizes(self, most: int) -> None:
        rules = self.evaluator.design_limits
        bought = self._add_binaries(np.zeros(len(rules.sizes)))
        self._add_row(-np.inf, most, bought, 1.0)
        for gene, option in np.argwhere(self.allowed & (rules.size_of >= 0)).tolist():
            columns = np.array([self.column[gene, option], bought[rules.size_of[gene, option]]])
            self._add_row(-np.inf, 0.0, columns, np.array([1.0, -1.0]))

    def _charge_sites(self) -> None:
        """In a tree, the sites are as many as the nodes that works touch, less the pipes."""
        network, is_work = self.case.network, self.evaluator.sites.is_work
        touched = self._add_binaries(np.full(len(network.nodes), self.case.site_cost))
        for gene, decision in enumerate(self.case.pipe_decisions):
            columns = self.column[gene, is_work[gene]].astype(np.int32)
            costs = self.evaluator.costs[gene, is_work[gene]]
            rebate = self.case.site_cost * len(decision.pipes)
            self.highs.changeColsCost(len(columns), columns, costs - rebate)
            for node in np.unique(network.ends[[network.link_index[x] for x in decision.pipes]]):
                weights = np.append(np.ones(len(columns)), -1.0)
                self._add_row(-np.inf, 0.0, np.append(columns, touched[node]), weights)

    def _taper(self) -> None:
        """Each option of a pipe needs an option of its feeder that the taper lets it follow."""
        tree, pipes = self.tree, np.arange(len(self.tree.gene))
        bore = tree.bore * (tree.passage(pipes, tree.flows(0)[pipes]).flow > STILL)
        is_new = np.zeros(bore.shape[1:], bool)
        for pipe in pipes[tree.gene >= 0]:
            options = self.case.pipe_decisions[tree.gene[pipe]].options
            is_new[pipe, : len(options)] = [option.action == "new" for option in options]
        for pipe in pipes.tolist():
            feeder = tree.feed[tree.parent[tree.fed[pipe]]]
            if not 0 <= feeder < len(pipes):
                continue
            widest = bore[:, feeder].max(axis=0)  # [feeder's option]
            is_wider = (bore[:, pipe, :, None] > widest + LEEWAY) & (widest > 0)
            clashes = is_wider[1] | (is_wider[0] & (is_new[pipe, :, None] | is_new[feeder]))
            gene, above = tree.gene[pipe], tree.gene[feeder]
            if min(gene, above) < 0 or gene == above:
                if max(gene, above) >= 0:
                    self.allowed[max(gene, above)] &= ~clashes.diagonal()
                continue
            for option in np.flatnonzero(self.allowed[gene] & clashes.any(axis=1)):
                barred = self.column[above, clashes[option] & self.exists[above]]
                # Every option that these bar too joins the row, which makes it much stronger.
                alike = clashes[:, clashes[option]].all(axis=1) & self.exists[gene]
                self.exclude(self.column[gene, alike], barred)

    def _add_binaries(self, costs: Floats) -> Ints:
        return add_columns(self.highs, costs, 0, 1, integral=len(costs))

    def _add_row(self, low: float, high: float, columns: Ints, values: Floats | float) -> None:
        weights = np.full(len(columns), values, dtype=float)
        self.highs.addRow(low, high, len(columns), columns.astype(np.int32), weights)

"""The proved optimum of a branched network whose pipes may be laid in two sizes.

A column of `TreeModel` becomes the share of its pipe's length, which leaves a linear programme.
A pipe gets binaries only if an answer gives it three sizes, or a piece that is too short, and
mending that outright would cost more than the gap. The optimum's lengths are then rounded, which
costs at most a metre or foot of the wider size in each.
"""

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.verdict import Verdict, Worst
from optimizer.problem.limits import KINDS
from optimizer.problem.splits import TICK, Splits, ground_levels, min_lengths, order_length
from optimizer.search.core.highs import add_columns, new_highs
from optimizer.search.core.pieces import whole_pieces
from optimizer.search.exact.tree_optimum import TreeModel

_USED = 1e-7  # of a pipe's length: less is the solver's rounding
_GAP, _GAP_IF_LARGE = 1e-4, 4e-4  # of the cost. Binaries are too slow in a large programme
_MOST_DIVES = 30
_ENTRIES_IN_ALL = 400_000  # of the matrices of all the programmes that have binaries
_NODES_IN_A_COPY = 200


class SplitTreeModel(TreeModel):
    most_columns = 40_000

    def __init__(self, evaluator: Evaluator) -> None:
        case, network = evaluator.case, evaluator.case.network
        self.length = np.ones(len(case.decisions))
        self.bore = np.full(evaluator.costs.shape, np.nan)  # [decision, option] of a new pipe
        self.shortest = min_lengths(case)
        for gene in np.flatnonzero(np.isfinite(self.shortest)).tolist():
            decision = case.pipe_decisions[gene]
            self.length[gene] = decision.members(network)[0].length
            bores = [
                o.size.bore if o.size and o.action == "new" else np.nan for o in decision.options
            ]
            self.bore[gene, : len(bores)] = bores
        self.is_share = ~np.isnan(self.bore) & (self.length >= 2 * self.shortest)[:, None]
        self.is_bound = np.zeros(len(self.length), bool)  # [decision] whether it has binaries
        self._rounds_down, self._entries_left = False, _ENTRIES_IN_ALL
        super().__init__(
            evaluator, np.where(self.is_share, (self.shortest / self.length)[:, None], 1.0)
        )
        shares = self.column[self.is_share].astype(np.int32)
        self.highs.changeColsIntegrality(len(shares), shares, np.zeros(len(shares), np.uint8))
        self.highs.setOptionValue("mip_rel_gap", _GAP)
        self.nodes_left += 2000  # it is solved more often, and each solve counts for some nodes
        self._rate_pieces()

    def cheapest(self, deadline: float, is_relaxed: bool = False) -> Ints | None:
        while self._entries_left > 0 and (shares := self.shares(deadline, is_relaxed)) is not None:
            if is_relaxed:
                return self._splits(shares).row()
            is_linear = self.highs.getInfo().mip_node_count < 0
            self._entries_left -= 0 if is_linear else self.highs.getNumNz()
            faulty = np.flatnonzero(self._is_faulty(shares) & ~self.is_bound)
            mended = self._dived(shares, deadline) if len(faulty) else shares
            if mended is not None:
                return self._rounded(self._splits(mended), deadline).row()
            for gene in faulty.tolist():
                self._bind(gene)
        return None

    def _is_faulty(self, shares: Floats) -> Bools:
        """[decision] whether it has three sizes, or a piece that is too short."""
        is_used = shares > _USED
        is_short = is_used & (shares < self.least_share - _USED) & self.is_share
        return np.asarray((is_used.sum(axis=1) > 2) | is_short.any(axis=1))

    def _dived(self, shares: Floats, deadline: float) -> Floats | None:
        """Drop or lengthen each faulty pipe's shortest piece, if that costs within the gap."""
        highs, bound = self._copy(deadline), self.highs.getInfo().objective_function_value
        gap = _GAP if 8 * highs.getNumNz() < self._entries_left else _GAP_IF_LARGE
        for _ in range(_MOST_DIVES):
            if not len(genes := np.flatnonzero(self._is_faulty(shares))):
                return shares
            option = np.where(shares > _USED, shares, np.inf)[genes].argmin(axis=1)
            share, least = shares[genes, option], self.least_share[genes, option]
            bores = np.where(shares > _USED, self.bore, 0.0)[genes]
            is_widest = self.bore[genes, option] == bores.max(axis=1)  # head may depend on it
            grows = ((share > least / 2) | is_widest) & (share < least - _USED)
            columns = self.column[genes, option].astype(np.int32)
            highs.changeColsBounds(len(genes), columns, least * grows, 1.0 * grows)
            highs.run()
            info = highs.getInfo()
            self._entries_left -= 0 if info.mip_node_count < 0 else highs.getNumNz()
            is_near = info.objective_function_value <= bound * (1 + gap)
            if highs.getModelStatus() != self._optimal or not is_near or self._entries_left < 0:
                return None
            shares = np.where(self.exists, np.array(highs.getSolution().col_value)[self.column], -1)
        return None

    def _copy(self, deadline: float) -> Any:
        seconds = max(deadline - perf_counter(), 0.1)
        highs = new_highs(mip_rel_gap=_GAP, mip_max_nodes=_NODES_IN_A_COPY, time_limit=seconds)
        highs.passModel(self.highs.getLp())
        return highs

    def verify(self, design: Ints) -> Verdict:
        """Of the design as laid, but by the case's own junctions and pipes."""
        judge, chosen = self.evaluator.as_laid(design)
        verdict, case, network = judge.verify(chosen), judge.case, self.case.network
        firsts = np.array([network.link_index[joint.pipe] for joint in case.joints], int)
        seconds = len(network.pipes) + np.arange(len(firsts))

        def own(name: str, worst: Worst) -> Worst:
            picks = np.arange(len(network.junctions))
            if KINDS[name].element == "pipe":
                picks = np.delete(np.arange(len(worst.slack)), seconds)
                picks[firsts] = np.where(
                    worst.slack[seconds] < worst.slack[firsts], seconds, firsts
                )
            return Worst(*(column[picks] for column in vars(worst).values()))

        joints = {joint.node for joint in case.joints}
        return replace(
            verdict,
            design=Splits.of(self.case, design).wide,
            worst={name: own(name, worst) for name, worst in verdict.worst.items()},
            failures=tuple(each for each in verdict.failures if each.id not in joints),
        )

    def bar(self, design: Ints) -> None:
        """A design passed the rows by rounding alone. Rounding toward the wider size will not."""
        if self._rounds_down:
            self.nodes_left = 0
        self._rounds_down = True

    def exclude(self, these: Ints, those: Ints) -> None:
        either = self._add_binaries(np.zeros(1))
        self._add_row(-np.inf, 0.0, np.append(these, either), np.append(np.ones(len(these)), -1.0))
        self._add_row(-np.inf, 1.0, np.append(those, either), 1.0)

    def _bind(self, gene: int) -> None:
        """To two sizes at most, neither shorter than it may be."""
        self.is_bound[gene] = True
        shares = self.column[gene, self.is_share[gene] & self.allowed[gene]]
        used = self._add_binaries(np.zeros(len(shares)))
        self._add_row(-np.inf, 2.0, used, 1.0)
        least = self.shortest[gene] / self.length[gene]
        for columns in np.column_stack([shares, used]):
            self._add_row(-np.inf, 0.0, columns, np.array([1.0, -1.0]))
            self._add_row(0.0, np.inf, columns, np.array([1.0, -least]))

    def _rate_pieces(self) -> None:
        """A size that is too weak for the foot of its pipe may still serve from the top down."""
        static, tree = self.evaluator.design_limits.static, self.tree
        self.is_weak = self.is_share & ~self.allowed & (static.overload > 0)
        self.falls = np.ones(len(self.length), bool)  # [decision] whether its top is upstream
        if static.varies and self.is_weak.any():
            self.nodes_left = 0  # what a piece must carry depends on the design
        ground = ground_levels(self.case)
        for pipe in np.flatnonzero((tree.gene >= 0) & self.is_weak.any(axis=1)[tree.gene]).tolist():
            gene, node = tree.gene[pipe], tree.fed[pipe]
            upstream, downstream = static.heads.ceiling[node] - ground[[tree.parent[node], node]]
            self.falls[gene] = falls = downstream > upstream
            for option in np.flatnonzero(self.is_weak[gene]).tolist():
                room = static.rating[gene, option] - min(upstream, downstream)
                if room <= self.least_share[gene, option] * abs(downstream - upstream):
                    continue
                column, bore = self.column[gene, [option]], self.bore[gene]
                self.allowed[gene, option] = True
                self._add_row(-np.inf, room / abs(downstream - upstream), column, 1.0)
                is_above = bore > bore[option] if falls else bore < bore[option]
                clashes = (is_above | self.is_weak[gene]) & (np.arange(len(bore)) != option)
                self.exclude(column, self.column[gene, clashes])

    def _splits(self, shares: Floats) -> Splits:
        genes = np.arange(len(shares))
        second, first = np.argsort(np.pad(shares, ((0, 0), (0, 1)), constant_values=-2))[:, -2:].T
        second = np.where(second < shares.shape[1], second, first)
        is_split = self.is_share[genes, first] & self.is_share[genes, second]
        second = np.where(is_split & (shares[genes, second] > _USED), second, first)
        # Of two classes with one bore, the weaker goes at the top.
        rank = self.bore + 1e-12 * self.is_weak * np.where(self.falls, 1, -1)[:, None]
        swaps = rank[genes, second] > rank[genes, first]
        wide, narrow = np.where(swaps, second, first), np.where(swaps, first, second)
        length = np.minimum(shares[genes, narrow] * self.length, self.length - 10 * TICK)
        return Splits(wide, narrow, (wide != narrow) * length)

    def _rounded(self, splits: Splits, deadline: float) -> Splits:
        """With narrow pieces of whole metres or feet: rounded down, or up where the rows allow."""
        unit, genes = order_length(self.case.units), np.flatnonzero(splits.length)
        length = self.length[genes]
        units, fewest, most = whole_pieces(splits.length[genes], length, self.shortest[genes], unit)
        if len(genes) and not self._rounds_down:
            highs = self._copy(deadline)
            is_laid = np.zeros(self.exists.shape, bool)
            for option in splits[:2]:
                is_laid[np.arange(len(option)), option] = True
            unused = self.column[self.exists & ~is_laid].astype(np.int32)
            highs.changeColsBounds(len(unused), unused, *np.zeros((2, len(unused))))
            counts = add_columns(highs, np.zeros(len(genes)), fewest, most, integral=len(genes))
            for share, count, whole in zip(
                self.column[genes, splits.narrow[genes]], counts, length, strict=True
            ):
                highs.addRow(
                    0.0, 0.0, 2, np.array([share, count], np.int32), np.array([whole, -unit])
                )
            highs.run()
            if (solution := highs.getSolution()).value_valid:
                units = np.rint(np.array(solution.col_value)[counts])
        lengths = np.zeros(len(splits.length))
        lengths[genes] = units * unit
        return splits._replace(length=lengths)

"""The limits that belong to no load: static pressure, ratings, taper and the number of sizes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.solver.constants import LEEWAY
from optimizer.evaluation.static_limits import StaticLimits
from optimizer.evaluation.superstructure import Superstructure
from optimizer.evaluation.tally import tabulate
from optimizer.evaluation.taper import HEAD_PER_BORE, STILL
from optimizer.evaluation.verdict import Finding
from optimizer.problem.decisions import Size


class DesignLimits:
    def __init__(self, superstructure: Superstructure) -> None:
        self.superstructure, self.case = superstructure, superstructure.case
        decisions = self.case.pipe_decisions
        sizes: dict[Size, int] = {}
        size_of = tabulate(
            decisions, lambda o: sizes.setdefault(o.size, len(sizes)) if o.size else -1
        )
        self.size_of = np.nan_to_num(size_of, nan=-1).astype(int)  # [decision, option]
        self.sizes = tuple(sizes)
        self.static = StaticLimits(superstructure)
        self.overload, self.static_excess = self.static.overload, self.static.excess

    def violation(self, genes: Ints) -> Floats:
        """[design] Of all but the taper, which needs the flows."""
        violation = self.static.violation(genes)
        if self.case.max_sizes is not None:
            # The decisions that would have to change, which guides a search better than a count.
            rarest_first = np.sort(self.count_sizes(genes), axis=1)
            violation += rarest_first[:, : -self.case.max_sizes].sum(axis=1)
        return violation

    def count_sizes(self, genes: Ints) -> Ints:
        """[design, size] how many decisions lay it"""
        columns = len(self.sizes) + 1
        used = self.size_of[np.arange(genes.shape[1]), genes] + 1
        used += columns * np.arange(len(genes))[:, None]
        return np.bincount(used.ravel(), minlength=columns * len(genes)).reshape(-1, columns)[:, 1:]

    @cached_property
    def taper_tables(self) -> tuple[Ints, Floats, Bools, Bools]:
        """Each pipe's gene, and by [pipe, option]: its bore, and whether it is laid, or is new."""
        (gene, bore), is_laid = self.superstructure.bores, self.superstructure.is_laid
        is_new = is_laid & (np.arange(len(gene)) < len(self.case.network.pipes))[:, None]
        return gene, bore, is_laid, is_new

    def taper(self, genes: Ints, flow: Floats) -> tuple[Floats, Floats]:
        """[design, pipe] Its bore, and the most that its feeders allow, given the first load.

        What a design leaves alone cannot be its fault, so a pipe that it does not lay is held
        only to a feeder that it replaces. Sources, pumps and valves feed pipes of any size.
        """
        network = self.superstructure.network
        gene, bores, laid, new = self.taper_tables
        pipes = np.arange(len(gene))
        choice = genes[:, gene] if genes.shape[1] else np.zeros((len(genes), len(gene)), int)
        bore, is_laid, is_new = bores[pipes, choice], laid[pipes, choice], new[pipes, choice]
        start, end = network.ends.T
        upstream, downstream = np.where(flow > 0, start, end), np.where(flow > 0, end, start)
        flows = np.abs(flow) > STILL
        feeds = np.pad(bore, ((0, 0), (0, len(start) - len(gene))), constant_values=np.inf)
        rows = np.arange(len(genes))[:, None]
        widest, has_new = np.zeros((2, len(genes), len(network.nodes)))
        np.maximum.at(widest, (rows, downstream), np.where(flows, feeds, 0.0))
        np.maximum.at(has_new, (rows, downstream[:, pipes]), 1.0 * (is_new & flows[:, pipes]))
        widest[:, len(network.junctions) :] = np.inf
        allowed = widest[rows, upstream[:, pipes]]
        counts = (
            flows[:, pipes] & (allowed > 0) & (is_laid | (has_new[rows, upstream[:, pipes]] > 0))
        )
        return bore, np.where(counts, allowed, np.inf)

    def taper_violation(self, genes: Ints, flow: Floats) -> Floats:
        bore, allowed = self.taper(genes, flow)
        return np.asarray(HEAD_PER_BORE * np.maximum(bore - allowed - LEEWAY, 0.0).sum(axis=1))

    def failures(self, design: Ints, first_flow: Floats) -> Iterator[Finding]:
        case = self.case
        yield from self.static.failures(design)
        if case.max_sizes is not None:
            used = int(np.count_nonzero(self.count_sizes(design[None])))
            if used > case.max_sizes:
                yield Finding("max_sizes", "", None, used, case.max_sizes, case.max_sizes - used)
        if case.taper:
            (bore,), (allowed,) = self.taper(design[None], first_flow[None])
            for pipe in np.flatnonzero(bore > allowed + LEEWAY):
                values = bore[pipe], allowed[pipe], allowed[pipe] - bore[pipe]
                yield Finding(
                    "taper", self.superstructure.network.pipes[pipe].id, 0, *map(float, values)
                )

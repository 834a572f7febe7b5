"""Sums, over a design's decisions, a value that each option has: its cost, for one."""

from collections.abc import Callable, Sequence

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.kernel.compiler import entry
from hydraulics.kernel.records import ByteRows, RealRows, Reals, Record
from optimizer.case.model import Decision, Option


def tabulate(decisions: Sequence[Decision], value: Callable[[Option], float]) -> Floats:
    """[decision, option], with NaN where a decision has fewer options than the most."""
    most = max((len(decision.options) for decision in decisions), default=1)
    table = np.full((len(decisions), most), np.nan)
    for row, decision in zip(table, decisions, strict=True):
        row[: len(decision.options)] = [value(option) for option in decision.options]
    return table


def tally(table: Floats, genes: Ints) -> Floats:
    """[design] The genes are trusted to lie within the table."""
    job = _Tally(table=table, genes=genes, sums=np.empty(len(genes)))
    _add_up(job)
    return np.asarray(job.sums)


class _Tally(Record):
    table: RealRows
    genes: ByteRows
    sums: Reals


@entry
def _add_up(job: _Tally) -> None:
    table = job.table
    count = len(table)
    for design in range(len(job.genes)):
        genes = job.genes[design]
        first = second = third = fourth = 0.0  # four sums, so that no addition waits for another
        for gene in range(0, count - 3, 4):
            first += table[gene, genes[gene]]
            second += table[gene + 1, genes[gene + 1]]
            third += table[gene + 2, genes[gene + 2]]
            fourth += table[gene + 3, genes[gene + 3]]
        for gene in range(count - count % 4, count):
            first += table[gene, genes[gene]]
        job.sums[design] = first + second + third + fourth

"""Sums, over a design's decisions, a value that each option has: its cost, for one."""

from collections.abc import Callable, Sequence

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.kernel.compiler import entry
from hydraulics.kernel.records import ByteRows, Bytes, Longs, RealRows, Reals, Record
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
    sums = np.empty(len(genes))
    _add_up(_Tally(table=table, genes=genes, sums=sums))
    return sums


def clip_to_bytes(designs: Ints, outside: int, genes: Ints) -> None:
    """Copy integers into `genes`, with `outside` for any that is not from 0 up to that."""
    if designs.dtype == np.uint8:
        np.minimum(designs, outside, out=genes)
    else:
        _clip(_Clip(values=designs.ravel(), genes=genes.ravel()), outside)


class _Tally(Record):
    table: RealRows
    genes: ByteRows
    sums: Reals


class _Clip(Record):
    values: Longs
    genes: Bytes


@entry
def _add_up(job: _Tally) -> None:
    """Four designs at a time: they share each row of the table, and no sum waits for another."""
    genes, last = job.genes, len(job.genes) - 1
    for one in range(0, last + 1, 4):
        two, three, four = min(one + 1, last), min(one + 2, last), min(one + 3, last)
        rows = genes[one], genes[two], genes[three], genes[four]
        first = second = third = fourth = 0.0
        for gene in range(len(job.table)):
            values = job.table[gene]
            first += values[rows[0][gene]]
            second += values[rows[1][gene]]
            third += values[rows[2][gene]]
            fourth += values[rows[3][gene]]
        job.sums[one], job.sums[two], job.sums[three], job.sums[four] = first, second, third, fourth


@entry
def _clip(job: _Clip, outside: int) -> None:
    values, genes = job.values, job.genes
    for index in range(len(values)):
        value = values[index]
        genes[index] = outside if (value < 0) | (value > outside) else value

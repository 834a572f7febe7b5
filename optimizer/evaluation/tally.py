"""Sums, over a design's decisions, a value that each option has: its cost, for one."""

from collections.abc import Callable, Sequence

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.simd.compiler import entry, inline
from hydraulics.simd.lanes import WIDTH, all_lanes, larger, whole
from hydraulics.simd.records import Record
from hydraulics.simd.spans import (
    ByteRows,
    Bytes,
    Longs,
    RealRows,
    Reals,
    prefetch,
    put_bytes,
    window,
)
from optimizer.problem.decisions import Option, PipeDecision


def padded(rows: Sequence[Sequence[float]]) -> Floats:
    """[decision, option], with NaN where a decision has fewer options than the most."""
    table = np.full((len(rows), max(map(len, rows), default=1)), np.nan)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


def tabulate(decisions: Sequence[PipeDecision], value: Callable[[Option], float]) -> Floats:
    """[decision, option], padded."""
    shared = {id(decision.options): decision.options for decision in decisions}  # one per rule
    table = padded([[value(option) for option in options] for options in shared.values()])
    row_of = {key: row for row, key in enumerate(shared)}
    return table[[row_of[id(decision.options)] for decision in decisions]]


def tally(table: Floats, genes: Ints) -> Floats:
    """[design] The genes are trusted to lie within the table."""
    sums = np.empty(len(genes))
    _add_up(_Tally(table=table, genes=genes, sums=sums))
    return sums


def copy_and_tally(table: Floats, designs: Ints, genes: Ints, sums: Floats) -> None:
    """Fill `genes` and `sums`. There is a NaN among the sums if a value lies outside the table."""
    if designs.dtype != np.uint8 and len(table) >= WIDTH:
        given, copy = designs.ravel(), genes.ravel()
        _add_up(_Tally(table=table, given=given, copy=copy, genes=genes, sums=sums))
    elif designs.size and not 0 <= designs.min() <= designs.max() < table.shape[1]:
        sums[:] = np.nan
    else:
        genes[:] = designs
        sums[:] = tally(table, genes)


class _Tally(Record):
    table: RealRows
    given: Longs  # [design × gene] to be copied first; or empty
    copy: Bytes  # the genes, in one line
    genes: ByteRows
    sums: Reals


@entry
def _add_up(job: _Tally) -> None:
    """Four designs at a time: they share each row of the table, and no sum waits for another."""
    genes, last, count = job.genes, len(job.genes) - 1, len(job.table)
    for one in range(0, last + 1, 4):
        two, three, four = min(one + 1, last), min(one + 2, last), min(one + 3, last)
        if len(job.given) and not _copy(job, one, four + 1):
            job.sums[one] = np.nan
            return
        rows = genes[one], genes[two], genes[three], genes[four]
        first = second = third = fourth = 0.0
        for gene in range(count):
            prefetch(job.given, (four + 1) * count + 4 * gene)  # or copying would wait for memory
            values = job.table[gene]
            first += values[rows[0][gene]]
            second += values[rows[1][gene]]
            third += values[rows[2][gene]]
            fourth += values[rows[3][gene]]
        job.sums[one], job.sums[two], job.sums[three], job.sums[four] = first, second, third, fourth


@inline
def _copy(job: _Tally, first: int, stop: int) -> bool:
    """Returns whether every value of these designs lies within the table."""
    genes, count = job.copy, len(job.table)
    seen, highest = window(job.given, first * count), whole(0)
    for start in range(first * count, stop * count, WIDTH):
        start = min(start, stop * count - WIDTH)
        values = window(job.given, start)
        put_bytes(genes, start, values)
        seen, highest = seen | values, larger(whole(window(genes, start)), highest)
    return bool(all_lanes(seen >> 8 == 0) and all_lanes(highest < len(job.table[0])))

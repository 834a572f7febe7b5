"""LDLᵀ of the hubs' conductance matrix, replayed from flat lists of slots."""

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.kernel.compiler import kernel
from hydraulics.kernel.layout import Block, Pattern
from hydraulics.kernel.records import WideLanes


def analyse(hubs: int, pairs: Ints) -> tuple[Ints, Pattern]:
    """Order the hubs by minimum degree. Returns each one's place, and the pattern of the factor."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    if hubs == 0:
        return np.zeros(0, np.int32), Pattern(column_start=[0], row=[], update_start=[0])
    joined = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(hubs, hubs))
    joined = joined + joined.T
    # Barely dominant, so that no entry of the factor cancels or fades to zero.
    matrix = (diags_array(joined.sum(axis=0) + 1e-6) - joined).tocsc()
    options = {"SymmetricMode": True}
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    lower = factors.L.tocsc()
    lower.sort_indices()
    column = np.repeat(np.arange(hubs), np.diff(lower.indptr))
    below = (lower.indices > column) & (lower.data != 0)
    counts = np.bincount(column[below], minlength=hubs)
    pattern = Pattern(
        column_start=hubs + np.concatenate([[0], np.cumsum(counts)]),
        row=np.concatenate([np.arange(hubs), lower.indices[below]]),
        update_start=np.concatenate([[0], np.cumsum(counts * (counts - 1) // 2)]),
    )
    slots = np.arange(hubs, len(pattern.row))
    later = pattern.column_start[column[below] + 1] - slots - 1
    first = np.repeat(slots, later)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    pattern.update = find_slots(pattern, pattern.row[first], pattern.row[second])
    return factors.perm_c, pattern


def find_slots(pattern: Pattern, one: Ints, other: Ints) -> Ints:
    """The slot for the conductance between each two anchors."""
    hubs = len(pattern.column_start) - 1
    low, high = np.minimum(one, other).astype(np.int64), np.maximum(one, other)
    columns = np.repeat(np.arange(hubs, dtype=np.int64), np.diff(pattern.column_start))
    entry = hubs + np.searchsorted(columns * hubs + pattern.row[hubs:], low * hubs + high)
    unneeded = (low >= hubs) | (low == high)
    return np.where(unneeded, len(pattern.row), np.where(high >= hubs, low, entry))


@kernel
def factorise(block: Block) -> None:
    """Eliminate each hub by the star-mesh transform.

    A pivot is the sum of the hub's conductances. Nothing is subtracted, so a closed pipe beside
    an open valve, fifteen orders of magnitude apart, costs no accuracy.
    """
    pattern, matrix, weight = block.system.pattern, block.matrix, block.weight
    update = 0
    for hub in range(block.system.graph.hubs):
        start, stop = pattern.column_start[hub], pattern.column_start[hub + 1]
        grounded = matrix[hub]
        pivot = grounded
        for slot in range(start, stop):
            pivot += matrix[slot]
        inverse = 1.0 / pivot
        weight[hub] = inverse
        for slot in range(start, stop):
            share = matrix[slot] * inverse
            weight[slot] = share
            matrix[pattern.row[slot]] += share * grounded
            for other in range(slot + 1, stop):
                matrix[pattern.update[update]] += share * matrix[other]
                update += 1


@kernel
def substitute(block: Block, values: WideLanes) -> None:
    """Turn the flow put in at each anchor into the rise of its head."""
    pattern, weight, graph = block.system.pattern, block.weight, block.system.graph
    for hub in range(graph.hubs):
        inflow = values[hub]
        for slot in range(pattern.column_start[hub], pattern.column_start[hub + 1]):
            values[pattern.row[slot]] += weight[slot] * inflow
    for fixed in range(graph.hubs, graph.anchors):
        values[fixed] = 0.0
    for hub in range(graph.hubs - 1, -1, -1):
        rise = values[hub] * weight[hub]
        for slot in range(pattern.column_start[hub], pattern.column_start[hub + 1]):
            rise += weight[slot] * values[pattern.row[slot]]
        values[hub] = rise

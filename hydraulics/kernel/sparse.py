"""LDLᵀ of the hubs' conductance matrix, replayed from flat lists of slots."""

import numpy as np

from hydraulics.common.arrays import Ints
from hydraulics.kernel.structures import Block, Pattern
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.lanes import Vector, all_lanes, larger, narrow, wide
from hydraulics.simd.spans import WideLanes

_COLUMNS_INTERLEAVED = 24
_LEAST_IN_A_PANEL = 7  # entries in its first column


def analyse(hubs: int, pairs: Ints) -> tuple[Ints, Pattern]:
    """Order the hubs by minimum degree. Returns each one's place, and the pattern of the factor."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    if hubs == 0:
        return np.zeros(0, np.int32), Pattern(column_start=[0], row=[])
    joined = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(hubs, hubs))
    joined = joined + joined.T
    # Barely dominant, so that no entry of the factor cancels or fades to zero.
    matrix = (diags_array(joined.sum(axis=0) + 1e-6) - joined).tocsc()
    options = {"SymmetricMode": True}
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    lower = factors.L.tocoo()
    below = (lower.row > lower.col) & (lower.data != 0)
    place = _interleave(hubs, lower.row[below], lower.col[below])
    row, column = place[lower.row[below]], place[lower.col[below]]
    by_column = np.lexsort((row, column))
    row, column = row[by_column], column[by_column]
    counts = np.bincount(column, minlength=hubs)
    pattern = Pattern(
        column_start=hubs + np.concatenate([[0], np.cumsum(counts)]),
        row=np.concatenate([np.arange(hubs), row]),
    )
    slots = np.arange(hubs, len(pattern.row))
    later = pattern.column_start[column + 1] - slots - 1
    first = np.repeat(slots, later)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    pattern.update = find_slots(pattern, pattern.row[first], pattern.row[second])
    pattern.panel = _find_panels(pattern)
    return place[factors.perm_c], pattern


def _find_panels(pattern: Pattern) -> Ints:
    """Fours of long columns in which each has the next one's hub, and then the next one's rows."""
    counts, firsts = np.diff(pattern.column_start), np.append(pattern.row, -1)[pattern.column_start]
    leads = (firsts[:-2] == np.arange(1, len(counts))) & (np.diff(counts) == -1)
    panel = np.full(len(counts), -1)
    for hub in np.flatnonzero(leads & (counts[:-1] >= _LEAST_IN_A_PANEL)).tolist():
        if panel[hub] < 0 and leads[hub : hub + 3].sum() == 3:
            panel[hub : hub + 4] = 3, 2, 1, 0
    return panel


def _interleave(hubs: int, row: Ints, column: Ints) -> Ints:
    """New places with the same fill: subtree by subtree, and level by level within a few columns.

    The first keeps a column's targets in the cache. With the second, neighbours neither wait for
    each other nor differ much in length, so the processor overlaps them and predicts its branches.
    """
    parent = np.full(hubs, hubs)
    np.minimum.at(parent, column, row)
    level, size = [0] * (hubs + 1), [1] * (hubs + 1)
    for hub, above in enumerate(parent.tolist()):
        level[above] = max(level[above], level[hub] + 1)
        size[above] += size[hub]
    free = [0] * (hubs + 1)  # the next place in each subtree, which ends as its root's own
    for hub in range(hubs - 1, -1, -1):
        free[hub] = free[parent[hub]]
        free[parent[hub]] += size[hub]
    postorder = np.array(free[:hubs])
    counts = np.bincount(column, minlength=hubs)
    keys = postorder, counts, np.array(level[:hubs]), postorder // _COLUMNS_INTERLEAVED
    return np.argsort(np.lexsort(keys))


def find_slots(pattern: Pattern, one: Ints, other: Ints) -> Ints:
    """The slot for the conductance between each two anchors."""
    hubs = len(pattern.column_start) - 1
    low, high = np.minimum(one, other).astype(np.int64), np.maximum(one, other)
    columns = np.repeat(np.arange(hubs, dtype=np.int64), np.diff(pattern.column_start))
    entry = hubs + np.searchsorted(columns * hubs + pattern.row[hubs:], low * hubs + high)
    unneeded = (low >= hubs) | (low == high)
    return np.where(unneeded, len(pattern.row), np.where(high >= hubs, low, entry))


@kernel
def factorise(block: Block) -> Vector:
    """Eliminate each hub by the star-mesh transform, passing its imbalance on as well.

    A pivot is the sum of the hub's conductances. Nothing is subtracted, so a closed pipe beside
    an open valve, fifteen orders of magnitude apart, costs no accuracy. Returns the largest
    1 / pivot.
    """
    pattern, matrix, imbalance = block.system.pattern, block.matrix, block.correction
    update, most, rows, targets = 0, narrow(0.0), pattern.row, pattern.update
    for hub in range(block.system.graph.hubs):
        start, stop = pattern.column_start[hub], pattern.column_start[hub + 1]
        grounded, inflow = matrix[hub], imbalance[hub]
        if 2 <= stop - start <= 3 and all_lanes(grounded == 0.0) and pattern.panel[hub] < 0:
            inverse = _eliminate_plain(block, hub, update)
            update, most = update + 2 * (stop - start) - 3, larger(narrow(inverse), most)
            continue
        pivot = grounded
        for slot in range(start, stop):
            pivot += matrix[slot]
        inverse = 1.0 / pivot
        matrix[hub], most = inverse, larger(narrow(inverse), most)
        if not all_lanes(grounded == 0.0):  # few hubs have met a fixed head by their turn
            grounded *= inverse
            for slot in range(start, stop):
                matrix[rows[slot]] += matrix[slot] * grounded
        if pattern.panel[hub] >= 0:
            _eliminate_in_panel(block, hub, update)
            update += (stop - start) * (stop - start - 1) >> 1
            continue
        for slot in range(start, stop):
            share = matrix[slot] * inverse
            imbalance[rows[slot]] += share * inflow
            for other in range(slot + 1, stop):
                matrix[targets[update]] += share * matrix[other]
                update += 1
    return most


@inline
def _eliminate_plain(block: Block, hub: int, update: int) -> Vector:
    """Most hubs join two or three others, and no fixed head. Returns 1 / pivot."""
    pattern, matrix, imbalance = block.system.pattern, block.matrix, block.correction
    start, rows, targets = pattern.column_start[hub], pattern.row, pattern.update
    one, two, inflow = matrix[start], matrix[start + 1], imbalance[hub]
    if pattern.column_start[hub + 1] == start + 3:
        three = matrix[start + 2]
        inverse = 1.0 / (one + two + three)
        share = three * inverse
        imbalance[rows[start + 2]] += share * inflow
        matrix[targets[update + 1]] += share * one
        matrix[targets[update + 2]] += share * two
    else:
        inverse = 1.0 / (one + two)
    matrix[hub], share = inverse, one * inverse
    imbalance[rows[start]] += share * inflow
    imbalance[rows[start + 1]] += two * inverse * inflow
    matrix[targets[update]] += share * two
    return inverse


@kernel
def _eliminate_in_panel(block: Block, hub: int, update: int) -> None:
    """A column fills the later ones of its panel. The last fills the rest, for all four."""
    pattern, matrix, imbalance = block.system.pattern, block.matrix, block.correction
    starts, targets, later = pattern.column_start, pattern.update, pattern.panel[hub]
    start, stop, inverse = starts[hub], starts[hub + 1], matrix[hub]
    inflow = imbalance[hub] * inverse
    for slot in range(start, stop):
        imbalance[pattern.row[slot]] += matrix[slot] * inflow
    for slot in range(start, start + later):
        share = matrix[slot] * inverse
        for other in range(slot + 1, stop):
            matrix[targets[update]] += share * matrix[other]
            update += 1
    if later:
        return
    one, two, three = stop - starts[hub], stop - starts[hub - 1], stop - starts[hub - 2]
    for slot in range(start, stop):  # the four columns end with the same rows
        share, by_one = matrix[slot] * inverse, matrix[slot - one] * matrix[hub - 1]
        by_two = matrix[slot - two] * matrix[hub - 2]
        by_three = matrix[slot - three] * matrix[hub - 3]
        for other in range(slot + 1, stop):
            fill = matrix[targets[update]] + share * matrix[other] + by_one * matrix[other - one]
            fill += by_two * matrix[other - two]
            matrix[targets[update]] = fill + by_three * matrix[other - three]
            update += 1


@kernel
def substitute(block: Block, values: WideLanes) -> None:
    """Turn the flow put in at each anchor into the rise of its head."""
    pattern, weight, graph = block.system.pattern, block.matrix, block.system.graph
    for hub in range(graph.hubs):
        inflow = values[hub] * weight[hub]
        for slot in range(pattern.column_start[hub], pattern.column_start[hub + 1]):
            values[pattern.row[slot]] += weight[slot] * inflow
    substitute_back(block, values, False)


@kernel
def substitute_back(block: Block, values: WideLanes, clears: bool) -> None:
    """If it `clears` the factor, that costs next to nothing, where a pass of its own would."""
    pattern, weight, graph = block.system.pattern, block.matrix, block.system.graph
    for fixed in range(graph.hubs, graph.anchors):
        values[fixed] = 0.0
    for hub in range(graph.hubs - 1, -1, -1):
        rise = values[hub]
        for slot in range(pattern.column_start[hub], pattern.column_start[hub + 1]):
            rise += weight[slot] * values[pattern.row[slot]]
            if clears:
                weight[slot] = 0.0
        values[hub] = rise * weight[hub]
        if clears:
            weight[hub] = 0.0


@kernel
def invert(block: Block, inverse: WideLanes) -> None:
    """The entries of the matrix's inverse that have a slot, by Takahashi's recurrence."""
    pattern, weight = block.system.pattern, block.matrix
    update = len(pattern.update)
    for hub in range(block.system.graph.hubs - 1, -1, -1):
        start, stop = pattern.column_start[hub], pattern.column_start[hub + 1]
        for slot in range(stop - 1, start - 1, -1):
            share = weight[slot] * weight[hub]
            entry = weight[slot] * inverse[pattern.row[slot]]
            for other in range(stop - 1, slot, -1):
                update -= 1
                between = inverse[pattern.update[update]]
                entry += weight[other] * between
                inverse[other] += share * between
            inverse[slot] = entry * weight[hub]
        diagonal = wide(1.0)
        for slot in range(start, stop):
            diagonal += weight[slot] * inverse[slot]
        inverse[hub] = diagonal * weight[hub]

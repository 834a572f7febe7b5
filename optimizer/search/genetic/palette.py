"""Keeps `max_sizes`: each child is confined to a palette of that many sizes."""

import numpy as np

from hydraulics.common.arrays import Bools, Ints
from optimizer.evaluation.design_limits import DesignLimits


def choose_palette(
    design_limits: DesignLimits, design: Ints, rng: np.random.Generator, swaps: int
) -> Bools:
    """[decision, option] The options left by the sizes that the design uses, give or take a few."""
    size_of, most = design_limits.size_of, design_limits.case.max_sizes
    allowed = design_limits.overload == 0
    assert most is not None
    uses = design_limits.count_sizes(design[None])[0]
    bores = np.array([size.bore for size in design_limits.sizes])
    priority = np.where(uses > 0, 1.0, 0.0) + rng.random(len(uses))
    if np.count_nonzero(uses) > most:
        priority[np.argmax(np.where(uses > 0, bores, 0))] = 3  # the mains cannot do with less
    for _ in range(swaps):
        dropped, taken = rng.integers(len(uses), size=2)
        dropped = np.argsort(-priority)[dropped % min(most, len(uses))]
        priority[dropped], priority[taken] = -1, 4
    offered = np.zeros((len(size_of), len(uses) + 1), bool)  # the last column needs no size
    offered[np.nonzero(allowed)[0], size_of[allowed]] = True
    is_chosen = np.append(np.zeros(len(uses), bool), True)
    for _ in range(min(most, len(uses))):
        # Decisions that have nothing yet, as with a second catalogue, are served first.
        unserved = ~offered[:, is_chosen].any(axis=1)
        serves = offered[unserved, :-1].sum(axis=0)
        is_chosen[np.lexsort((priority, serves, ~is_chosen[:-1]))[-1]] = True
    return np.asarray(allowed & is_chosen[size_of])

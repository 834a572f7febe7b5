"""Steepest descent on the score alone, for limits that the local search's model cannot see."""

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.search.core.state import SearchState

_STEPS = np.array([-2, -1, 1, 2])  # options; the next one may only be another class of one bore
_MOST_MOVES = 256  # tried in a round
_MOST_ROUNDS = 40


def descend(state: SearchState, design: Ints, rng: np.random.Generator) -> Ints:
    """A design with less violation, or else less cost, as far as the budget allows."""
    counts = state.evaluator.option_counts
    for _ in range(_MOST_ROUNDS):
        affordable = int(min(state.evaluations_left / state.solves_a_design / 4, _MOST_MOVES))
        options = design[:, None].astype(int) + _STEPS
        moves = np.argwhere((options >= 0) & (options < counts[:, None]))
        if affordable < 2 or not len(moves) or state.seconds_left <= 0:
            break
        genes, steps = rng.permutation(moves)[:affordable].T
        tried = np.tile(design, (len(genes) + 1, 1))  # the last stays as it is
        tried[np.arange(len(genes)), genes] = options[genes, steps]
        violation, cost = state.score(tried)
        current = violation[-1], cost[-1]
        better = [m for m in np.lexsort((cost, violation)) if (violation[m], cost[m]) < current]
        if not better:
            break
        # The best move alone, and then with ever more of the next best.
        together = np.tile(design, (len(better).bit_length(), 1))
        for row, merged in enumerate(together):
            taken = better[: 2**row][::-1]
            merged[genes[taken]] = options[genes[taken], steps[taken]]
        violation, cost = state.score(together)
        design = together[np.lexsort((cost, violation))[0]]
    return design

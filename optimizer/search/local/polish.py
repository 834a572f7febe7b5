"""Lets HiGHS pick a few moves together, where none of them pays alone or in pairs."""

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.search.core.highs import add_columns, add_rows, new_highs
from optimizer.search.local.effects import BARRED
from optimizer.search.local.linear_model import Model

_MOST_MOVES = 12  # beyond which their effects no longer add up
# Effort is limited by nodes, never by seconds, so that a seed always gives the same design.
_OPTIONS = {
    "objective_bound": 0.0,
    "mip_max_nodes": 100,
    "mip_rel_gap": 0.2,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def pick_moves(model: Model, seed: int) -> Ints | None:
    """The base design after the best set of its moves, or None if no set saves anything."""
    from scipy.sparse import csr_array, vstack

    rows, moves = model.row_start[model.groups], model.moves
    usable = 1 + np.flatnonzero(model.move_cost[1:moves] < BARRED)
    if not (len(usable) and model.is_warm):
        return None
    effect = model.effect[: moves * rows].reshape(moves, -1)[usable].T.astype(float)
    slack = model.slack[:rows].ravel().astype(float)
    at_risk = slack + np.sort(np.minimum(effect, 0), axis=1)[:, :_MOST_MOVES].sum(axis=1) < 0
    effect = np.where(np.abs(effect) > 1e-4, effect, 0.0)[at_risk]
    decisions, count = model.move_decision[usable], len(usable)
    _, owner = np.unique(decisions, return_inverse=True)
    one_each = csr_array((np.ones(count), (owner, np.arange(count))))
    matrix = vstack([csr_array(effect), one_each, csr_array(np.ones((1, count)))], "csr")
    lower = np.concatenate([-slack[at_risk], np.zeros(one_each.shape[0] + 1)])
    upper = np.concatenate(
        [np.full(len(effect), np.inf), np.ones(one_each.shape[0]), [_MOST_MOVES]]
    )

    highs = new_highs(**_OPTIONS, random_seed=seed)
    add_columns(highs, model.move_cost[usable], 0, 1, integral=count)
    add_rows(highs, matrix, lower, upper)
    highs.run()
    solution = highs.getSolution()
    taken = usable[np.array(solution.col_value) > 0.5] if solution.value_valid else usable[:0]
    if model.move_cost[taken].sum() >= 0:
        return None
    design: Ints = model.base_design.copy()
    design[model.move_decision[taken]] = model.move_option[taken]
    return design

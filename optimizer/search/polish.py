"""Lets HiGHS pick a few moves together, where none of them pays alone or in pairs."""

import numpy as np

from hydraulics.arrays import Ints
from optimizer.search.kernel.effects import BARRED
from optimizer.search.kernel.layout import Model


def pick_moves(model: Model, most_moves: int, most_nodes: int, seed: int) -> Ints | None:
    """The model's centre after the best set of its moves, or None if no set saves anything."""
    import highspy
    from scipy.sparse import csr_array, vstack

    rows, moves = model.row_start[model.groups], model.moves
    usable = 1 + np.flatnonzero(model.move_cost[1:moves] < BARRED)
    effect = model.effect[: moves * rows].reshape(moves, -1)[usable].T.astype(float)
    slack = model.slack[:rows].ravel().astype(float)
    at_risk = slack + np.sort(np.minimum(effect, 0), axis=1)[:, :most_moves].sum(axis=1) < 0
    effect = np.where(np.abs(effect) > 1e-4, effect, 0.0)[at_risk]
    decisions, count = model.move_decision[usable], len(usable)
    _, owner = np.unique(decisions, return_inverse=True)
    if not count:
        return None
    one_each = csr_array((np.ones(count), (owner, np.arange(count))))
    matrix = vstack([csr_array(effect), one_each, csr_array(np.ones((1, count)))], "csr")
    lower = np.concatenate([-slack[at_risk], np.zeros(one_each.shape[0] + 1)])
    upper = np.concatenate([np.full(len(effect), np.inf), np.ones(one_each.shape[0]), [most_moves]])

    highs = highspy.Highs()
    options = {"output_flag": False, "mip_max_nodes": most_nodes, "random_seed": seed}
    for name, value in {**options, "objective_bound": 0.0, "mip_rel_gap": 0.05}.items():
        highs.setOptionValue(name, value)
    columns = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, columns, model.move_cost[usable])
    highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    solution = highs.getSolution()
    taken = usable[np.array(solution.col_value) > 0.5] if solution.value_valid else []
    if model.move_cost[taken].sum() >= 0:
        return None
    design: Ints = model.centre.copy()
    design[model.move_decision[taken]] = model.move_option[taken]
    return design

"""Lets HiGHS choose among the cures, for all the phases at once.

A binary says that a cure stands at the end of a phase. The cures that stand share no decision and
fit the money so far. What stands must go on standing, as it is or as part of a larger cure. Each
is taken to do what it does alone, which only a solve of the whole plan can confirm.
"""

from typing import Any

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from optimizer.search.core.highs import add_columns, add_rows, new_highs
from optimizer.search.phased.pool import Cures, cost_ratios
from optimizer.search.phased.programme import OPTION, PHASE, ROUNDING, Programme

_OFFERED = 150  # cures, over all the phases
_FOR_RELIEF = 12  # more in each phase, which may cure nothing
_RELIEF_WEIGHT = 0.2  # of the whole shortfall, where curing one load is 1
_LASTING = 0.1  # how much more a cure counts in the last phase than in the first
# Effort is limited by nodes, so that a seed and a count of solves always give the same plan.
_OPTIONS = {
    "mip_max_nodes": 30,
    "mip_rel_gap": 0.004,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def shortlist(programme: Programme, pool: Cures, before: Floats, rng: np.random.Generator) -> Ints:
    """For each phase, those of the cures within its means that give the most for their cost."""
    is_harmless = pool.is_harmless(before > 0)
    relief = (before - pool.violation).sum(axis=1)
    chosen = []
    for budget in programme.budgets:
        rows = np.flatnonzero(is_harmless & (pool.cost <= budget + ROUNDING))
        ratios = cost_ratios(pool.take(rows), before > 0) * rng.lognormal(0, 0.25, len(rows))
        order = np.argsort(ratios, kind="stable")[: max(_OFFERED // programme.never, 20)]
        chosen.append(rows[order[np.isfinite(ratios[order])]])
        rows = rows[relief[rows] > 0]
        gain = relief[rows] / (pool.cost[rows] + 1e-9) ** rng.random()
        chosen.append(rows[np.argsort(-gain, kind="stable")[:_FOR_RELIEF]])
    return np.unique(np.concatenate(chosen))


def cover(
    programme: Programme, budgets: Floats, cures: Cures, before: Floats, seed: int, seconds: float
) -> tuple[Ints, Bools]:
    """A plan, and [phase, cure] whether each stands in it. `before` is [watched load]."""
    plan, phases, count = programme.nothing(), programme.never, len(cures.cost)
    if not count:
        return plan, np.zeros((phases, 0), bool)
    matrix, upper, gain, most = _model(programme, budgets, cures, before)
    highs, binaries = new_highs(**_OPTIONS, random_seed=seed, time_limit=seconds), phases * count
    add_columns(highs, -gain, 0, most, integral=binaries)
    add_rows(highs, matrix, np.full(len(upper), -np.inf), upper)
    highs.run()
    solution = highs.getSolution()
    values = np.array(solution.col_value[:binaries]) if solution.value_valid else np.zeros(binaries)
    stands = values.reshape(phases, count) > 0.5
    for phase, cure in np.argwhere(stands)[::-1]:
        works = programme.works(cures.designs[cure])
        plan[OPTION, works], plan[PHASE, works] = cures.designs[cure, works], phase
    return plan, stands


def _model(
    programme: Programme, budgets: Floats, cures: Cures, before: Floats
) -> tuple[Any, Floats, Floats, Floats]:
    """Rows with their upper bounds, and the columns' gains and upper bounds.

    The columns are [phase, cure] it stands, [phase, load] it is cured, and [phase, cure] it is
    new, which is when its sites are paid for.
    """
    from scipy.sparse import bmat, csr_array, diags_array, eye_array, kron

    phases, count = programme.never, len(cures.cost)
    cure, decision = np.nonzero(cures.designs != programme.standing)

    def incidence(keys: Ints) -> Any:
        """[key, cure], with rows that are alike made one."""
        table = np.zeros((len(np.unique(keys)), count))
        table[np.unique(keys, return_inverse=True)[1], cure] = 1.0
        return csr_array(np.unique(table, axis=0))

    uses, lays = incidence(decision), incidence(decision * 256 + cures.designs[cure, decision])
    is_cured = (cures.violation == 0) & (before > 0)
    mends, alike = np.unique(is_cured.T, axis=0, return_counts=True)
    for_sites = programme.evaluator.site_costs(cures.designs)
    each, loads = eye_array(phases), len(mends)
    step = eye_array(phases) - eye_array(phases, k=-1)
    lost = csr_array(-step)[1:]
    per_budget = diags_array(1 / np.maximum(budgets, 1.0))
    so_far = per_budget @ csr_array(np.tri(phases))
    blocks = [
        [kron(per_budget, (cures.cost - for_sites)[None]), None, kron(so_far, for_sites[None])],
        [kron(each, uses), None, None],
        [kron(lost, lays), None, None],
        [kron(each, csr_array(-1.0 * mends)), eye_array(phases * loads), None],
    ]
    if for_sites.any():
        blocks.append([kron(step, eye_array(count)), None, -eye_array(phases * count)])
    matrix = csr_array(bmat(blocks))
    matrix.eliminate_zeros()
    upper = np.zeros(matrix.shape[0])
    upper[:phases] = per_budget @ budgets
    upper[phases : phases * (1 + uses.shape[0])] = 1.0
    relief = (before - cures.violation).sum(axis=1).clip(min=0) / before.sum()
    worth = _RELIEF_WEIGHT * relief - 1e-3 * cures.cost / max(budgets[-1], 1.0)
    weight = 1 + _LASTING * np.arange(phases) / phases
    gain = [np.tile(worth, phases), np.outer(weight, alike).ravel(), np.zeros(phases * count)]
    most = np.ones(matrix.shape[1])
    most[: phases * count] = (cures.cost <= budgets[:, None] + ROUNDING).ravel()
    return matrix, upper, np.concatenate(gain), most

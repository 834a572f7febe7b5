"""Large batches: their runs, the lanes that are parked, and the pairs that are solved again."""

from dataclasses import replace

import numpy as np
import pytest

from hydraulics.model.loads import Loads
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.solver import LOOSE, TIGHT, Solver
from tests.support.physics import broken_laws, epanet_state
from tests.support.random_networks import (
    ROUGHNESS,
    crowded_network,
    device_network,
    plain_network,
    sized,
    varied,
)

FIRST = np.zeros(1, int)


def with_strays(genes, seed, count):
    """Mostly one design, and now and then another, which takes more iterations."""
    rng = np.random.default_rng(seed)
    return genes[np.where(rng.random(count) < 0.15, rng.integers(len(genes), size=count), 0)]


@pytest.mark.parametrize("law", ROUGHNESS)
def test_a_lane_that_is_parked_gets_its_own_answer(law):
    network = plain_network(5, law, junctions=60, loops=25)
    choices, genes, loads = varied(network, 5, 40)
    solver, genes = Solver(network, loads, choices), with_strays(genes, 5, 5003)
    tight, loose = solver.solve(genes, FIRST), solver.solve(genes, FIRST, tolerance=LOOSE)
    assert solver.workers.space().stragglers.pair.any()
    assert tight.converged.all() and loose.converged.all()
    assert np.abs(loose.head - tight.head).max() < 0.01
    _, firsts, groups = np.unique(genes, axis=0, return_index=True, return_inverse=True)
    assert np.abs(tight.head - tight.head[firsts[groups.ravel()]]).max() < 2e-4
    for row in firsts[::4]:
        built = sized(network, genes[row])
        assert not broken_laws(built, loads[0], tight.head[row], tight.flow[row])


@pytest.mark.parametrize("tolerance", [LOOSE, TIGHT])
def test_the_answers_owe_nothing_to_the_threads_or_their_past(tolerance):
    for seed in range(6):
        network = device_network(seed) if seed else plain_network(1, junctions=40, loops=20)
        choices, others, loads = varied(network, seed, 200)
        genes = with_strays(others, seed, 4001)
        fresh, used = (Solver(network, loads, choices, threads) for threads in (1, 3))
        used.solve(others, tolerance=tolerance)
        one, three = (each.solve(genes, tolerance=tolerance) for each in (fresh, used))
        assert one.converged.mean() > 0.5
        assert np.array_equal(one.head, three.head, equal_nan=True), seed


@pytest.mark.parametrize("copies", [1, 20, 200])  # more than 64 are too many to park
@pytest.mark.parametrize("margin", [-3e-4, 3e-4])
def test_a_decisive_solve_tells_which_side_of_a_limit_a_design_is_on(tmp_path, copies, margin):
    network = plain_network(4, junctions=30, loops=12)
    choices, genes, loads = varied(network, 4, 2000)
    near = np.random.default_rng(0).choice(len(genes), copies, replace=False)
    genes[near] = genes[0]
    solver, junctions = Solver(network, loads, choices, 2), len(network.junctions)
    head = solver.solve(genes[:1], FIRST).head[:, :junctions]
    in_epanet = epanet_state(tmp_path, sized(network, genes[0]), loads[0])[0]
    assert head[0] == pytest.approx(in_epanet[:junctions], abs=1e-3)
    low = np.where(np.arange(junctions) == head.argmin(), head - margin, -np.inf)
    solver.set_bounds(np.zeros(len(loads), int), low, np.full_like(low, np.inf))
    answers = solver.solve(genes, FIRST, tolerance=LOOSE, decisive=True)
    assert solver.workers.space().doubts.count >= copies
    assert answers.margin[near] == pytest.approx(margin, abs=5e-5)
    assert ((answers.violation[near] == 0) == (margin > 0)).all()


@pytest.mark.parametrize("tolerance", [LOOSE, TIGHT])
@pytest.mark.parametrize("share", [0.02, 0.3, 0.9])
def test_pairs_with_no_answer_spoil_no_other(tmp_path, tolerance, share):
    network = plain_network(2, junctions=12, loops=6)
    sound = snapshot(network)
    solver = Solver(network, Loads.of(sound, replace(sound, demand=sound.demand * np.nan)))
    is_broken = np.random.default_rng(0).random(20_000) < share
    answers = solver.solve(loads=is_broken.astype(int), tolerance=tolerance)
    assert (answers.converged == ~is_broken).all()
    assert np.abs(answers.head[~is_broken] - epanet_state(tmp_path, network)[0]).max() < 0.005


def test_a_load_that_does_not_exist_is_refused():
    network = plain_network(2)
    for load in (1, -1):
        with pytest.raises(AssertionError, match="past its loads"):
            Solver(network, Loads.of(snapshot(network))).solve(loads=np.array([0, load]))


@pytest.mark.parametrize(
    ("seed", "network"),
    [
        (580, device_network(580)),  # a PRV opens, in a network that then settles in one step
        (473, crowded_network(473)),
        (50, plain_network(50, "darcy-weisbach", 60, 25)),  # a rough pipe turns laminar
        (310, plain_network(310, "darcy-weisbach", 60, 25)),
    ],
)
def test_a_loose_solve_does_not_stop_a_step_short(seed, network):
    choices, genes, loads = varied(network, seed, 300)
    rng = np.random.default_rng(seed)
    genes = np.where(rng.random(genes.shape) < rng.choice([0.02, 0.2, 1]), genes, genes[0])
    solver = Solver(network, loads, choices)
    tight, loose = solver.solve(genes), solver.solve(genes, tolerance=LOOSE)
    error = np.abs(loose.head - tight.head).max(axis=1) * (np.abs(tight.head).max(axis=1) < 1e3)
    pair = error.argmax()
    built = sized(network, genes[pair % 300])
    assert not broken_laws(built, loads[pair // 300], tight.head[pair], tight.flow[pair])
    assert error[pair] < 0.01

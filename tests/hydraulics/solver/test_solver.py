import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hydraulics import solve
from hydraulics.model.loads import Loads
from hydraulics.model.network import Demand, Junction, Network, Pipe, Source
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.solver import LOOSE, Solver
from tests.support.physics import broken_laws, epanet_state, pipe_loss
from tests.support.random_networks import ROUGHNESS, plain_network, sized, varied

SHAPES = {
    "tree": {"loops": 0, "sources": 1},
    "one loop": {"loops": 1, "sources": 1},
    "parallel pipes": {"junctions": 2, "loops": 5},
    "path between sources": {"loops": 0, "sources": 3},
    "mesh": {},
    "large mesh": {"junctions": 150, "loops": 60},
}


def faults(network):
    state = solve(network)
    assert state.converged
    return broken_laws(network, snapshot(network), state.head, state.flow)


@pytest.mark.parametrize("law", ROUGHNESS)
@pytest.mark.parametrize("shape", SHAPES)
def test_mass_and_energy_balance(law, shape):
    for seed in range(2 if shape == "large mesh" else 8):
        assert not faults(plain_network(seed, law, **SHAPES[shape]))


@pytest.mark.parametrize("friction", ["colebrook", "haaland"])
def test_they_balance_with_the_other_friction_factors(friction):
    for seed in range(10):
        assert not faults(replace(plain_network(seed, "darcy-weisbach"), friction=friction))


@pytest.mark.parametrize("law", ["hazen-williams", "darcy-weisbach", "manning"])
def test_heads_are_within_a_millimetre_of_epanets(tmp_path, law):
    for seed in range(15):
        network = plain_network(seed, law)
        assert solve(network).head == pytest.approx(epanet_state(tmp_path, network)[0], abs=1e-3)


def test_nothing_flows_round_a_loop_with_no_demand():
    network = plain_network(3, loops=8, sources=1)
    still = tuple(replace(junction, demands=()) for junction in network.junctions)
    state = solve(replace(network, junctions=still))
    assert state.converged
    assert state.head == pytest.approx(network.sources[0].head, abs=1e-6)
    assert state.flow == pytest.approx(0, abs=1e-6)


def test_a_ring_through_its_source_shares_the_demand():
    junctions = Junction("A", 0), Junction("B", 0, (Demand(0.04),)), Junction("C", 0)
    pipes = tuple(Pipe(a + b, a, b, 500, 0.15, 120) for a, b in ("RA", "AB", "BC", "CR"))
    state = solve(Network(junctions, (Source("R", 50),), pipes))
    assert state.flow == pytest.approx([0.02, 0.02, -0.02, -0.02], abs=1e-7)


def test_a_pipe_between_two_reservoirs_needs_no_junction():
    pipe = Pipe("P", "low", "high", 1000, 0.2, 120, minor_loss=4)
    network = Network((), (Source("low", 40), Source("high", 50)), (pipe,))
    solved = Solver(network, Loads.of(snapshot(network))).solve()
    assert pipe_loss(network, pipe, -solved.flow[0, 0]) == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("law", ROUGHNESS)
def test_an_answer_owes_nothing_to_its_lane_or_its_neighbours(law):
    network = plain_network(7, law, junctions=20, loops=10)
    choices, genes, loads = varied(network, 7, 37)
    solver = Solver(network, loads, choices)
    together = solver.solve(genes).head.reshape(len(loads), len(genes), -1)
    order = np.random.default_rng(0).permutation(len(genes))
    for tolerance, within in ((1e-5, 2e-4), (LOOSE, 0.01)):
        shuffled = solver.solve(genes[order], tolerance=tolerance).head.reshape(together.shape)
        assert np.abs(shuffled - together[:, order]).max() < within
    for row in (0, 15, 16, 36):
        alone = Solver(sized(network, genes[row]), loads).solve().head
        assert alone == pytest.approx(together[:, row], abs=2e-4)


def test_a_loose_solve_gives_a_loop_behind_a_closed_pipe_the_head_outside_it():
    junctions = Junction("A", 0, (Demand(0.02),)), *(Junction(name, 0) for name in "BCDE")
    loop = (Pipe(a + b, a, b, 100, 0.3, 120) for a, b in ("BC", "CD", "DE", "EB", "BD", "CE"))
    feed, shut = (
        Pipe("RA", "R", "A", 900, 0.15, 120),
        Pipe("AB", "A", "B", 9, 0.2, 120, 0, "closed"),
    )
    network = Network(junctions, (Source("R", 50),), (feed, shut, *loop))
    answers = Solver(network, Loads.of(snapshot(network))).solve(tolerance=LOOSE)
    assert answers.head[0, :5] == pytest.approx(50 - pipe_loss(network, feed, 0.02), abs=0.005)


def test_a_solve_that_blows_up_is_unconverged_and_spoils_no_other():
    network = plain_network(2, junctions=12, loops=6)
    sound = snapshot(network)
    broken = replace(sound, demand=sound.demand * np.nan)
    answers = Solver(network, Loads.of(*[sound, broken, sound] * 20)).solve()
    assert answers.converged.tolist() == [True, False, True] * 20
    assert np.abs(answers.head[answers.converged] - solve(network).head).max() < 2e-4


@pytest.mark.skipif("NUMBA_CPU_NAME" in os.environ, reason="the processor is already chosen")
def test_the_solver_works_on_a_processor_without_wide_vectors():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    generic = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    root = Path(__file__).parents[3]
    run = subprocess.run(command, env=generic, cwd=root, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_a_dense_mesh_whose_columns_are_eliminated_in_fours_keeps_the_laws():
    network = plain_network(3, junctions=60, loops=150)
    choices, genes, loads = varied(network, 3, 40)
    solver, first = Solver(network, loads, choices), np.zeros(1, int)
    assert (solver.system.pattern.panel == 0).sum() > 1
    tight, loose = solver.solve(genes, first), solver.solve(genes, first, tolerance=LOOSE)
    assert np.abs(loose.head - tight.head).max() < 0.01
    assert not faults(network)

from dataclasses import replace

import numpy as np
import pytest

from hydraulics import read_inp, solve
from hydraulics.kernel.structures import Float32Block
from hydraulics.model.loads import Loads
from hydraulics.model.network import (
    Demand,
    Junction,
    Network,
    Pipe,
    PressureDriven,
    Pump,
    Source,
    Valve,
)
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.solver import LOOSE, Solver
from tests.support.inp_files import real
from tests.support.physics import broken_laws, epanet_state
from tests.support.random_networks import DEVICES, device_network, sized, varied

STARVED = 1000  # m: a head beyond this means that a valve shuts off a demand


def line(device, demand=0.0, far_head=None, bypass=None):
    """R - A - device - B, and perhaps on to a second reservoir, or a thin pipe from A to B."""
    junctions = Junction("A", 0), Junction("B", 0, (Demand(demand),))
    sources, pipes = [Source("R", 50)], [Pipe("in", "R", "A", 1000, 0.2, 120)]
    if far_head is not None:
        sources.append(Source("S", far_head))
        pipes.append(Pipe("out", "B", "S", 1000, 0.2, 120))
    if bypass:
        pipes.append(Pipe("round", "A", "B", 300, bypass, 120))
    kind = "pumps" if isinstance(device, Pump) else "valves"
    return Network(junctions, tuple(sources), tuple(pipes), **{kind: (device,)})


def lawful(network):
    state = solve(network)
    assert state.converged
    assert not broken_laws(network, snapshot(network), state.head, state.flow)
    return state


@pytest.mark.filterwarnings("ignore:.*is cut off from every source")
@pytest.mark.parametrize("kinds", [DEVICES, *([kind] for kind in DEVICES)], ids="+".join)
def test_random_networks_keep_every_law_wherever_epanet_can(tmp_path, kinds):
    seeds, compared = range(150 if len(kinds) > 1 else 20), 0
    for seed in seeds:
        network = device_network(seed, kinds)
        state, load = solve(network), snapshot(network)
        head, flow = epanet_state(tmp_path, network)
        has_answer = np.abs(head).max() < STARVED and not broken_laws(network, load, head, flow)
        if has_answer or (state.converged and np.abs(state.head).max() < STARVED):
            assert state.converged, seed
            assert not broken_laws(network, load, state.head, state.flow), seed
        if has_answer:
            compared += 1
            # A dead end between shut links may stand at any head, and a loop of open valves
            # may share its flow in any way.
            is_fed = np.isin(np.arange(len(head)), network.ends[np.abs(flow) > 1e-4])
            # EPANET's shut links leak a little, which shows where hundreds of metres are lost.
            assert state.head[is_fed] == pytest.approx(head[is_fed], abs=0.01, rel=5e-5), seed
    assert compared > len(seeds) / 2


def test_warm_started_batches_keep_every_law():
    solved = []
    for seed in range(40):
        network = device_network(seed)
        choices, genes, loads = varied(network, seed, 12)
        solver = Solver(network, loads, choices)
        tight, loose = solver.solve(genes), solver.solve(genes, tolerance=LOOSE)
        solved.append(tight.converged & loose.converged & (np.abs(tight.head).max(1) < STARVED))
        for pair in np.flatnonzero(solved[-1])[::-5]:
            built, load = sized(network, genes[pair % 12]), loads[pair // 12]
            assert not broken_laws(built, load, tight.head[pair], tight.flow[pair]), seed
            assert loose.head[pair] == pytest.approx(tight.head[pair], abs=0.01), seed
    assert np.mean(solved) > 0.9


@pytest.mark.parametrize(("demand", "lift"), [(0, 30), (0.004, 30), (0.015, 25)])
def test_a_curve_that_starts_past_zero_flow_is_level_before_its_first_point(demand, lift):
    pump = Pump("P", "A", "B", ((0.01, 30), (0.02, 20), (0.03, 5)))
    head = lawful(line(pump, demand)).head
    assert head[1] - head[0] == pytest.approx(lift, abs=1e-3)


@pytest.mark.parametrize("excess", [-0.5, -0.01, 0, 0.01, 0.5])
@pytest.mark.parametrize("curve", [((0.02, 30),), ((0.01, 40), (0.02, 30), (0.03, 5))])
def test_a_pump_stops_at_its_shut_off_head(curve, excess):
    flow = lawful(line(Pump("P", "A", "B", curve), far_head=90 + excess)).flow[-1]
    assert (flow > 1e-4) == (excess < 0)


def test_a_constant_power_pump_stalls_against_a_dead_end():
    network = replace(line(Pump("P", "A", "B", power=5e3)), pressure_driven=PressureDriven(0, 20))
    state = lawful(network)
    assert state.links.status["P"] == "closed"
    assert state.head[1] == pytest.approx(50, abs=1e-3)


def test_a_demand_with_pressure_to_spare_takes_no_more_than_it_asks():
    network = line(Valve("V", "A", "B", "tcv", 0.2, 1), demand=1e-4)
    state = solve(replace(network, pressure_driven=PressureDriven(0, 5)))
    assert state.demand[:2] == pytest.approx([0, 1e-4], abs=1e-9)


def test_an_fcv_that_cannot_pass_its_setting_still_has_its_minor_loss(tmp_path):
    network = line(Valve("V", "A", "B", "fcv", 0.1, 0.025, minor_loss=20), far_head=40)
    state = lawful(network)
    assert state.flow[-1] < 0.024
    assert state.head == pytest.approx(epanet_state(tmp_path, network)[0], abs=1e-3)


def test_a_loose_solve_holds_an_fcv_at_its_setting_without_handing_over():
    network = line(Valve("V", "A", "B", "fcv", 0.2, 0.0123), far_head=40)
    solver = Solver(network, Loads.of(snapshot(network)))
    answers = solver.solve(tolerance=LOOSE)
    assert answers.flow[0, -1] == pytest.approx(0.0123, abs=1e-6)
    assert not broken_laws(network, snapshot(network), answers.head[0], answers.flow[0])
    assert list(solver.workers.space().blocks) == [Float32Block]


def test_a_prv_finds_its_flow_beside_a_bypass():
    state = lawful(line(Valve("V", "A", "B", "prv", 0.2, 42), demand=0.03, bypass=0.11))
    assert state.head[1] == pytest.approx(42, abs=1e-4)
    assert state.flow[-1] > 1e-3


def test_a_pbv_that_drives_water_round_a_frictionless_loop_has_no_answer():
    network = line(Valve("V", "A", "B", "pbv", 0.2, 5), demand=0.01)
    short = Valve("short", "A", "B", "tcv", 0.2, status="open")
    assert not solve(replace(network, valves=(*network.valves, short))).converged


@pytest.mark.parametrize(
    "name", ["bwsn2", "micropolis", "richmond", "model_view_example", "rede_serea_utf8"]
)
def test_the_models_on_which_epanet_does_not_settle_keep_every_law(name):
    lawful(read_inp(real(name)))


@pytest.mark.parametrize("seed", [230, 362, 825, 938, 1069])
def test_float32_holds_a_centimetre_beside_a_frictionless_valve_high_in_the_mountains(seed):
    network = device_network(seed)
    network = replace(
        network,
        junctions=tuple(replace(j, elevation=j.elevation + 2500) for j in network.junctions),
        sources=tuple(replace(s, head=s.head + 2500) for s in network.sources),
    )
    choices, genes, loads = varied(network, seed, 16)
    solver = Solver(network, loads, choices)
    tight, loose = solver.solve(genes), solver.solve(genes, tolerance=LOOSE)
    is_fed = np.abs(tight.head - 2500).max(axis=1) < STARVED
    assert is_fed.sum() > 16 and loose.converged[is_fed].all()
    assert loose.head[is_fed] == pytest.approx(tight.head[is_fed], abs=0.01)

import os

import numpy as np
import pytest

from hydraulics import InputError, read_inp, simulate
from hydraulics.model.loads import Loads
from hydraulics.model.period import Period, tanks_of
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.simulator import LASTED, QUICK, Simulator
from hydraulics.solver.solver import PipeVariants, Solver, Variant
from tests.support import epanet
from tests.support.operated_networks import disagreement, operated_inp

SEEDS = range(int(os.environ.get("PIPESIZE_SEEDS", "40").rpartition(":")[2]))
FILLING = """\
[JUNCTIONS]
J 0 5
[RESERVOIRS]
R 10
[TANKS]
T 50 3 0 5 {diameter} 0
[PIPES]
P J T 100 150 120
[PUMPS]
PU R J HEAD H
[CURVES]
H 20 45
[OPTIONS]
UNITS LPS
"""


def written(folder, text):
    (folder / "network.inp").write_text(text)
    return folder / "network.inp"


def test_random_tanks_controls_and_rules_run_as_in_epanet(tmp_path):
    for seed in SEEDS:
        path = written(tmp_path, operated_inp(seed))
        run = simulate(read_inp(path))
        # Whether an emptied tank gives water for one more step hangs on rounding, in EPANET too.
        if len(emptied := run.levels.index[run.levels.min(axis=1) < 0.31]):
            run = simulate(read_inp(path), emptied[0])
        level, energy = disagreement(path, run)
        assert level < 0.02 and energy < 0.01, seed


def test_each_tank_stores_what_flows_into_it(tmp_path):
    moved = 0.0
    for seed in SEEDS:
        network = read_inp(written(tmp_path, operated_inp(seed)))
        run = simulate(network)
        seconds = np.diff(run.levels.index) * 3600
        for tank in tanks_of(network).values():
            inflow = run.flows[f"L{tank.id}"].to_numpy()[:-1]
            head = run.heads[tank.id].to_numpy()
            stored = np.diff([tank.volume(each) for each in head])
            kept = ~(tank.overflows & (head[1:] >= tank.top))
            # As in EPANET, a tank left within a second's flow of empty gives for one more step.
            left = np.array([tank.volume(each) for each in head[:-1]]) - tank.volume(tank.lowest)
            kept &= ~((left > 0) & (left < -inflow))
            # A tank counts as full or empty when it is within a second or two of that.
            assert (np.abs(stored - inflow * seconds) <= 2 * np.abs(inflow) + 1e-3)[kept].all()
            moved += np.abs(stored).sum()
    assert moved > 100 * len(SEEDS)


@pytest.mark.parametrize("seed", range(4))
def test_a_design_owes_nothing_to_the_others_in_its_batch(tmp_path, seed):
    network = read_inp(written(tmp_path, operated_inp(seed)))
    variants = [Variant(bore, 120) for bore in (0.15, 0.2, 0.3)]
    choices = {pipe: PipeVariants(pipe, variants) for pipe in range(len(network.pipes))}
    solver = Solver(network, Loads.of(snapshot(network)), choices, through_time=True)
    low = network.elevation[None] + 20
    solver.set_bounds(np.zeros(1, int), low, low + np.inf)
    simulator = Simulator(solver, Period(48 * 3600))
    genes = np.random.default_rng(1).integers(3, size=(100, len(choices)), dtype=np.uint8)
    together = simulator.run(genes, tolerance=QUICK)
    alone = [simulator.run(each[None]) for each in genes]
    assert (together.ending == LASTED).all() and np.ptp(together.margin) > 0.1
    assert together.margin == pytest.approx([each.margin[0] for each in alone], abs=0.01)
    assert together.energy_cost == pytest.approx([each.energy_cost[0] for each in alone], rel=0.005)


@pytest.mark.parametrize(
    ("model", "within"),
    [
        *((f"inp/real/{name}.inp", 0.02) for name in ("net1", "net2", "net3", "l_town")),
        ("period/ky2/network.inp", 0.02),
        ("period/richmond_skeleton/network.inp", 0.25),
        ("period/bwsn1/network.inp", 0.25),
    ],
)
def test_public_models_run_three_days_as_in_epanet(shared, model, within):
    level, energy = disagreement(shared / model, simulate(read_inp(shared / model), "72 h"))
    assert level < within and energy < 0.01


@pytest.mark.parametrize(
    "operation",
    [
        "[CONTROLS]\nLINK PU CLOSED AT TIME 0.5",  # which changes nothing, and so ends no step
        "[RULES]\nRULE 1\nIF TANK T LEVEL BELOW 2.9\nTHEN PUMP PU SETTING IS 1",
        "[RULES]\nRULE 1\nIF PUMP PU SETTING BELOW 0.5\nTHEN PUMP PU STATUS IS OPEN",
    ],
)
def test_a_pump_that_starts_closed_has_no_speed(tmp_path, operation):
    path = written(tmp_path, FILLING.format(diameter=12) + f"[STATUS]\nPU CLOSED\n{operation}\n")
    run, theirs = simulate(read_inp(path), "3 h"), epanet.simulate(path, 3 * 3600)
    assert (run.levels.index * 3600).tolist() == pytest.approx(list(theirs))
    assert run.heads["T"].tolist() == pytest.approx(
        [each.head["T"] for each in theirs.values()], abs=0.001
    )


def test_the_tables_are_in_si_by_hour_and_id(tmp_path):
    run = simulate(read_inp(written(tmp_path, FILLING.format(diameter=20))), "90 min")
    assert run.levels.index.tolist() == [0, 1, 1.5]
    assert run.levels["T"].iloc[0] == 3 and run.heads["T"].iloc[0] == 53
    assert (run.flows["PU"] - run.flows["P"]).tolist() == pytest.approx([0.005] * 3, rel=1e-4)
    assert run.pressures.columns.tolist() == ["J", "R", "T"]


def test_demand_that_an_empty_tank_cuts_off_has_no_head(tmp_path):
    network = read_inp(written(tmp_path, FILLING.format(diameter=4) + "[STATUS]\nPU CLOSED"))
    lasts = np.pi * 2**2 * 3 / 0.005 / 3600
    with pytest.warns(UserWarning, match=f'at hour {lasts:.2f}, no water reaches "J"'):
        run = simulate(network, "4 h")
    for values in (run.heads["J"], run.pressures["J"]):
        assert values.isna().tolist() == (values.index > lasts - 0.01).tolist()
    assert (run.pressures["R"] == 0).all()


@pytest.mark.parametrize(
    ("diameter", "more", "duration", "message"),
    [
        (0, "", "1 d", 'tank "T" has no diameter'),
        (20, "", "400 d", "The most is 366 days"),
        (20, "", "soon", '"soon" is not a duration'),
        (20, "[TIMES]\nHYDRAULIC TIMESTEP 0:00:01", "7 d", "120,000 is the most"),
        (20, "[RULES]\nRULE 1\nIF TANK T COLOUR > 1\nTHEN PUMP PU STATUS IS OPEN", "1 d", "COLOUR"),
        (
            2,
            "[CONTROLS]\nLINK PU OPEN IF NODE T BELOW 3\nLINK PU CLOSED IF NODE T ABOVE 3.01",
            "1 d",
            'the controls on "PU" chatter',
        ),
        (
            2,
            "[CONTROLS]\nLINK PU 1 IF NODE T BELOW 3\nLINK PU 0.85 IF NODE T ABOVE 3.01",
            "1 d",
            'the controls on "PU" chatter: they had switched [1-9]',
        ),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(tmp_path, diameter, more, duration, message):
    with pytest.raises(InputError, match=message):
        simulate(read_inp(written(tmp_path, FILLING.format(diameter=diameter) + more)), duration)


def test_a_run_is_near_a_limit_on_velocity_but_not_a_tank_that_surely_fills(tmp_path):
    network = read_inp(written(tmp_path, FILLING.format(diameter=7.5)))
    solver = Solver(network, Loads.of(snapshot(network)), through_time=True)
    design, free = np.zeros((1, 0), np.uint8), np.full((1, 1), np.inf)

    def run(speed):
        solver.set_bounds(np.zeros(1, int), -free, free, np.full((1, 1), speed))
        return Simulator(solver, Period(7200), refill=np.array([55.0])).run(design, tolerance=QUICK)

    filled = run(np.inf)  # in the second hour, with time to spare
    assert filled.margin == 0 and filled.violation == 0 and filled.nearest > 0.1
    fastest = simulate(network, "2 h").flows["P"].max() / (np.pi * 0.15**2 / 4)
    assert run(fastest + 0.001).nearest == pytest.approx(0.01, abs=0.005)

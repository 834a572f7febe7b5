from itertools import product

import numpy as np
import pytest
from epanet import toolkit as en

from optimizer import Evaluator, check, load_case, optimize, rate_hydrants, tradeoff
from optimizer.search.core.outcome import Settings
from optimizer.search.run import search
from tests.support import epanet
from tests.support.operated_networks import epanet_run

NETWORK = """\
[JUNCTIONS]
A 10 6 day
B 22 9 day
C 18 7 day
[RESERVOIRS]
R 10
[TANKS]
T 50 3 0.5 5.5 14 0
[PIPES]
1 A B 900 200 120
2 A C 700 200 120
3 B C 500 200 120
4 B T 600 200 120
[PUMPS]
PU R A HEAD H
[CURVES]
H 32 52
[PATTERNS]
day 0.4 0.4 1.5 1.3 1.1 1.7 1.0 0.6
[CONTROLS]
LINK PU OPEN IF NODE T BELOW 2.5
LINK PU CLOSED IF NODE T ABOVE 5
[TIMES]
PATTERN TIMESTEP 3:00
[OPTIONS]
UNITS LPS
ACCURACY 0.00001
"""
PRICES, LENGTHS = {80: 20, 110: 28, 150: 41, 200: 60}, (900, 700, 500, 600)
RESERVE, START, HOURS = 0.5 + 0.3 * 5, 3.0, 72


def case_in(folder, network=NETWORK, **keys):
    (folder / "network.inp").write_text(network)
    return load_case(
        {
            "network": str(folder / "network.inp"),
            "catalogues": {"pe": [{"diameter": d, "cost": c} for d, c in PRICES.items()]},
            "design": [{"pipes": "all"}],
            "limits": {"min_pressure": 20},
            "extended_period": {"duration": f"{HOURS} h", "reserve": "30 %"},
        }
        | keys
    )


@pytest.fixture(scope="module")
def enumerated(tmp_path_factory):
    """Every design's genes, and by EPANET its price, least slack, kWh and pressure margin."""
    path = tmp_path_factory.mktemp("period") / "network.inp"
    path.write_text(NETWORK)
    genes, rows = np.array(list(product(range(4), repeat=4))), []
    with epanet.opened(path) as project:
        for bores in np.array(list(PRICES))[genes].tolist():
            for link, bore in enumerate(bores, 1):
                en.setlinkvalue(project, link, en.DIAMETER, bore)
            hours, level, pressure, power = epanet_run(project, HOURS * 3600)
            refill = level[hours >= HOURS / 2].max() - START
            slack = min(pressure.min() - 20, level.min() - RESERVE, refill)
            price = np.dot([PRICES[bore] for bore in bores], LENGTHS)
            rows.append((price, slack, np.diff(hours) @ power[:-1] / 1000, pressure.min() - 20))
    return genes, *np.array(rows).T


def test_every_design_is_scored_as_epanet_runs_it(tmp_path, enumerated):
    genes, price, slack, *_ = enumerated
    scores = Evaluator(case_in(tmp_path)).evaluate(genes)
    assert 20 < (slack > 0).sum() < 200
    assert scores.feasible.tolist() == (slack > 0).tolist()
    assert scores.margin[slack > -1] == pytest.approx(slack[slack > -1], abs=0.01)
    assert scores.cost == pytest.approx(price)


@pytest.mark.parametrize("per_kwh", [0, 0.3])
def test_the_optimum_equals_enumeration(tmp_path, enumerated, per_kwh):
    genes, price, slack, kwh, _ = enumerated
    keys = {"energy": {"price": per_kwh}, "horizon": 20} if per_kwh else {}
    cost = np.where(slack > 0, price + kwh * per_kwh * 20 * 365 * 24 / HOURS, np.inf)
    result = optimize(case_in(tmp_path, **keys), evaluations=150_000, threads=1)
    assert result.feasible and not result.proved_optimal
    assert result.choices.tolist() == genes[cost.argmin()].tolist()
    assert result.cost == pytest.approx(cost.min(), rel=1e-3)
    assert (cost.argmin() == np.where(slack > 0, price, np.inf).argmin()) == (not per_kwh)


def test_the_design_does_not_depend_on_threads_or_on_a_pause(tmp_path):
    case, file = case_in(tmp_path), tmp_path / "checkpoint.npz"
    whole = optimize(case, evaluations=30_000, threads=1, checkpoint=file)
    assert optimize(case, evaluations=30_000, threads=2).choices.tolist() == whole.choices.tolist()
    longer = optimize(case, evaluations=60_000, checkpoint=file, resume=True)
    assert longer.feasible and longer.cost <= whole.cost


@pytest.mark.parametrize("budget", [2000, 20_000])
def test_the_plain_algorithm_counts_every_step_against_its_budget(tmp_path, budget):
    settings = Settings(evaluations=budget, threads=1, method="ga")
    assert search(case_in(tmp_path), settings).evaluations == pytest.approx(budget, rel=0.1)


def test_a_front_has_only_designs_that_last(tmp_path, enumerated):
    _, price, slack, _, spare = enumerated
    front = tradeoff(case_in(tmp_path), "pressure", evaluations=250_000, threads=1).front
    assert front["cost"].iloc[0] == pytest.approx(price[slack > 0].min())
    for cost, margin in zip(front["cost"], front["pressure"], strict=True):
        assert margin == pytest.approx(spare[(slack > 0) & (price <= cost + 0.01)].max(), abs=0.01)


def test_a_fire_comes_at_the_peak_with_the_tank_at_its_reserve(tmp_path):
    fire = {"hydrants": ["C"], "flow": 12, "limits": {"min_pressure": 10}}
    named = {"worst": {"time": "peak", "heads": "reserve"}}
    by_hand = NETWORK.replace("T 50 3", f"T 50 {RESERVE}").replace("C 18 7 day", "C 18 23.9")
    (tmp_path / "fire.inp").write_text(by_hand.replace("[TIMES]", "[TIMES]\nPATTERN START 15:00"))
    head = epanet.solve(tmp_path / "fire.inp").head
    least = min(head[name] - ground for name, ground in {"A": 10, "B": 22, "C": 18}.items())
    for keys in ({"fire": fire}, {"fire": fire, "loads": named}):
        case = case_in(tmp_path, **keys)
        margins = check(case).loads.set_index("load")["margin"]
        assert margins["fire C"] == pytest.approx(least - 10, abs=0.002)
        assert rate_hydrants(case).hydrants["available"].iloc[0] > 12


def test_a_design_that_passes_by_a_second_is_not_feasible(tmp_path):
    """The pump starts just before a demand that the tank alone cannot serve."""
    network = """\
        [JUNCTIONS]\nA 20 10 day\n[RESERVOIRS]\nR 10\n[TANKS]\nT 50 3 0 5 10 0
        [PIPES]\n1 A T 900 150 120\n[PUMPS]\nPU R A HEAD H\n[CURVES]\nH 60 50
        [PATTERNS]\nday 1 1 1 1 5 1 1 1\n[STATUS]\nPU CLOSED
        [CONTROLS]\nLINK PU OPEN IF NODE T BELOW {level}\n[OPTIONS]\nUNITS LPS
    """
    at_four = 3 - 0.010 * 4 * 3600 / (np.pi * 25)
    keys = {"design": [], "extended_period": {"duration": "8 h", "refill": "none"}}
    safe = check(case_in(tmp_path, network.format(level=at_four + 0.05), **keys))
    edge = check(case_in(tmp_path, network.format(level=at_four + 0.001), **keys))
    assert safe.feasible and edge.margin > 0 and not edge.feasible
    assert edge.failures[["limit", "id"]].to_numpy().tolist() == [["min_pressure", "A"]]
    assert "0.1% lower" in edge.summary().facts[1].detail

from itertools import product

import moocore
import numpy as np
import pytest
from epanet import toolkit as en

from optimizer import Evaluator, InputError, check, tradeoff
from tests.support.epanet import opened
from tests.support.outputs import (
    CASES,
    HOSTILE,
    chain,
    figures,
    loaded,
    pipesize,
    read_rows,
    strict_json,
    write_case,
)

SIZES = {100: 20, 150: 31, 200: 47, 250: 68}
JUNCTIONS = {"A": (12, 8), "B": (18, 14), "C": (9, 11), "D": (15, 17)}  # elevation, demand
PIPES = {"RA": 610, "AB": 830, "AC": 470, "BC": 390, "BD": 720, "CD": 950}  # by their ends
FIRE = 12


@pytest.fixture(scope="module")
def loops(tmp_path_factory):
    """A case, and by EPANET the cost, resilience and margin of each of its feasible designs."""
    folder = tmp_path_factory.mktemp("loops")
    rows = ["[JUNCTIONS]", *(f"{name} {z} {q}" for name, (z, q) in JUNCTIONS.items())]
    rows += ["[RESERVOIRS]", "R 60", "[OPTIONS]", "Units LPS", "Accuracy 0.00001", "[PIPES]"]
    rows += [f"{name} {name[0]} {name[1]} {length} 100 130" for name, length in PIPES.items()]
    (folder / "loops.inp").write_text("\n".join(rows))
    catalogue = [{"diameter": bore, "cost": cost} for bore, cost in SIZES.items()]
    fire = {"hydrants": ["D"], "flow": FIRE}
    case = loaded(folder, chain(network="loops.inp", catalogues={"pvc": catalogue}, fire=fire))
    with opened(folder / "loops.inp") as project:
        en.setoption(project, en.ACCURACY, 1e-8)
        scores = {x: judge(project, x) for x in product(SIZES, repeat=len(PIPES))}
    return case, {bores: score for bores, score in scores.items() if score[2] >= 0}


def judge(project, bores):
    ground, usual = np.array(list(JUNCTIONS.values()), float).T
    touching = [[b for b, p in zip(bores, PIPES, strict=True) if node in p] for node in JUNCTIONS]
    uniformity = np.array([np.mean(each) / max(each) for each in touching])
    for link, bore in enumerate(bores, 1):
        en.setlinkvalue(project, link, en.DIAMETER, bore)
    indices, margins = [], []
    for demand in (usual, usual + FIRE * np.eye(4)[3]):
        en.setnodevalue(project, 4, en.BASEDEMAND, demand[3])
        en.openH(project), en.initH(project, 0), en.runH(project)
        surplus = np.array([en.getnodevalue(project, n, en.PRESSURE) for n in range(1, 5)]) - 20
        en.closeH(project)
        indices.append((uniformity * demand * surplus).sum() / (demand * (40 - ground)).sum())
        margins.append(surplus.min())
    cost = sum(SIZES[bore] * length for bore, length in zip(bores, PIPES.values(), strict=True))
    return cost, min(indices), min(margins)


@pytest.mark.parametrize(("against", "column"), [("resilience", 1), ("pressure", 2)])
def test_the_front_of_a_small_network_is_the_one_from_enumeration(loops, against, column):
    case, scores = loops
    designs, points = np.array(list(scores)), np.array(list(scores.values()))[:, [0, column]]
    rows = np.flatnonzero(moocore.is_nondominated(points, maximise=[False, True]))
    rows = rows[points[rows, 0].argsort()]
    result = tradeoff(case, against, evaluations=100_000, threads=1)
    assert len(rows) > 20
    assert np.array(list(SIZES))[result.choices].tolist() == designs[rows].tolist()
    assert result.front[["cost", against]].to_numpy() == pytest.approx(points[rows], abs=2e-4)


def test_every_point_has_a_design_file_that_check_accepts(tmp_path):
    path, out = write_case(tmp_path, chain(HOSTILE)), tmp_path / "out"
    run = pipesize(
        "tradeoff", path, "--against", "pressure", "--out", out, "--json", "--threads", 1
    )
    rows, saved = read_rows(out / "front.csv"), strict_json(run.stdout)
    assert (run.exit_code, saved["points"], saved["stop"]) == (0, len(rows), "stalled")
    assert [row["design"] for row in rows if row["knee"]] == [saved["knee"]["design"]]
    for row in rows:
        checked = check(path, out / row["design"], threads=1)
        assert checked.feasible
        assert checked.cost == float(row["cost (EUR)"])
        assert checked.margin == pytest.approx(float(row["pressure (m)"]), abs=1e-4)


def test_a_shorter_front_leaves_none_of_the_earlier_designs(tmp_path):
    for points in (40, 5):
        result = tradeoff(CASES / "town.yaml", points=points, evaluations=20_000, threads=1)
        result.save(tmp_path)
        assert len(list((tmp_path / "designs").iterdir())) == points
        assert figures(result)["thinned"]


def test_among_many_loads_the_points_hold_in_those_that_the_search_never_watched(tmp_path):
    case = chain(fire={"hydrants": "all", "flow": 4, "simultaneous": 2})
    grid = {f"{x}.{y}": (x, y) for x in range(4) for y in range(4)}
    case["network"]["junctions"] = {
        n: {"elevation": 3 * x + y, "demand": 1} for n, (x, y) in grid.items()
    }
    links = [("R", "0.0")] + [
        (a, b)
        for a in grid
        for b in grid
        if np.subtract(grid[b], grid[a]).tolist() in ([0, 1], [1, 0])
    ]
    case["network"]["pipes"] = {f"{a}-{b}": {"from": a, "to": b, "length": 700} for a, b in links}
    case["network"]["reservoirs"]["R"].pop("xy")
    case = loaded(tmp_path, case)
    result = tradeoff(case, "pressure", evaluations=200_000, threads=1)
    scores = Evaluator(case, threads=1).evaluate(result.choices)
    assert (len(case.loads), len(result.front) > 30, scores.feasible.all()) == (121, True, True)
    assert result.front["pressure"].to_numpy() == pytest.approx(scores.margin, abs=5e-3)


def test_the_threads_do_not_change_the_front():
    one, two = (tradeoff(CASES / "hanoi.yaml", evaluations=150_000, threads=n) for n in (1, 2))
    assert one.choices.tolist() == two.choices.tolist()


def test_a_case_with_no_feasible_design_has_no_front_and_says_why(tmp_path):
    path = write_case(tmp_path, chain(limits={"min_pressure": 45}))
    run = pipesize("tradeoff", path, "--out", tmp_path / "out", "--evaluations", 500)
    assert run.exit_code == 1
    assert "No feasible design found" in run.stdout and '"B"' in run.stdout
    assert read_rows(tmp_path / "out" / "front.csv") == []


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"against": "cost"}, 'against is "cost"'),
        ({}, {"points": 1}, "points is 1"),
        ({}, {"islands": 0}, "islands is 0"),
        ({}, {"resume": True}, "resume needs `checkpoint`"),
        ({"limits": {"max_velocity": 2}}, {"against": "pressure"}, "no minimum pressure"),
        ({"loads": {"night": {"demand_factor": 0}}}, {}, "no junction draws water"),
    ],
)
def test_a_question_with_no_meaning_is_refused(tmp_path, changes, options, message):
    with pytest.raises(InputError, match=message):
        tradeoff(loaded(tmp_path, chain(**changes)), **options)

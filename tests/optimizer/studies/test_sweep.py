import html
import re
import shlex
from itertools import product

import numpy as np
import pytest
import yaml

from optimizer import InputError, check, load_case, sweep
from optimizer.studies.sweep.axis import axis_of
from optimizer.studies.sweep.grid import load_points, parse_vary
from tests.support.outputs import CASES, chain, loss, pipesize, read_rows, strict_json, write_case

PRICES = {100: 20, 150: 30, 200: 45}
QUICK = {"evaluations": 500, "threads": 1}


def least_cost(pressure=20, head=60, fire=0, prices=PRICES):
    """Of the chain, by enumeration, with a fire at B."""
    costs = [
        1000 * prices[first] + 500 * prices[second]
        for first, second in product(prices, repeat=2)
        if head - loss(20 + fire, first, 1000) - loss(10 + fire, second, 500) - 20 >= pressure
    ]
    return min(costs, default=np.nan)


def test_each_point_costs_what_enumeration_gives_and_an_infeasible_one_stops_no_other(tmp_path):
    path, out = write_case(tmp_path, chain()), tmp_path / "out"
    vary = "limits.min_pressure=20,39,25,3.5 bar"
    run = pipesize("sweep", path, "--vary", vary, "--evaluations", 500, "--out", out, "--json")
    points, rows = strict_json(run.stdout)["points"], read_rows(out / "sweep.csv")
    assert run.exit_code == 1
    assert [x["cost"] for x in points] == [least_cost(20), None, least_cost(25), least_cost(35.7)]
    assert [row["feasible"] for row in rows] == ["yes", "no", "yes", "yes"]
    assert float(rows[3]["limits.min_pressure (m)"]) == pytest.approx(35.7, abs=0.01)
    assert check(path, out / rows[2]["design"], threads=1).cost == least_cost(25)


def test_two_keys_make_a_grid(tmp_path):
    path = write_case(tmp_path, chain(fire={"hydrants": ["B"], "flow": 1}))
    vary = {"fire.flow": np.array([2, 8]), "network.reservoirs.R.head": [55, 70, 140.5]}
    expected = [least_cost(fire=fire, head=head) for fire, head in product(*vary.values())]
    assert sweep(load_case(path), vary, **QUICK).points["cost"].tolist() == expected


def test_the_catalogue_and_the_smallest_size_can_be_swept(tmp_path):
    case, iron = chain(), {125: 28, 175: 39}
    case["catalogues"]["iron"] = [{"diameter": bore, "cost": cost} for bore, cost in iron.items()]
    vary = {"design.catalogue": ["pvc", "iron"], "design.min_diameter": [100, 150]}
    expected = [
        least_cost(prices={bore: cost for bore, cost in prices.items() if bore >= smallest})
        for prices, smallest in product((PRICES, iron), (100, 150))
    ]
    assert sweep(write_case(tmp_path, case), vary, **QUICK).points["cost"].tolist() == expected


@pytest.mark.parametrize(
    "vary",
    [
        {"limits.min_pressure": [20, 20.5, 21, 21.5, 22, 22.5, 23]},
        {"design.min_diameter": [300, 400, 500], "limits.min_pressure": [20, 20.5, 21]},
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_looser_limit_never_costs_more_however_poor_the_search(vary, seed):
    result = sweep(CASES / "hanoi.yaml", vary, evaluations=1500, seed=seed, method="ga", threads=1)
    costs = result.points["cost"].to_numpy().reshape([len(values) for values in vary.values()])
    assert result.feasible
    assert all((np.diff(costs, axis=axis) >= 0).all() for axis in range(costs.ndim))


def test_a_comma_in_brackets_or_quotes_belongs_to_its_value():
    flags = ["fire.hydrants=[4, 6],[7],all", 'name="a,b",c', 'design.min_diameter=6",8"']
    assert list(parse_vary(flags).values()) == [
        ["[4, 6]", "[7]", "all"],
        ['"a,b"', "c"],
        ['6"', '8"'],
    ]


@pytest.mark.parametrize(
    ("flags", "messages"),
    [
        (["limits.min_pressure"], ["needs a key and its values"]),
        (["limits.min_pressure=20,,30"], ["lacks a value"]),
        (["limits.min_pressure=20,20"], ['"20" twice']),
        (["fire.flow=1", "fire.flow=2"], ["names fire.flow twice"]),
        (["limits.min_presure=20"], ['Did you mean "min_pressure"']),
        (["limits.min_pressure=low,20,high"], ['"low"', '"high"']),
        (["currency=EUR,USD"], ["share their units and currency"]),
    ],
)
def test_bad_values_are_refused_before_any_search(tmp_path, flags, messages):
    options = [word for flag in flags for word in ("--vary", flag)]
    run = pipesize("sweep", write_case(tmp_path, chain()), *options, "--out", tmp_path / "out")
    assert run.exit_code == 2
    assert [message for message in messages if message not in run.stderr] == []
    assert not (tmp_path / "out").exists()


def test_a_loaded_cases_overrides_are_not_dropped_silently(tmp_path):
    case = load_case(write_case(tmp_path, chain()), {"limits.min_pressure": "30"})
    with pytest.raises(InputError, match="not as its file has it"):
        sweep(case, {"design.min_diameter": [100]})


def test_a_point_takes_no_design_from_another_that_is_on_a_knife_edge_there(tmp_path):
    # The tank is fed only if A has a pressure, which a 100 mm pipe gives by a centimetre.
    (tmp_path / "net.inp").write_text(
        "[JUNCTIONS]\nA 10 10\nB 0 5\n[RESERVOIRS]\nR 60\n[TANKS]\nT 40 3 0.5 5 16 0\n[PIPES]\n"
        "1 R A 1000 100 130\n2 T B 100 150 130\n3 R T 1000 100 130 0 CLOSED\n[RULES]\nRULE feed\n"
        f"IF JUNCTION A PRESSURE > {50 - loss(10, 100, 1000) - 0.01}\nTHEN PIPE 3 STATUS IS OPEN\n"
        "[OPTIONS]\nUNITS LPS\n"
    )
    keys = chain(network="net.inp", design=[{"pipes": [1]}])
    keys["extended_period"] = {"duration": "24 h", "refill": "none"}
    vary = {"extended_period.reserve": ["0 %", "25 %"]}
    points = sweep(write_case(tmp_path, keys), vary, evaluations=5000, threads=1).points
    assert list(points["cost"]) == [1000 * PRICES[100], 1000 * PRICES[150]]


@pytest.mark.parametrize(
    ("key", "values", "unit"),
    [
        ("network.tanks.hill.diameter", [14, "1600 cm"], "m"),
        ("equipment.0.options.0.diameter", [14, "1600 cm"], "m"),
        ("design.min_diameter", [14, "1.6 cm"], "mm"),
    ],
)
def test_a_tanks_diameter_is_a_length_and_a_pipes_is_not(tmp_path, key, values, unit):
    case = yaml.safe_load((CASES / "hill_tank.yaml").read_text("utf-8"))
    case["equipment"] = [{"tank": "hill", "options": [{"name": "as it is", "cost": 0}]}]
    axis = axis_of(key, load_points(write_case(tmp_path, case), {key: values}))
    assert (axis.values, axis.unit) == ([14, 16], unit)


def test_the_summary_shows_each_points_equipment():
    result = sweep(CASES / "booster.yaml", {"energy.price": [0.08]}, **QUICK)
    assert result.summary().tables[0]["equipment"][0].startswith("pump")


@pytest.mark.parametrize(
    "words",
    [
        ("sweep", "--vary", "limits.min_pressure=20,3 bar", "--vary", "limits.exempt=[A],[B]"),
        ("tradeoff", "--against", "pressure", "--points", "3"),
    ],
)
def test_a_shell_reads_the_reports_options_as_they_were_given(tmp_path, words):
    command, *options = words
    path, out = write_case(tmp_path, chain()), tmp_path / "out"
    pipesize(command, path, *options, "--evaluations", 200, "--threads", 1, "--out", out)
    [shown] = re.findall("<dt>Options</dt><dd>(.*?)</dd>", (out / "report.html").read_text("utf-8"))
    assert shlex.split(html.unescape(shown))[: len(options)] == options

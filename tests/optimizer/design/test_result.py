from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from pytest import approx

from optimizer import Result, check
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.evaluation.verdict import Finding
from tests.support import epanet
from tests.support.outputs import (
    HOSTILE,
    chain,
    figures,
    loaded,
    loss,
    read_rows,
    strict_json,
    velocity,
)

FIRE = {"hydrants": ["A", "B"], "flow": 5, "limits": {"min_pressure": 10}}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """The chain at 200 and 100 mm, with a fire at either junction."""
    folder = tmp_path_factory.mktemp("chain")
    return check(loaded(folder, chain(fire=FIRE)), [2, 0], threads=1).save(folder / "out").folder


PEAK_B = 40 - loss(20, 200, 1000) - loss(10, 100, 500)
FIRE_B = 40 - loss(25, 200, 1000) - loss(15, 100, 500)


def test_result_json_has_the_cost_the_margin_and_what_governs(out):
    result = strict_json((out / "result.json").read_text())
    assert (result["format"], result["feasible"], result["loads"]) == (1, True, 3)
    assert (result["cost"], result["pipe_cost"], result["energy_cost"]) == (55_000, 55_000, 0)
    assert result["margin"] == approx(FIRE_B - 10, abs=0.01)
    assert [result["governing"][key] for key in ("limit", "load", "id")] == [
        "min_pressure",
        "fire B",
        "B",
    ]
    assert result["total_demand"] == 20
    assert result["proved_optimal"] is False
    assert sorted([*result["files"], "result.json"]) == sorted(path.name for path in out.iterdir())


def test_nodes_give_the_first_load_and_then_the_worst(out):
    row = read_rows(out / "nodes.csv")[1]
    assert (row["node"], row["load"]) == ("B", "fire B")
    assert float(row["demand (L/s)"]) == 10
    assert float(row["pressure (m)"]) == approx(PEAK_B, abs=0.01)
    assert float(row["worst_pressure (m)"]) == approx(FIRE_B, abs=0.01)
    assert float(row["static_pressure (m)"]) == approx(40)


def test_links_give_the_first_load_and_then_the_worst(out):
    row = read_rows(out / "links.csv")[1]
    assert (row["link"], row["load"]) == ("p2", "fire B")
    assert float(row["flow (L/s)"]) == approx(10, abs=1e-4)
    assert float(row["headloss (m)"]) == approx(loss(10, 100, 500), abs=0.01)
    assert float(row["worst_velocity (m/s)"]) == approx(velocity(15, 100), abs=1e-3)


def test_loads_name_the_nodes_that_they_govern(out):
    governed = {row["load"]: row["nodes"] for row in read_rows(out / "loads.csv")}
    assert governed == {"fire B": "B", "base": "A", "fire A": ""}


def test_epanet_confirms_the_design_and_the_governing_load(out):
    assert epanet.solve(out / "design.inp").head["B"] - 20 == approx(PEAK_B, abs=0.01)
    assert epanet.solve(out / "governing.inp").head["B"] - 20 == approx(FIRE_B, abs=0.01)


def test_the_workbook_has_numbers_units_and_frozen_headers(out):
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    header, first, _ = book["design"].values
    assert header[:6] == ("pipe", "action", "diameter (mm)", "size", "length (m)", "cost (EUR)")
    assert (first[2], first[4], first[5]) == (200, 1000, 45_000)


def test_geojson_puts_each_pipe_between_its_nodes(out):
    features = strict_json((out / "design.geojson").read_text())["features"]
    assert features[1]["geometry"] == {
        "type": "LineString",
        "coordinates": [[1000, 0], [1400, 300]],
    }
    assert features[1]["properties"]["diameter"] == 100
    assert [each["properties"]["node"] for each in features[2:]] == ["A", "B", "R"]


def test_results_are_in_the_cases_units(tmp_path):
    units = {"flow": "m3/h", "pressure": "bar", "length": "ft", "diameter": "in"}
    case = chain(units=units, limits={"min_pressure": 0.5})
    case["catalogues"]["pvc"] = [{"diameter": 6, "cost": 10}]
    result = check(loaded(tmp_path, case), [0, 0], threads=1)
    metres = 0.3048 * (40 - loss(20 / 3.6, 152.4, 1000) - loss(10 / 3.6, 152.4, 500))
    assert result.nodes["pressure"][1] == approx(metres / 10.2, abs=1e-3)
    assert result.margin == approx(metres / 10.2 - 0.5, abs=1e-3)
    assert result.nodes.attrs["units"]["pressure"] == "bar"
    row = result.bill.iloc[0]
    assert (row["diameter"], row["length"], row["price"], row["cost"]) == approx(
        (6, 1500, 10, 15_000)
    )


def test_twins_are_billed_and_exported_and_kept_pipes_cost_nothing(tmp_path):
    case = chain(design=[{"pipes": "all", "actions": ["keep", "parallel"]}])
    for pipe in case["network"]["pipes"].values():
        pipe["diameter"] = 150
    case = loaded(tmp_path, case)
    result = check(case, [2, 0], threads=1)
    out = result.save(tmp_path / "out").folder
    assert list(result.design["action"]) == ["parallel", "keep"]
    assert result.cost == result.bill["cost"].sum() == 30_000
    assert list(result.links["flow"]) == approx([10, 10, 10], abs=1e-3)
    assert epanet.solve(out / "design.inp").head["A"] == approx(60 - loss(10, 150, 1000), abs=0.01)
    assert list(check(case, out / "design.csv", threads=1).choices) == [2, 0]


def test_with_no_limits_the_margin_is_null(tmp_path):
    result = figures(check(loaded(tmp_path, chain(limits={})), [2, 2], threads=1))
    assert (result["feasible"], result["margin"], result["governing"]) == (True, None, None)


def test_a_solve_that_did_not_converge_shows_no_figures(tmp_path):
    solved = SolvedDesign.of(loaded(tmp_path, chain()), np.array([2, 2]), threads=1)
    failure = Finding("convergence", "", 0, np.nan, np.nan, -np.inf)
    verdict = replace(
        solved.verdict, feasible=False, margin=-np.inf, governing=failure, failures=(failure,)
    )
    states = {0: replace(solved.state(), converged=False)}
    out = Result(replace(solved, verdict=verdict, _states=states)).save(tmp_path / "out").folder
    result = strict_json((out / "result.json").read_text())
    assert (result["feasible"], result["margin"]) == (False, None)
    assert "did not converge" in result["reasons"][0]["text"]
    assert [row["pressure (m)"] for row in read_rows(out / "nodes.csv")] == ["", ""]


def test_energy_is_shown_apart_from_pipes(tmp_path):
    case = chain()
    case["network"]["junctions"]["S"] = {"elevation": 0}
    case["network"]["pumps"] = {"P": {"from": "R", "to": "S", "curve": [[20, 7]]}}
    case["network"]["pipes"]["p1"]["from"] = "S"
    result = check(replace(loaded(tmp_path, case), lift_cost=(1000.0,)), [2, 0], threads=1)
    costs = [figures(result)[key] for key in ("pipe_cost", "energy_cost", "cost")]
    assert costs == approx([55_000, 7000, 62_000], abs=1)
    assert "pipes 55,000 EUR, energy 7,000 EUR" in repr(result)


def test_failures_are_written_only_while_there_are_any(tmp_path):
    case, out = loaded(tmp_path, chain()), tmp_path / "out"
    check(case, [0, 0], threads=1).save(out)
    worst = read_rows(out / "failures.csv")[0]
    assert (worst["limit"], worst["id"], worst["load"]) == ("min_pressure", "B", "base")
    assert float(worst["slack"]) == approx(20 - loss(20, 100, 1000) - loss(10, 100, 500), abs=0.02)
    check(case, [2, 2], threads=1).save(out)
    assert not (out / "failures.csv").exists()


def test_hostile_text_runs_no_formula_and_reads_back_exactly(tmp_path):
    case = loaded(tmp_path, chain([*HOSTILE[::3], *HOSTILE[1:3]], name="=cmd|x\x07"))
    out = check(case, [2, 1], threads=1).save(tmp_path / "out").folder
    for path in out.glob("*.csv"):
        assert not [x for row in read_rows(path) for x in row.values() if x.startswith("=")]
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert not [x for sheet in book for row in sheet for x in row if x.data_type == "f"]
    assert [cell.value for cell in book["design"]["A"]] == ["pipe", "=1+1", "Αθήνα"]
    assert list(check(case, out / "design.csv", threads=1).choices) == [2, 1]


def test_a_notebook_shows_the_summary_and_the_map(tmp_path):
    result = check(loaded(tmp_path, chain(name="<b>x")), [2, 0], threads=1)
    assert "55,000 EUR" in result._repr_html_()
    assert "<b>x" not in result._repr_html_()
    assert [each.name for each in result.plot().data if each.mode == "lines"] == ["100", "200"]


def test_no_cell_of_the_workbook_is_longer_than_excel_takes(tmp_path):
    """Microsoft's limit is 32,767 characters. A group's row names all its pipes."""
    pipes = {f"{n:03}" * 100: {"from": "R", "to": "A", "length": 1000} for n in range(120)}
    case = chain(design=[{"pipes": "all", "same_size": True}])
    case["network"]["pipes"] |= pipes
    check(loaded(tmp_path, case), [1], threads=1).save(out := tmp_path / "out")
    book = openpyxl.load_workbook(out / "results.xlsx")
    cells = (x for sheet in book for row in sheet.values for x in row if isinstance(x, str))
    assert max(map(len, cells)) == 32_767
    assert read_rows(out / "size_steps.csv")[0]["pipe"].split(", ") == ["p1", "p2", *pipes]

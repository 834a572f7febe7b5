import json

import pytest

from optimizer import InputError, check, compare, tradeoff
from tests.support.outputs import HOSTILE, chain, loaded, loss, pipesize, read_rows, strict_json


@pytest.fixture
def saved(tmp_path):
    def save(name, design, case=None):
        check(loaded(tmp_path, case or chain()), design, threads=1).save(tmp_path / name)
        return tmp_path / name

    return save


def test_costs_margins_bills_and_the_pipes_that_differ_stand_side_by_side(saved, tmp_path):
    folders = [saved(name, x, chain(HOSTILE)) for name, x in (("a", [1, 0]), ("b", [2, 0]))]
    run = pipesize("compare", *folders, "--out", tmp_path / "out", "--json")
    figures = strict_json(run.stdout)
    assert (run.exit_code, figures["same_case"], figures["warnings"]) == (0, True, [])
    assert [(x["cost"], x["extra_cost"]) for x in figures["results"]] == [(40e3, 0), (55e3, 15e3)]
    margin = 20 - loss(20, 200, 1000) - loss(10, 100, 500)
    assert figures["results"][1]["margin"] == pytest.approx(margin, abs=1e-3)
    assert read_rows(tmp_path / "out" / "differences.csv") == [
        {"pipe": HOSTILE[2], "a diameter (mm)": "150.0", "b diameter (mm)": "200.0"}
    ]
    bill = compare(*folders).bill
    assert bill[["a length", "b cost"]].values.tolist() == [[500, 10e3], [1000, 0], [0, 45e3]]


def test_results_of_different_cases_are_said_to_be_so_and_units_are_converted(saved):
    other = chain(units={"diameter": "cm", "pressure": "bar"}, currency="USD")
    other["limits"]["min_pressure"] = "20 m"
    for size in other["catalogues"]["pvc"]:
        size["diameter"] /= 10
    result = compare(saved("mm", [1, 0]), saved("cm", [1, 0], other))
    assert not result.same_case
    assert "different cases" in result.summary().status
    assert len(result.differences) == 0
    assert result.results["margin"][1] == pytest.approx(result.results["margin"][0], abs=1e-4)
    assert result.results["extra_cost"].isna().tolist() == [False, True]


def test_a_pipe_renewed_at_its_old_size_differs_from_one_that_is_kept(saved):
    case = chain(design=[{"pipes": "all", "catalogue": "pvc", "actions": ["keep", "new"]}])
    for pipe in case["network"]["pipes"].values():
        pipe["diameter"] = 150
    result = compare(saved("kept", [0, 0], case), saved("renewed", [0, 2], case))
    assert result.differences.values.tolist() == [["p2", "keep", 150, "new", 150]]


def test_a_design_can_be_set_against_a_network_as_it_stands(saved, tmp_path):
    first = saved("a", [2, 0])
    check(saved("b", [1, 0]) / "design.inp", threads=1).save(tmp_path / "standing")
    assert compare(tmp_path / "standing", first).differences["pipe"].tolist() == ["p1"]


def test_folders_of_one_name_are_told_apart(saved):
    result = compare(saved("old/out", [1, 0]), saved("new/out", [1, 1]))
    assert result.results["result"].tolist() == ["old/out", "new/out"]


def test_every_folder_that_cannot_be_compared_is_named_at_once(saved, tmp_path):
    cut, newer = saved("cut", [1, 0]) / "result.json", saved("newer", [1, 0]) / "result.json"
    cut.write_text(cut.read_text()[:100])
    newer.write_text(json.dumps({"format": 2}))
    tradeoff(loaded(tmp_path, chain()), evaluations=100, threads=1).save(tmp_path / "front")
    with pytest.raises(InputError) as refusal:
        compare(cut.parent, newer.parent, tmp_path / "front", tmp_path / "none", tmp_path)
    faults = ["damaged", "format 2", "no single design", "no such folder", "has no result.json"]
    assert [x in str(y) for x, y in zip(faults, refusal.value.problems, strict=True)] == [True] * 5


@pytest.mark.parametrize(("row", "fault"), [("nwe,150.0", '"nwe"'), ("new,", "has no diameter")])
def test_a_spoilt_design_table_is_not_compared(saved, row, fault):
    table = saved("a", [1, 0]) / "design.csv"
    table.write_text(table.read_text().replace("new,150.0", row))
    with pytest.raises(InputError, match=f"design.csv:2: .*{fault}"):
        compare(table.parent, saved("b", [2, 0]))


def test_a_comparison_never_replaces_a_result_that_it_reads(saved):
    first, second = saved("a", [1, 0]), saved("b", [2, 0])
    assert pipesize("compare", first, second, "--out", second).exit_code == 2
    assert strict_json((second / "result.json").read_text())["command"] == "check"
    assert pipesize("compare", first).exit_code == 2

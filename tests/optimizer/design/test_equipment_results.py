"""Equipment in the results of every command, with the village that may have a booster."""

import re
import shutil
from dataclasses import replace
from functools import partial

import pytest
import yaml

from hydraulics.common.units import SI
from hydraulics.inp import read_inp
from optimizer import check, compare, load_case, optimize, rate_hydrants, sweep, tradeoff
from optimizer.design.views.equipment_tables import what_changes
from optimizer.jobs import runner
from optimizer.problem.decisions import EquipmentChoice
from tests.support import epanet
from tests.support.case_files import refusal
from tests.support.equipment_cases import WEEKEND
from tests.support.outputs import CASES, HOSTILE, pipesize, read_rows, strict_json

VILLAGE = CASES / "booster.yaml"
NEW_MAIN = 41 * 2400 + 21 * 620  # a twin of DN160, and DN90 up the hill
BOOSTED = [2, 0, 1]  # a twin of DN90, DN63 up the hill, and the smallest booster
QUICK = {"evaluations": 5000, "threads": 1}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    home = tmp_path_factory.mktemp("village")
    results = {"main": optimize(VILLAGE, **QUICK), "boosted": check(VILLAGE, BOOSTED)}
    return [result.save(home / name).folder for name, result in results.items()]


def test_the_files_give_the_equipment_and_add_up(folders):
    main, boosted = folders
    assert read_rows(boosted / "equipment.csv") == [
        {"kind": "pump", "id": "booster", "option": "2.2 kW", "cost (EUR)": "18000.0"}
    ]
    figures = strict_json((boosted / "result.json").read_text())
    assert (figures["pipe_cost"], figures["equipment_cost"]) == (21 * 2400 + 17 * 620, 18000)
    assert figures["cost"] == pytest.approx(60_940 + 18000 + figures["energy_cost"])
    assert sum(float(row["cost (EUR)"]) for row in read_rows(boosted / "bill.csv")) == 78_940
    chosen, second, *_ = read_rows(main / "alternatives.csv")
    assert (chosen["option"], float(chosen["total_cost (EUR)"])) == ("none", NEW_MAIN)
    assert second["standing"] == "next best"
    assert float(second["total_cost (EUR)"]) == pytest.approx(figures["cost"])
    assert f"{figures['cost'] - NEW_MAIN:,.0f}" in (main / "report.html").read_text()
    assert (
        what_changes(EquipmentChoice(load_case(VILLAGE).equipment[0], 2), SI)
        == "curve 8.00 L/s at 36.00 m"
    )
    flows = [epanet.solve(each / "design.inp").flow["booster"] for each in folders]
    assert flows == pytest.approx([0, 0.008], abs=1e-6)


def test_check_takes_a_folder_its_design_file_or_a_table(folders, tmp_path):
    boosted = folders[1]
    result = check(VILLAGE, boosted)
    for given in (result, result.design, boosted / "design.csv"):
        assert list(check(VILLAGE, given).choices) == BOOSTED
    run = pipesize("check", VILLAGE, "--design", boosted, "--out", tmp_path / "again")
    assert run.exit_code == 0 and "2.2 kW" in run.output


def test_a_design_must_say_what_equipment_it_has(folders, tmp_path):
    assert "has no design.csv" in refusal(check, VILLAGE, tmp_path)
    design = shutil.copy(folders[1] / "design.csv", tmp_path / "mine.csv")
    assert "Put an equipment.csv beside it" in refusal(check, VILLAGE, design)
    for rows, message in {
        "pump,booster,3 kW": 'equipment.csv:2: pump "booster" has no option "3 kW"',
        "valve,V,shut": 'has no row for pump "booster"',
        "pump,booster,none\npump,booster,4 kW": 'equipment.csv:3: pump "booster" is repeated',
        "pump,booster,": "has no option",
    }.items():
        (tmp_path / "equipment.csv").write_text(f"kind,id,option\n{rows}\n")
        assert message in refusal(check, VILLAGE, design)
    (tmp_path / "equipment.csv").write_text("Kind;ID;Option\nPump;booster;2.2\xa0kW\n", "utf-8")
    assert list(check(VILLAGE, design).choices) == BOOSTED
    plain = load_case(VILLAGE, {"equipment": "[]"})
    assert "is not under the case's `equipment`" in refusal(check, plain, folders[1])
    table = check(plain, BOOSTED[:2]).design
    assert "this table does not say which" in refusal(check, VILLAGE, table)


def test_a_search_that_is_interrupted_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    def press_ctrl_c(now):
        if now.evaluations > 2500:
            raise KeyboardInterrupt

    monkeypatch.setattr(runner, "_CHECKPOINT_SECONDS", 0.0)
    search = partial(optimize, VILLAGE, checkpoint=tmp_path / "state.npz", **QUICK)
    assert search(progress=press_ctrl_c).interrupted
    whole = optimize(VILLAGE, **QUICK)
    for _ in range(2):  # the second time there is nothing left to search
        assert search(resume=True).alternatives.equals(whole.alternatives)


def test_compare_shows_the_equipment_that_differs(folders):
    (row,) = compare(*folders).equipment.to_dict("records")
    assert list(row.values()) == ["pump", "booster", "none", 0, "2.2 kW", 18000]


def test_each_point_of_a_study_can_be_checked_with_its_equipment(tmp_path):
    front = tradeoff(VILLAGE, "pressure", points=6, evaluations=20_000, threads=1)
    swept = sweep(VILLAGE, {"energy.price": [0.16, 0.08]}, **QUICK)
    assert list(swept.points.equipment) == ["pump booster: none", "pump booster: 2.2 kW"]
    assert front.front.cost[0] == NEW_MAIN and front.front.equipment.nunique() > 2
    points = [(front.save(tmp_path / "front").folder, front.front)]
    points.append((swept.save(tmp_path / "sweep").folder, swept.points[:1]))
    for folder, table in points:
        for point in table.itertuples():
            result = check(VILLAGE, folder / point.design)
            assert result.feasible and result.cost == pytest.approx(point.cost)


def test_hydrants_are_tried_with_the_design_s_equipment():
    case = load_case(VILLAGE, {"fire": "{hydrants: [square], flow: 1}"})
    small, large = (rate_hydrants(case, [2, 0, n]).hydrants.available[0] for n in (1, 3))
    assert 0 < small < large


def test_what_rules_out_one_configuration_proves_nothing_of_the_others():
    options = "[{name: low, head: 70, cost: 0}, {name: high, cost: 9}]"
    case = load_case(CASES / "town_levels.yaml", {"equipment.0.options": options})
    summary = check(case, [7] * 10 + [0]).summary()
    assert "may not for the other options" in summary.reasons[0]
    assert any('"high" would be feasible' in fact.detail for fact in summary.facts)


@pytest.mark.parametrize(
    ("kind", "name", "option", "as_built"),
    [("pump", "P", {"omit": True}, "does not drain"), ("tank", "T", {"diameter": 3.5}, "lasts")],
)
def test_equipment_that_drains_a_tank_in_a_steady_load_is_warned_of(
    tmp_path, kind, name, option, as_built
):
    options = [{"name": "as it is", "cost": 0}, {"name": "less", "cost": 0, **option}]
    model = replace(WEEKEND, keys={"loads": {"day": {"demand_factor": 1 if kind == "pump" else 3}}})
    case = model.case(tmp_path, design=[], equipment=[{kind: name, "options": options}])
    assert not [text for text in check(case, [0]).summary().alerts if "is empty in" in text]
    (text,) = (text for text in check(case, [1]).summary().alerts if "is empty in" in text)
    assert f"As built it {as_built}" in text
    if kind == "tank":  # half the diameter holds a quarter of the water
        now, before = map(float, re.findall(r"([\d.]+) hours", text))
        assert before == pytest.approx(4 * now, abs=0.25)


@pytest.mark.parametrize("name", HOSTILE)
def test_an_option_s_name_stays_text(tmp_path, name):
    keys = yaml.safe_load(VILLAGE.read_text())
    keys["equipment"][0]["options"][2]["name"] = name
    folder = check(keys, [2, 0, 2]).save(tmp_path / "out").folder
    assert list(check(keys, folder).equipment.option) == [name]
    assert "<b>x" not in (folder / "report.html").read_text()
    assert read_inp(folder / "design.inp").pumps[0].curve == ((pytest.approx(0.008), 36),)


@pytest.mark.parametrize(
    ("command", "design", "equipment"),
    [
        (check, "designs/1.csv", "designs/1.equipment.csv"),
        (rate_hydrants, "design.csv", "equipment.csv"),
    ],
)
def test_saving_over_a_design_keeps_its_equipment(tmp_path, command, design, equipment):
    if command is check:
        sweep(VILLAGE, {"energy.price": [0.08]}, evaluations=300, threads=1).save(tmp_path)
    else:
        check(VILLAGE, BOOSTED, threads=1).save(tmp_path)
    before = (tmp_path / equipment).read_bytes()
    command(VILLAGE, tmp_path / design, threads=1).save(tmp_path)
    assert (tmp_path / equipment).read_bytes() == before

from math import isnan

import numpy as np
import pytest

from optimizer import check, load_case, size_tank
from tests.support import epanet
from tests.support.method_cases import changed, example, refused
from tests.support.outputs import (
    CASES,
    chain,
    figures,
    loaded,
    loss,
    pipesize,
    strict_json,
    write_case,
)

PROFILE = [5, 13, 21, 17, 28, 16]


def tank_of(folder, case, design=None):
    return size_tank(write_case(folder, case), design, threads=1)


def test_the_village_from_the_command_line(tmp_path):
    run = pipesize("tank", CASES / "village.yaml", "--out", tmp_path, "--json")
    result = strict_json(run.stdout)
    assert run.exit_code == 0
    assert result["min_level"] == pytest.approx(60.12, abs=0.02)
    assert [result["governing"][key] for key in ("limit", "id", "load")] == [
        "min_pressure",
        "6",
        "base",
    ]
    names = ("peak_day_volume", "regulating_volume", "reserve_volume", "volume")
    assert [round(result[name]) for name in names] == [1125, 259, 281, 540]
    assert [round(each["volume"]) for each in result["emergencies"]] == [108, 281]
    assert [result[name] for name in ("depth", "bottom_level", "top_level")] == [2.7, 60.2, 62.9]
    assert result["static_pressure"] == pytest.approx(62.9 - 25)
    assert {"mass_curve.csv", "allocation.csv", "report.html"} <= set(result["files"])


def test_feed_schedules_compare_side_by_side(tmp_path):
    feeds = [{"hours": 24}, *({"start": start, "hours": 20} for start in range(4, 25, 4))]
    tank = {
        "peak_day": 40,
        "profile": PROFILE,
        "inflow": feeds,
        "reserve": {"outage": {"hours": 4}},
    }
    result = tank_of(tmp_path, example("village", tank=tank))
    assert list(result.feeds.regulating.round()) == [553, 311, 657, 899, 899, 968, 829]
    assert list(result.feeds.reserve.round()) == [576] + [691] * 6
    assert list(result.feeds.inflow) == pytest.approx([40] + [48] * 6)
    assert round(result.volume) == 553 + 576


def test_without_uses_the_peak_day_is_the_first_load_over_the_hourly_factor(tmp_path):
    result = tank_of(tmp_path, chain(tank={"profile": PROFILE}), [2, 2])
    assert figures(result)["peak_day_volume"] == pytest.approx(20 / 1.68 * 86.4)


def test_the_outage_governs_the_forest_tanks_reserve():
    result = size_tank(CASES / "forest_hydrant.yaml", threads=1)
    volumes = [each["volume"] for each in figures(result)["emergencies"]]
    assert volumes == pytest.approx([105, 144, 148], rel=0.01)
    assert result.reserve_volume == pytest.approx(volumes[2])


def test_the_worst_load_sets_the_level_and_a_fuller_tank_moves_with_it(tmp_path):
    loads = {"peak": {}, "night": {"demand_factor": 0.1, "heads": {"R": 63}}}
    fire = {"hydrants": ["A", "B"], "flow": 10, "limits": {"min_pressure": 18}}
    result = tank_of(tmp_path, chain(loads=loads, fire=fire), [2, 1])
    level = 20 + 18 + loss(30, 200, 1000) + loss(20, 150, 500)
    assert result.min_level == pytest.approx(level, abs=1e-3)
    assert [figures(result)["governing"][key] for key in ("id", "load")] == ["B", "fire B"]
    assert figures(result)["static_pressure"] == pytest.approx(result.bottom_level + 3 - 10)


@pytest.mark.parametrize("seed", range(6))
def test_at_the_lowest_level_the_margin_is_zero_with_a_pump_a_valve_and_two_sources(tmp_path, seed):
    design = np.random.default_rng(seed).integers(3, 6, 9)
    path = write_case(tmp_path, example("pumped", tank={"node": "tank"}, loads__night=None))
    level = size_tank(path, design, threads=1).min_level
    moved = load_case(path, {"network.tanks.tank.head": repr(level)})
    result = check(moved, design, threads=1)
    assert 0 <= result.margin < 1e-4
    governing = figures(result)["governing"]
    if governing["limit"] == "min_pressure":
        head = epanet.solve(result.save(tmp_path / "out").files["governing.inp"]).head
        ground = moved.network.elevation[moved.network.node_index[governing["id"]]]
        assert head[governing["id"]] - ground == pytest.approx(governing["bound"], abs=2e-3)


@pytest.mark.parametrize(("minimum", "bottom"), [(20, 40), (20.00001, 40.1)])
def test_a_level_on_a_step_stays_there_and_one_a_hair_above_goes_up(tmp_path, minimum, bottom):
    case = chain(limits={"min_pressure": minimum}, loads={"still": {"demand_factor": 0}})
    result = tank_of(tmp_path, case, [2, 2])
    assert (result.feasible, result.bottom_level) == (True, bottom)
    assert 20 + minimum <= result.min_level <= bottom


def behind_a_valve(setting):
    case = changed(chain(), network__junctions__V={"elevation": 20})
    valve = {"from": "V", "to": "B", "type": "prv", "diameter": 100, "setting": setting}
    return changed(case, network__valves={"v": valve}, network__pipes__p2__to="V")


def test_a_valve_set_at_exactly_the_minimum_does_not_hide_the_level(tmp_path):
    result = tank_of(tmp_path, behind_a_valve(20), [2, 1])
    assert result.min_level == pytest.approx(
        40 + loss(20, 200, 1000) + loss(10, 150, 500), abs=2e-3
    )


def test_no_level_helps_a_junction_behind_a_valve_set_too_low(tmp_path):
    result = tank_of(tmp_path, behind_a_valve(15), [2, 1])
    assert (result.feasible, isnan(result.min_level)) == (False, True)
    assert 'node "B"' in result.summary().reasons[0]


def test_a_tank_that_no_one_needs_may_stand_anywhere(tmp_path):
    spur = {"from": "T", "to": "A", "length": 10, "check_valve": True}
    case = changed(chain(tank={"node": "T"}), network__reservoirs__T={"head": 50})
    result = tank_of(tmp_path, changed(case, network__pipes__p3=spur), [2, 2, 2])
    assert (result.feasible, result.summary().facts[0].value) == (True, "any")


def test_too_much_static_pressure_in_the_full_tank_fails(tmp_path):
    path = write_case(tmp_path, example("village", limits={"max_static_pressure": 37}))
    run = pipesize("tank", path, "--out", tmp_path / "out")
    assert run.exit_code == 1
    assert 'maximum static pressure at node "5": 37.90 m against 37.00 m' in run.stdout


def test_us_units_give_gallons_and_feet(tmp_path):
    tank = {"peak_day": "1 mgd", "profile": [25, 75], "area": 4000}
    result = size_tank(loaded(tmp_path, chain(units="us", tank=tank)), [2, 2], threads=1)
    assert (result.volume, result.depth) == pytest.approx((250_000, 8.4))


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (
            example("village", tank__profile=[4, 14, 20, 18, 30, 10]),
            "sums to 96, but must sum to 100",
        ),
        (example("village", tank__profile=None), 'tank needs "profile"'),
        (example("village", tank__node="2"), "not a reservoir or tank"),
        (example("village", tank__inflow={"hours": 25}), "at most 24 hours"),
        (example("village", tank__area="200 m"), "must be an area"),
        (example("forest_hydrant", tank=None), 'one of "spring", "tank"'),
        (example("forest_hydrant", limits=None), "no load has a minimum pressure"),
        (example("town"), "Give a design with --design"),
    ],
)
def test_a_bad_tank_is_named(tmp_path, case, message):
    assert message in refused(tmp_path, case, size_tank)

import numpy as np
import pytest

from optimizer import size_main
from tests.support import epanet
from tests.support.case_files import write
from tests.support.method_cases import example, refused
from tests.support.outputs import CASES, figures, loss, pipesize, strict_json, write_case

HAZEN_WILLIAMS = {"main__headloss": "hazen-williams", "main__roughness": 130}


def gravity(folder, **changes):
    return size_main(write_case(folder, example("gravity_main", **changes)))


def pumped(folder, **changes):
    return size_main(write_case(folder, example("pumped_main", **changes)))


def classes(*ratings):
    """Each further class costs a fifth more."""
    return [
        {"name": f"{bore}/{rating}", "diameter": bore, "cost": bore * 1.2**n, "rating": rating}
        for bore in (100, 125, 150, 200, 250, 300, 400)
        for n, rating in enumerate(ratings)
    ]


def test_the_gravity_example_from_the_command_line(tmp_path):
    run = pipesize("main", CASES / "gravity_main.yaml", "--out", tmp_path, "--json")
    result = strict_json(run.stdout)
    assert run.exit_code == 0
    assert (result["design_flow"], result["exact_bore"]) == pytest.approx((40.5, 215.4), abs=0.05)
    pipe, reach = result["stretches"][0], result["reaches"][0]
    assert (pipe["diameter"], pipe["static_pressure"], round(pipe["rating"])) == (250, 65, 102)
    found = pipe["gradient"], pipe["velocity"], reach["spare_head"], reach["valve_k"]
    assert found == pytest.approx((4, 0.83, 19, 547), rel=0.01)
    assert result["chambers"] == []


def test_the_mix_has_the_larger_size_upstream_and_uses_all_the_head(tmp_path):
    result = gravity(tmp_path, **HAZEN_WILLIAMS, main__peak_day=45)
    upper, lower = result.stretches[result.stretches.option == "two sizes"].to_dict("records")
    assert (upper["diameter"], lower["diameter"]) == (250, 200)
    total = loss(45, 250, upper["to"]) + loss(45, 200, 4000 - upper["to"])
    assert total == pytest.approx(35, abs=2e-3)
    assert result.mix_cost == pytest.approx(104 * upper["to"] + 81 * (4000 - upper["to"]))


def test_a_summit_sets_the_bore(tmp_path):
    profile = [[0, 150], [1000, 120], [2000, 148], [4000, 110]]
    result = gravity(tmp_path, **HAZEN_WILLIAMS, main__profile=profile, main__summit_pressure=3)
    assert loss(3500 / 86.4, figures(result)["exact_bore"], 2000) == pytest.approx(4, abs=1e-3)
    summit = result.profile.set_index("distance").loc[2000]
    assert summit.head_two_sizes == pytest.approx(151)
    assert result.stretches.diameter[0] == 300


def test_each_stretch_gets_the_lightest_class_that_carries_its_static_pressure(tmp_path):
    profile = [[0, 155], [2000, 55], [4000, 115]]
    result = gravity(
        tmp_path, main__profile=profile, main__source__top=160, catalogues__steel=classes(60, 120)
    )
    pipes = result.stretches[result.stretches.option == "one size"]
    assert list(pipes["size"]) == ["250/60", "250/120", "250/60"]
    assert list(pipes["to"]) == pytest.approx([1100, 3500, 4000])
    assert list(pipes.static_pressure) == pytest.approx([60, 105, 60])


@pytest.mark.parametrize(("fall", "count"), [(95, 0), (150, 1), (199, 1), (250, 2)])
def test_a_steady_fall_gets_the_fewest_chambers(tmp_path, fall, count):
    result = gravity(
        tmp_path,
        main__profile=[[0, 155], [4000, 155 - fall]],
        main__delivery__level=155 - fall,
        catalogues__steel=classes(100),
    )
    assert (result.feasible, len(figures(result)["chambers"])) == (True, count)


@pytest.mark.parametrize("seed", range(12))
def test_over_any_ground_the_head_line_clears_the_pipe_and_no_rating_is_passed(tmp_path, seed):
    rng = np.random.default_rng(seed)
    distance = np.append(0, np.cumsum(rng.uniform(200, 900, 9)))
    ground = np.append(300, np.linspace(255, 100, 9) + rng.uniform(-22, 22, 9))
    result = gravity(
        tmp_path,
        **HAZEN_WILLIAMS,
        main__peak_day=30,
        main__profile=np.column_stack([distance, ground]).tolist(),
        main__source__level=302,
        main__delivery__level=float(ground[-1]) + 2,
        catalogues__steel=classes(60, 120),
    )
    levels = {0: 302} | {each["distance"]: each["level"] for each in figures(result)["chambers"]}
    assert result.feasible and len(levels) > 1
    for _, pipes in result.stretches.groupby("option"):
        for pipe in pipes.to_dict("records"):
            if pipe["from"] in levels:
                head = static = levels[pipe["from"]]
            along = np.union1d(distance.clip(pipe["from"], pipe["to"]), [pipe["from"], pipe["to"]])
            heads = head - loss(30, pipe["diameter"], along - pipe["from"])
            below = np.interp(along, distance, ground)
            assert (heads - below).min() > -5e-3
            assert (static - below).max() <= pipe["rating"] + 1e-4
            head = heads[-1]
        assert (pipe["to"], head > ground[-1] + 1.995) == (pytest.approx(distance[-1]), True)


def test_a_valley_too_deep_for_any_pipe_is_not_cured_by_a_chamber(tmp_path):
    path = write_case(tmp_path, example("gravity_main", main__max_pressure=25))
    run = pipesize("main", path, "--out", tmp_path / "out")
    assert run.exit_code == 1
    assert "the static pressure reaches 65.00 m" in run.stdout


def test_a_profile_may_be_a_table_and_the_flow_may_come_from_the_uses(tmp_path):
    write(tmp_path / "ground.csv", "Chainage (km);Elevation\n0;153\n2,8;90\n4;117\n")
    uses = {"town": {"population": 10000, "per_capita": 200, "daily_peak": 1.75, "hourly_peak": 2}}
    result = gravity(tmp_path, main__profile="ground.csv", main__peak_day=None, uses=uses)
    assert figures(result)["exact_bore"] == pytest.approx(215.4, abs=0.05)


def test_millimetres_taken_for_inches_get_a_warning(tmp_path):
    assert gravity(tmp_path).summary().warnings == []
    assert "Check the units" in gravity(tmp_path, units="us").summary().warnings[0]


def test_the_duty_points_of_one_and_two_pumps(tmp_path):
    size = [{"diameter": 300, "cost": 131}]
    one, two = pumped(tmp_path, catalogues__iron=size).duty_points.to_dict("records")
    found = one["flow"], one["head"], two["flow"], two["head"], 16 * two["water_power"]
    assert found == pytest.approx((78.3, 41.3, 118.4, 55.6, 1033), rel=0.002)


@pytest.mark.parametrize("curve", [[[90, 45]], [[0, 60], [80, 45], [150, 10]]])
@pytest.mark.parametrize(
    ("arrangement", "ends"), [("parallel", ("R B", "R B")), ("series", ("R A", "A B"))]
)
def test_epanet_finds_the_same_duty_point_with_separate_pumps(tmp_path, curve, arrangement, ends):
    points = "\n".join(f"c {flow} {head}" for flow, head in curve)
    network = (
        f"[JUNCTIONS]\nB 0\n{'A 0' * (arrangement == 'series')}\n[RESERVOIRS]\nR 20\nT 50\n"
        f"[PIPES]\nmain B T 2000 250 130 6\n[PUMPS]\n1 {ends[0]} HEAD c\n2 {ends[1]} HEAD c\n"
        f"[CURVES]\n{points}\n[OPTIONS]\nUnits LPS\n"
    )
    answer = epanet.solve(write(tmp_path / "main.inp", network))
    pumps = {"curve": curve, "duty": 2, "arrangement": arrangement}
    row = pumped(tmp_path, **HAZEN_WILLIAMS, main__minor_loss=6, main__pumps=pumps).sizes.iloc[0]
    expected = answer.flow["main"] * 1000, answer.head["B"] - 20
    assert (row["flow"], row["head"]) == pytest.approx(expected, rel=1e-4)


def test_pumps_must_lift_to_a_summit_above_the_delivery(tmp_path):
    profile = [[0, 18], [1200, 70], [2000, 47]]
    for curve in ([[0, 100], [100, 25]], []):
        row = pumped(tmp_path, **HAZEN_WILLIAMS, main__profile=profile, main__pumps__curve=curve)
        row = row.sizes.iloc[2]
        assert row["head"] == pytest.approx(50 + loss(row["flow"], 350, 1200), abs=1e-3)


def test_at_no_interest_pipe_pumps_twice_and_forty_years_of_energy_add_up(tmp_path):
    changes = {"catalogues__iron": [{"diameter": 300, "cost": 350}], "main__pumps__cost": 100_000}
    price = 15_000 / figures(pumped(tmp_path, **changes))["energy"]
    result = figures(pumped(tmp_path, **changes, energy__interest=0, energy__price=price))
    costs = [result[name] for name in ("pipe_cost", "pump_cost", "energy_cost", "cost", "yearly")]
    assert costs == pytest.approx([700_000, 600_000, 600_000, 1_900_000, 47_500])


def test_pumps_chosen_to_fit_give_power_spare_energy_and_the_cheapest_size(tmp_path):
    result = pumped(tmp_path, **HAZEN_WILLIAMS, main__pumps={"duty": 2, "cost_per_kw": 500})
    sizes, flow = result.sizes, 6500 / 16 / 3.6
    head = 30 + loss(flow, sizes.diameter, 2000)
    power = 9.81 * flow / 1000 * head / 0.75
    energy = 9.81 * 4300 * 365 * head / 0.75 / 3600
    price = np.array([104, 131, 162, 197, 236, 279, 372])
    cost = 2000 * price + 1.5 * power * 500 * (1 + 1.04**-20) + energy * 0.14 * 19.7928
    for name, expected in {"installed": 1.5 * power, "energy": energy, "cost": cost}.items():
        assert list(sizes[name]) == pytest.approx(list(expected), rel=1e-3)
    assert sizes.verdict[0] == "too fast"
    assert sizes.verdict[cost[1:].idxmin()] == "cheapest"


def test_pumps_that_give_too_little_in_every_size_fail(tmp_path):
    result = pumped(tmp_path, main__pumps__duty=1)
    assert not result.feasible
    assert "too little flow" in result.summary().reasons[0]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (example("gravity_main", main__source__level=119), "at 119 m, is not above its delivery"),
        (example("gravity_main", main__profile=[[0, 150], [9, 160], [99, 9]]), "must clear 160 m"),
        (example("gravity_main", main__profile=[[0, 150], [9, 90], [9, 80]]), "do not after 9 m"),
        (example("gravity_main", main__profile=None), "needs a `length`, or a `profile`"),
        (example("gravity_main", main__length=3000), "differs from its profile's, 4,000 m"),
        (example("gravity_main", main__chambers=[5000]), "not between the main's ends"),
        (example("gravity_main", main__roughness=None), "needs a `roughness`"),
        (example("pumped_main", main__delivery__level=125), "cannot reach the lift of 105 m"),
        (example("pumped_main", main__pumps__curve=[[0, 50], [9, 60]]), "whose head falls"),
        (example("pumped_main", energy=None), "needs the price of a kWh"),
        (example("town"), "has no `main` section"),
    ],
)
def test_a_bad_main_is_named(tmp_path, case, message):
    assert message in refused(tmp_path, case, size_main)


@pytest.mark.parametrize("is_made_up", [True, False])
def test_the_report_flags_made_up_prices(tmp_path, is_made_up):
    catalogues = {"steel": {"sizes": classes(100), "made_up_prices": is_made_up}}
    saved = gravity(tmp_path, catalogues=catalogues).save(tmp_path / "out")
    assert ("prices are made up" in saved.files["report.html"].read_text("utf-8")) == is_made_up

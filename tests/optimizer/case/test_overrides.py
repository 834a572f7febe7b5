import pytest
from pytest import approx

from tests.support.case_files import CATALOGUE, INP, LOOP, SIZED, refusal


def test_an_override_replaces_or_adds_a_key_and_changes_the_digest(load):
    case = load(SIZED, {"limits.floors": "3", "fire.hydrants": "[A, B]", "fire.flow": "36 m3/h"})
    assert case.limits[0].min_pressure[0] == 16
    assert case.loads.draw_flow[1:, 0] == approx([0.01, 0.01])
    assert case.digest != load(SIZED).digest


@pytest.mark.parametrize("text", [SIZED, "network: n.inp\n"])
def test_a_source_takes_a_new_head_inline_or_in_an_inp(load, text):
    case = load(text, {"network.reservoirs.R.head": "110"}, n_inp=INP)
    source = case.network.sources[0]
    assert case.loads[0].head[0] == source.head == (source.top or 110) == 110


@pytest.mark.parametrize(
    ("key", "counts"),
    [("design.0.", [2, 3]), ("design.*.", [2, 2]), ("design.", [2, 2])],
)
def test_one_rule_or_every_rule_can_be_changed(load, key, counts):
    text = LOOP + CATALOGUE + "design: [{pipes: [1]}, {pipes: [2]}]"
    assert [len(d.options) for d in load(text, {key + "min_diameter": "150"}).decisions] == counts


def test_a_catalogue_can_be_swapped_for_a_file(load):
    case = load(SIZED, {"catalogues.pe": "other.csv"}, other_csv="diameter,cost\n90,7\n")
    assert [option.cost for option in case.decisions[0].options] == [7]


def test_an_id_with_a_dot_is_found_and_an_alias_is_left_alone(load):
    text = LOOP + "loads: {a.1: &x {demand_factor: 2}, b: *x}"
    case = load(text, {"loads.a.1.demand_factor": "3"})
    assert [case.loads[n].demand[0] for n in (0, 1)] == approx([0.003, 0.002])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("limits.min_presure", "1", 'Did you mean "min_pressure"?'),
        ("limits.min_pressure", "high", "must be a finite number"),
        ("limits.min_pressure", "[", "not valid YAML"),
        ("limits.min_pressure.x", "1", 'no key "x"'),
        ("design.3.catalogue", "pe", "no item 3"),
        ("network.reservoirs.X.head", "1", "not a reservoir or tank"),
        ("limits..", "1", "not a dotted key"),
    ],
)
def test_a_bad_override_is_blamed_instead_of_the_file(load, key, value, message):
    error = refusal(load, SIZED, {key: value})
    assert error.startswith(f"{key}={value}") and message in error

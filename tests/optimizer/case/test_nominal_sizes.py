import pytest
from pytest import approx

from optimizer import check
from optimizer.case.design_file import read_design
from optimizer.case.text.nominal import nominal_in, read_nominal
from tests.support.case_files import LOOP, refusal, write

PVC = "name,diameter (in),cost,nominal (in)\nsix,6.09,62,6\neight,7.98,80,8\nten,9.79,104,10\n"
IRON = "diameter (in),cost,NPS\n6.28,95,6\n8.39,115,8\n10.4,140,10\n"
PE = "OD (mm),Wall (mm),Rate\n90,5.4,21\n110,6.6,25\n125,7.4,32\n160,9.5,50\n"


@pytest.fixture
def offered(load):
    def offered(table, rule="", other=IRON):
        rules = f"design: [{{pipes: all, catalogue: a, {rule}}}]"
        if "catalogue" in rule:
            rules = rules.replace("catalogue: a, ", "")
        text = f"{LOOP}catalogues: {{a: a.csv, b: b.csv}}\nlimits: {{min_pressure: 1}}\n{rules}"
        return load(text, a_csv=table, b_csv=other)

    return offered


def sizes(case):
    return [option.size for option in case.decisions[0].options]


def names(case):
    return [size.name for size in sizes(case)]


@pytest.mark.parametrize(
    ("typed", "size", "name"),
    [
        *((text, 0.2032, "8 in") for text in ("8 in", "8 inch", '8"', "8-inch", "NPS 8", "8")),
        *((text, 0.16, "DN160") for text in ("DN160", "dn 160", "DN-160", "160 mm", "160 NB")),
        ("110 mm OD", 0.11, "OD110"),
        ("1 1/2", 0.0381, "1.5 in"),
    ],
)
def test_a_nominal_size_is_read_as_the_trade_writes_it(typed, size, name):
    assert read_nominal(typed, "in")[:2] == (approx(size), name)


@pytest.mark.parametrize("typed", ["PN10", "8 psi", "large", "DN160 PN10", "-8", ""])
def test_other_text_is_no_nominal_size(typed):
    assert read_nominal(typed, "mm") is None


def test_a_name_may_state_the_nominal_size():
    found = [nominal_in(name) for name in ("8 in PVC", "PE100 DN110 PN10", "PE100 SDR 17")]
    assert [each and each.name for each in found] == ["8 in", "DN110", None]


def test_the_bore_is_the_outside_less_twice_the_wall(offered):
    read = sizes(offered(PE))
    assert [size.bore for size in read] == approx([0.0792, 0.0968, 0.1102, 0.141])
    assert [size.name for size in read] == ["OD90", "OD110", "OD125", "OD160"]
    assert sizes(offered("OD,SDR,cost\n110,11,3"))[0].bore == approx(0.09)
    assert "leaves no bore" in refusal(offered, "OD (mm),Wall (in),cost\n90,5.4,1")
    assert 'a.csv:3: this row needs "diameter"' in refusal(offered, PE.replace("6.6", ""))


def test_a_rule_goes_by_nominal_size_and_not_by_bore(offered):
    assert names(offered(PVC, "min_size: 8 inch")) == ["eight", "ten"]
    assert names(offered(PVC, "max_size: eight")) == ["six", "eight"]
    assert names(offered(PE, "min_size: DN110, max_size: 125")) == ["OD110", "OD125"]
    both = "catalogue: [a, b], min_size: eight, max_size: eight"
    assert names(offered(PVC, both)) == ["eight", "8 in"]


def test_sizes_with_no_nominal_go_by_their_names_or_bores(offered):
    named = "name,diameter,cost\nDN90,79.2,1\nDN110,96.8,2"
    assert names(offered(named, "min_size: 110")) == ["DN110"]
    assert names(offered("diameter,cost\n100,1\n150,2", "min_size: 150")) == ["150 mm"]


def test_a_size_that_no_catalogue_has_is_refused_with_those_that_it_has(offered):
    message = refusal(offered, PVC, "min_size: 7 in")
    assert '"7 in", which is not a size on offer. The sizes are 6 in, 8 in, 10 in.' in message
    assert "above its `max_size`" in refusal(offered, PVC, "min_size: 10 in, max_size: 6 in")


def test_a_nominal_size_in_the_wrong_unit_is_not_used(offered):
    case = offered("diameter,cost,nominal\n202.7,1,8")
    assert sizes(case)[0].nominal is None and "far from the bore" in case.warnings[0].message


@pytest.mark.parametrize(
    "column", ["size,DN160", "size,OD160", "nominal,160", "diameter,DN160", "diameter,160"]
)
def test_a_design_may_give_nominal_sizes(offered, tmp_path, column):
    header, cell = column.split(",")
    rows = f"pipe,{header}\n" + "".join(f"{pipe},{cell}\n" for pipe in range(1, 6))
    assert read_design(offered(PE), write(tmp_path / "d.csv", rows)).tolist() == [3] * 5


def test_a_number_that_is_one_size_and_nearly_the_bore_of_another_is_refused(offered, tmp_path):
    design = write(tmp_path / "d.csv", "pipe,diameter\n1,110\n2,DN110\n3,DN100\n4,97\n5,97\n")
    first, second = refusal(read_design, offered(PE), design).splitlines()
    assert 'd.csv:2: the diameter of pipe "1" is "110"' in first
    assert 'd.csv:4: the diameter of pipe "3" is "DN100", which is not a size on offer' in second


def test_a_diameter_that_belies_its_nominal_size_is_refused(offered, tmp_path):
    rows = "pipe,diameter,nominal\n" + "".join(f"{pipe},96.8,DN160\n" for pipe in range(1, 6))
    assert 'is not that of "DN160"' in refusal(
        read_design, offered(PE), write(tmp_path / "d.csv", rows)
    )


def test_the_bill_and_the_map_give_the_nominal_size(offered, tmp_path):
    rows = "pipe,size\n1,10 in\n2,8 in\n3,8 in\n4,8 in\n5,6 in\n"
    check(offered(PVC), write(tmp_path / "d.csv", rows)).save(tmp_path / "out")
    bill = (tmp_path / "out/bill.csv").read_text("utf-8-sig").splitlines()
    assert [row.split(",")[-1] for row in bill] == ["nominal", "6 in", "8 in", "10 in"]
    assert read_design(offered(PVC), tmp_path / "out/design.csv").tolist() == [2, 1, 1, 1, 0]
    assert "eight (8 in)" in (tmp_path / "out/report.html").read_text("utf-8")


BORES = "diameter (in),cost\n6,50\n8,70\n"  # under US units, these are named "6 in" and "8 in"


@pytest.fixture
def both(load):
    def both(rule=""):
        rules = f"design: [{{pipes: all, catalogue: [a, b], {rule}}}]"
        text = f"{LOOP}units: us\ncatalogues: {{a: a.csv, b: b.csv}}\n{rules}"
        return load(f"{text}\nlimits: {{min_pressure: 1}}", a_csv=PVC, b_csv=BORES)

    return both


@pytest.mark.parametrize(
    ("header", "cells", "name"),
    [
        ("diameter,size,catalogue,nominal", "7.98,eight,a,8 in", "eight"),
        ("diameter,size,catalogue,nominal", "8,8 in,b,", "8 in"),
        ("nominal", "8 in", "eight"),
        ("size", "8 in", "8 in"),
    ],
)
def test_one_sizes_name_may_be_anothers_nominal_size(both, tmp_path, header, cells, name):
    case, rows = both(), "".join(f"{pipe},{cells}\n" for pipe in range(1, 6))
    design = read_design(case, write(tmp_path / "d.csv", f"pipe,{header}\n{rows}"))
    assert {names(case)[option] for option in design} == {name}


def test_a_rules_range_takes_in_both_such_sizes(both):
    assert set(names(both("min_size: 8 in"))) == {"eight", "8 in", "ten"}
    assert set(names(both("max_size: 6 in"))) == {"six", "6 in"}

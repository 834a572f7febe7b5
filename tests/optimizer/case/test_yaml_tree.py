import pytest

from tests.support.case_files import SIZED, refusal


@pytest.mark.parametrize("name", ["010", "1e3", "NO", "1:30", "null", "1.10", "0x1F", "Κόμβος"])
def test_an_id_stays_as_typed(load, name):
    case = load(SIZED.replace("D:", f"{name}:").replace("to: D", f"to: {name}"))
    assert case.network.junctions[3].id == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("demand: 4", "demand: 4,20", 'case.yaml:9: the comma in "4,20"'),
        ("length: 900", "length: 1,200", "or 1200 for thousands"),
        ("roughness: 130", "roughness: 130,5", "takes no comma"),
        ("demand: 4", "demand: 4, demand: 5", 'case.yaml:9: "demand" is repeated'),
        ("    D:", "\tD:", "spaces, not tabs"),
        ("demand: 4}", "demand: 4", "starts on line 9"),
        ("demand: 4", "demand: \x00", "case.yaml:9: holds the control character U+0000"),
        ("demand: 4", "demand: *x", "names no anchor"),
        ("demand: 4", "demand: &x [*x]", "names no anchor"),
        ("limits:", "---\nlimits:", "a second document"),
    ],
)
def test_a_slip_of_yaml_gets_one_message(load, old, new, message):
    (line,) = refusal(load, SIZED.replace(old, new)).splitlines()
    assert message in line


def test_a_python_tag_runs_nothing(load, tmp_path):
    assert "not allowed" in refusal(load, SIZED + "name: !!python/object/apply:os.mkdir [made]\n")
    assert not (tmp_path / "made").exists()


def test_anchors_and_merges_work(load):
    case = load(SIZED + "loads:\n  a: &a {demand_factor: 2}\n  b: {<<: *a, demands: {A: 0}}\n")
    assert case.loads[1].demand.tolist() == [0, 0.004, 0.006, 0.008]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1253"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end_is_read(load, encoding, line_end):
    text = "name: Δίκτυο ύδρευσης\n" + SIZED
    assert load(text.replace("\n", line_end).encode(encoding)).name == "Δίκτυο ύδρευσης"


@pytest.mark.parametrize("text", ["", "# nothing\n", "- a\n", "words"])
def test_a_file_with_no_keys_is_not_a_case(load, text):
    assert "is not a case" in refusal(load, text)

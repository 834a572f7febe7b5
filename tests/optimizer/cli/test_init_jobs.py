"""`init --job`: each case runs as it is, and so does the fire that it suggests."""

import re

import pytest
from typer.testing import CliRunner

from hydraulics import read_inp
from optimizer import load_case, optimize
from optimizer.cli.application import app
from optimizer.starter.fitted import fitted_case

NETWORK = """
[OPTIONS]
UNITS LPS
[RESERVOIRS]
R 60
[JUNCTIONS]
A 10 0
B 10 2
C 12 2
HILL 45 0.1
N1 12 1
N2 14 1
[PIPES]
1 R A 500 150 100
2 A B 900 60 100
3 B C 400 100 100
4 A HILL 100 100 100
5 A B 2000 50 100
n1 C N1 200 {bore} 130
n2 N1 N2 200 {bore} 130
[TAGS]
{tags}
"""
TAGGED = "LINK n1 Proposed\nLINK n2 Proposed\nLINK 1 Renewed"


def start(folder, job, bore=100, tags=TAGGED):
    (folder / "town.inp").write_text(NETWORK.format(bore=bore, tags=tags))
    ran = CliRunner().invoke(app, ["init", str(folder / "town.inp"), "--out", str(folder), *job])
    assert ran.exit_code == 0, ran.output
    return folder / "town.yaml", ran.stderr


def actions(case):
    return {d.pipes: {option.action for option in d.options} for d in case.decisions}


def test_the_default_lays_everything_in_runs(tmp_path):
    offered = actions(load_case(start(tmp_path, [])[0]))
    assert offered["3", "n1", "n2"] == {"new"} and len(offered) == 5


@pytest.mark.parametrize(("bore", "tags"), [(100, TAGGED), (0.0001, "")])
def test_an_extension_is_found_by_its_tag_or_its_lack_of_sizes(tmp_path, bore, tags):
    path, warnings = start(tmp_path, ["--job", "extension"], bore, tags)
    offered = actions(case := load_case(path))
    assert offered.pop(("n1", "n2")) == {"new"} and "the 2 pipes" in warnings
    assert offered == {key: {"keep", "parallel"} for key in [("2",), ("3",), ("5",)]}
    assert optimize(case, evaluations=2000, threads=1).feasible  # although HILL fails today


@pytest.mark.parametrize("bore", [100, 12.7])  # half an inch is a real service pipe
def test_a_guess_at_the_extension_is_called_one(tmp_path, bore):
    path, warnings = start(tmp_path, ["--job", "extension"], bore, tags="")
    assert "nothing in the network marks the new pipes" in warnings
    assert "A GUESS" in path.read_text() and actions(load_case(path))["3", "n1", "n2"] == {"new"}


def test_a_reinforcement_exempts_only_what_no_size_can_serve(tmp_path):
    path, warnings = start(tmp_path, ["--job", "reinforcement"])
    result = optimize(path, evaluations=3000, threads=1)
    assert '"HILL" cannot reach' in warnings and result.feasible and len(result.works) == 1
    assert set(result.nodes[result.nodes["margin"].isna()]["node"]) == {"A", "HILL"}


def test_a_reinforcement_exempts_what_no_size_can_serve_at_the_peak(tmp_path):
    text = NETWORK.format(bore=100, tags="[PATTERNS]\nday 1 2")
    (tmp_path / "town.inp").write_text(text.replace("HILL 45 0.1", "HILL 45 0.1 day"))
    text, warnings = fitted_case(
        read_inp(tmp_path / "town.inp"), tmp_path / "town.inp", job="reinforcement"
    )
    (tmp_path / "town.yaml").write_text(text, "utf-8")
    assert len(load_case(tmp_path / "town.yaml").loads) == 2
    assert any(each.startswith('"HILL" cannot reach') for each in warnings)


@pytest.mark.parametrize(("job", "fires"), [("extension", 3), ("reinforcement", 5)])
def test_the_fire_needs_only_its_comment_marks_removed(tmp_path, job, fires):
    path, _ = start(tmp_path, ["--job", job])
    head, fire = path.read_text().split("# fire:")
    path.write_text(head + "fire:" + re.sub("(?m)^# ", "", fire))
    assert len(load_case(path).loads) == 1 + fires


def test_a_job_needs_a_network():
    ran = CliRunner().invoke(app, ["init", "--job", "extension"])
    assert ran.exit_code == 2 and "needs the network as an EPANET file" in ran.stderr

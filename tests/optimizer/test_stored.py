"""Format 1 as it was released. Never change the stored files: add a folder for a new format."""

import json
import shutil
from pathlib import Path

import pytest

import hydraulics
import optimizer
from optimizer import check, compare, optimize
from optimizer.jobs import runner
from tests.support.outputs import figures, pipesize, read_rows, strict_json

STORED = Path(__file__).parent / "stored" / "format_1"
CASE, DESIGN = STORED / "case.yaml", STORED / "result" / "design.csv"
RESULT = json.loads((STORED / "result" / "result.json").read_bytes())
OUTPUTS = json.loads((STORED / "outputs.json").read_bytes())
OPTIONS = {
    "optimize": [CASE, "--evaluations", 500],
    "check": [CASE, "--design", DESIGN],
    "tradeoff": [CASE, "--evaluations", 2000],
    "sweep": [CASE, "--vary", "fire.flow=5,8", "--evaluations", 500],
    "compare": [DESIGN.parent, DESIGN.parent],
    "hydrants": [CASE, "--design", DESIGN],
    "tank": [CASE, "--design", DESIGN],
    "main": [CASE],
}


def outputs(command, folder):
    """The keys of result.json, and each table's headers."""
    run = pipesize(command, *OPTIONS[command], "--out", folder, "--json")
    tables = {path.name: path.read_text("utf-8-sig") for path in sorted(folder.glob("*.csv"))}
    headers = {name: text.splitlines()[0].split(",") for name, text in tables.items()}
    return {"result.json": list(strict_json(run.stdout)), **headers}


def test_a_stored_case_still_means_the_same():
    result = check(CASE, DESIGN, threads=1)
    assert result.feasible
    assert result.cost == sum(float(row["cost (EUR)"]) for row in read_rows(DESIGN))
    assert result.margin == pytest.approx(RESULT["margin"], abs=1e-4)
    assert figures(result)["loads"] == 2 + 2 + 3
    people = 2000 * 1.01**30
    assert figures(result)["total_demand"] == pytest.approx(people * 180 * 1.5 * 2 / 86400)


def test_a_stored_result_compares_with_a_new_one(tmp_path):
    check(CASE, DESIGN, threads=1).save(tmp_path)
    comparison = compare(DESIGN.parent, tmp_path)
    assert comparison.same_case and comparison.differences.empty
    assert comparison.results["cost"].tolist() == [RESULT["cost"]] * 2


def test_a_later_release_resumes_a_stored_checkpoint_and_loses_no_design(tmp_path, monkeypatch):
    """Its first run had ended, and its second had not. One solve finds nothing by itself."""
    monkeypatch.setattr(runner, "__version__", "a later one")
    path, said = Path(shutil.copy(STORED / "checkpoint.npz", tmp_path)), []
    options = {"runs": 2, "method": "ga", "threads": 1, "evaluations": 1}
    assert optimize(CASE, **options).cost > RESULT["cost"]
    result = optimize(CASE, **options, checkpoint=path, resume=True, notify=said.append)
    assert "from pipesize 0.1.0" in said[0]
    assert (tmp_path / "checkpoint-old-1.npz").read_bytes() == (STORED / path.name).read_bytes()
    assert [run["cost"] for run in figures(result)["runs"]["each"]] == [RESULT["cost"]] * 2


@pytest.mark.parametrize("command", OPTIONS)
def test_a_command_still_writes_every_key_and_column(command, tmp_path):
    written = outputs(command, tmp_path)
    for file, names in OUTPUTS[command].items():
        assert set(names) <= set(written[file]), file


@pytest.mark.parametrize("package", [hydraulics, optimizer])
def test_the_public_names_are_still_there_and_are_in_the_manual(package):
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    assert set(OUTPUTS[package.__name__]) <= set(package.__all__)
    assert [name for name in package.__all__ if name not in manual] == []
    assert all(callable(getattr(package, name)) for name in package.__all__)

"""Small cases whose answers can be worked by hand, and readers for what a command writes."""

import csv
import json
from math import pi
from pathlib import Path

import yaml
from typer.testing import CliRunner

from optimizer import load_case
from optimizer.cli import app

CASES = Path(__file__).resolve().parents[2] / "cases"
HOSTILE = ["</script><b>x", "=1+1", "Αθήνα", "[red]&amp;"]


def chain(ids=("A", "B", "p1", "p2"), **changes):
    """R (60 m) - 1,000 m - A (10 m, 10 L/s) - 500 m - B (20 m, 10 L/s), with C = 130."""
    a, b, first, second = ids
    case = {
        "name": "Chain",
        "currency": "EUR",
        "network": {
            "roughness": 130,
            "reservoirs": {"R": {"head": 60, "xy": [0, 0]}},
            "junctions": {
                a: {"elevation": 10, "demand": 10, "xy": [1000, 0]},
                b: {"elevation": 20, "demand": 10, "xy": [1400, 300]},
            },
            "pipes": {
                first: {"from": "R", "to": a, "length": 1000},
                second: {"from": a, "to": b, "length": 500},
            },
        },
        "catalogues": {
            "pvc": [
                {"diameter": 100, "cost": 20},
                {"diameter": 150, "cost": 30},
                {"diameter": 200, "cost": 45},
            ]
        },
        "design": [{"pipes": "all", "catalogue": "pvc"}],
        "limits": {"min_pressure": 20},
    }
    return case | changes


def loss(flow, bore, length):
    """Hazen-Williams as EPANET's manual gives it, in m, from L/s, mm and m."""
    return 10.667 * length * (flow / 1000 / 130) ** 1.852 / (bore / 1000) ** 4.871


def velocity(flow, bore):
    return flow / 1000 / (pi / 4 * (bore / 1000) ** 2)


def write_case(folder, case, name="case.yaml"):
    path = folder / name
    path.write_text(yaml.safe_dump(case, allow_unicode=True, sort_keys=False), encoding="utf-8")
    return path


def loaded(folder, case):
    return load_case(write_case(folder, case))


def pipesize(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def figures(result):
    return strict_json(result.to_json())

"""The hypervolume of `tradeoff`'s fronts, as a share of that of the best-known ones.

    python benchmarks/fronts.py ../shared/benchmarks [NAME ...]

Each NAME is a folder with case.yaml and front.csv. The reference point lies a tenth of the known
front's range beyond its worst corner. EPANET then confirms a sample of the saved designs, through
the referee in ../tools beside the benchmarks. The exit status is 1 if a target or a point fails.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import moocore
import numpy as np

from hydraulics.arrays import Floats
from optimizer import tradeoff

# Seconds, and the share to exceed.
TARGETS = {
    "two_loop": (20, 0.9999),
    "hanoi": (60, 0.999),
    "pescara": (120, 1.0),
    "modena": (120, 1.0),
    "balerma": (120, 1.0),
}
SAMPLE = 12
RESILIENCE_TOLERANCE = 1e-4


def share_of(known: Floats, found: Floats) -> float:
    """Rows are cost and resilience."""
    margin = np.ptp(known, axis=0) / 10
    corner = [known[:, 0].max() + margin[0], known[:, 1].min() - margin[1]]
    ours, theirs = (
        moocore.hypervolume(front, ref=corner, maximise=[False, True]) for front in (found, known)
    )
    return float(ours / theirs)


def confirm(referee: Path, case: Path, design: Path, point: Floats) -> tuple[bool, float]:
    """Whether EPANET agrees, and by how much its resilience differs."""
    run = subprocess.run([sys.executable, referee, case, design], capture_output=True, text=True)
    if not run.stdout:
        sys.exit(f"The referee failed on {design}:\n{run.stderr}")
    verdict = json.loads(run.stdout)
    error = abs(verdict["resilience"] - point[1])
    is_priced = abs(verdict["cost"] - point[0]) <= 0.01 + 1e-9 * point[0]
    return verdict["feasible"] and is_priced and error <= RESILIENCE_TOLERANCE, error


def measure(name: str, options: argparse.Namespace) -> bool:
    folder = options.benchmarks / name
    seconds, target = TARGETS.get(name, (60, 0.0))
    seconds = options.time or seconds
    case = folder / ("front.yaml" if (folder / "front.yaml").exists() else "case.yaml")
    referee = options.referee or options.benchmarks.resolve().parent / "tools" / "referee.py"
    result = tradeoff(case, seed=options.seed, time=seconds, threads=options.threads)
    with tempfile.TemporaryDirectory() as out:
        with result.save(out).files["front.csv"].open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.reader(file))[1:]
        if not rows:
            print(f"| {name} | {seconds:g} | no feasible design |")
            return False
        found = np.array([row[:2] for row in rows], dtype=float)
        sample = np.unique(np.linspace(0, len(rows) - 1, SAMPLE).astype(int))
        checks = [confirm(referee, case, Path(out, rows[n][2]), found[n]) for n in sample]
    share = share_of(np.loadtxt(folder / "front.csv", delimiter=",", skiprows=1), found)
    confirmed, errors = zip(*checks, strict=True)
    solves = json.loads(result.to_json())["evaluations"]
    cells = [name, f"{seconds:g}", f"{solves:,}", f"{len(rows):,}", f"{share:.5f}", f"{target:g}"]
    cells += [f"{sum(confirmed)} of {len(sample)}", f"{max(errors):.0e}"]
    print(f"| {' | '.join(cells)} |", flush=True)
    return share > target and all(confirmed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("benchmarks", type=Path, help="the folder of benchmark networks")
    parser.add_argument("names", nargs="*", default=list(TARGETS))
    parser.add_argument("--time", type=float, help="seconds for each, in place of its own")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--referee", type=Path, help="the script that checks a design in EPANET")
    options = parser.parse_args()
    if missing := [x for x in options.names if not (options.benchmarks / x / "front.csv").exists()]:
        parser.error(f"{options.benchmarks} has no front.csv for {', '.join(missing)}")
    headers = ["Network", "Seconds", "Solves", "Points", "Hypervolume", "Target"]
    headers += ["Confirmed by EPANET", "Largest error in resilience"]
    print(f"| {' | '.join(headers)} |\n{'|---' * len(headers)}|")
    passed = [measure(name, options) for name in options.names]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()

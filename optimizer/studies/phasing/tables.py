"""The tables of a plan, in the case's units."""

from collections.abc import Sequence

import numpy as np

from hydraulics.solver.constants import UNSOLVED
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.design.views.works_table import works_table
from optimizer.evaluation.verdict import Finding
from optimizer.evaluation.worst import tightest
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import listed
from optimizer.problem.case import Case
from optimizer.studies.phasing.phases import Phase

_MOST_EXPLAINED = 2000  # of the loads that still fail: each takes a solve


def design_path(phase: Phase) -> str:
    return f"designs/{phase.number}.csv"


def phase_table(case: Case, phases: Sequence[Phase]) -> Table:
    shortfalls = [x.shortfall if x.shortfall < UNSOLVED else np.nan for x in phases]
    return Table(
        "phases",
        [
            Column.of("phase", [phase.number for phase in phases]),
            Column.of("budget", [phase.budget for phase in phases], case.currency),
            Column.of("cost", [phase.cost for phase in phases], case.currency),
            Column.of("loads_failing", [len(phase.failing) for phase in phases]),
            Column.measured("shortfall", shortfalls, case.units, "pressure"),
            Column.of("design", list(map(design_path, phases))),
            Column.of("sites", [len(phase.sites) for phase in phases]),
            Column.of("loads_cured", [len(phase.cured) for phase in phases]),
        ],
    )


def site_table(case: Case, phases: Sequence[Phase]) -> Table:
    """works.csv, with each site's phase and the loads that it cures."""
    rows = [(phase, site) for phase in phases for site in phase.sites]
    number, *rest = works_table(case, [site for _, site in rows]).columns
    cures = [list(map(case.load_name, phase.cured_by(site))) for phase, site in rows]
    return Table(
        "works",
        [
            number,
            Column.of("phase", [phase.number for phase, _ in rows]),
            *rest,
            Column.of("loads_cured", list(map(len, cures))),
            Column.of("cures", list(map(listed, cures))),
        ],
    )


def cure_table(case: Case, phases: Sequence[Phase]) -> Table:
    """Each load that fails as the network stands, in the order in which they are cured."""
    rows = [(load, x.number, sites) for x in phases for load, sites in x.cured.items()]
    left = phases[-1].failing
    left = left[np.argsort(-phases[-1].solved.verdict.load_margin[left], kind="stable")]
    loads = [load for load, _, _ in rows] + left.tolist()
    before, after = (phases[end].solved.verdict.load_margin[loads] for end in (0, -1))
    blank, solved = [None] * len(left), phases[-1].solved
    broken = [None] * len(rows) + [_worst_broken(solved, load) for load in left[:_MOST_EXPLAINED]]
    broken += blank[_MOST_EXPLAINED:]
    return Table(
        "cures",
        [
            Column.of("load", list(map(case.load_name, loads))),
            Column.of("phase", [number for _, number, _ in rows] + blank),
            Column.of("sites", [", ".join(map(str, sites)) for _, _, sites in rows] + blank),
            Column.measured("margin_before", before, case.units, "pressure"),
            Column.measured("margin_after", after, case.units, "pressure"),
            Column.of("still_breaks", [each and each.limit for each in broken]),
            Column.of("at", [each and each.id for each in broken]),
        ],
    )


def _worst_broken(solved: SolvedDesign, load: int) -> Finding | None:
    if solved.case.period and load == solved.case.period.load:
        return next((each for each in solved.verdict.failures if each.load == load), None)
    genes = solved.verdict.design[None].astype(np.uint8)
    return tightest(solved.evaluator.limit_table, genes, np.array([load]))[0]


def with_phases(design: Table, phases: Sequence[Phase]) -> Table:
    phase_of = {pipe: phase.number for phase in phases for pipe in phase.pipes}
    column = Column.of("phase", [phase_of.get(pipe) for pipe in design["pipe"]])
    return Table(design.name, [*design.columns, column])

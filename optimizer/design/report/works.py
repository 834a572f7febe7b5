"""What is to be built: the plan and its close-ups, the bills, and the pipe schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan

from hydraulics.model.checks import LEAST_REAL_BORE
from optimizer.design.analysis.margins.hydrants import absent_today
from optimizer.design.analysis.sites import Site
from optimizer.design.analysis.solved import Choice, SolvedDesign
from optimizer.design.report.material import WORKS, Material
from optimizer.design.views.works_plan import nominal_label
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import counted, money
from optimizer.output.report.coordinates import has_coordinates
from optimizer.output.report.parts import Paragraph, Rows, Section
from optimizer.output.report.plan import PlanSheet
from optimizer.problem.case import Case

_MOST_IN_THE_BODY = 60  # rows of a schedule
_MOST_SCHEDULED = 2000
_MOST_PAGES_IN_THE_BODY = 2.5  # of close-ups
_PAGES = {"half": 1 / 6, "wide": 1 / 2, "tall": 1.0}
_MOST_SHEETS = 60
_FEW_PIPES = 20  # the first page letters this many in full


def schedule_table(solved: SolvedDesign, sites: Sequence[Site]) -> Table:
    """schedule.csv: a row for each pipe that is laid or relined, site by site."""
    case, links = solved.case, solved.network.pipes
    choices = [choice for site in sites for choice in site.choices]
    sizes = [choice.option.size for choice in choices]
    options = {id(choice.option): choice.option for choice in choices}
    labels = {key: nominal_label(case, option) for key, option in options.items()}
    ratings = {x: _rating(case, x) for x in {size.rating for size in sizes if size}}
    works, replaced = zip(*_changes(solved, choices), strict=True) if choices else ((), ())
    columns = [
        Column.of("site", [site.number for site in sites for _ in site.choices]),
        Column.of("pipe", [links[x.link].id if x.joint else x.name for x in choices]),
        Column.of("from", [choice.pipe.start for choice in choices]),
        Column.of("to", [choice.pipe.end for choice in choices]),
        Column.measured("length", [each.pipe.length for each in choices], case.units, "length"),
        Column.of("work", works),
        Column.of("material", [x and (x.material or x.catalogue.replace("_", " ")) for x in sizes]),
        Column.of("nominal", [x.option.size and labels[id(x.option)] for x in choices]),
        Column.of("class", [x and (x.pressure_class or ratings[x.rating]) for x in sizes]),
        Column.measured("bore", [links[x.link].bore for x in choices], case.units, "diameter"),
        Column.of("existing_pipe", replaced),
        Column.of("cost", [choice.cost for choice in choices], case.currency),
    ]
    return Table("schedule", columns)


def bills(material: Material) -> Iterator[Section]:
    tables, case = material.tables, material.solved.case
    if len(bill := tables["bill"]):
        note = "The diameter is the bore, and the price is for the pipe as laid."
        if material.solved.verdict.site_cost:
            note += " The fixed cost of each site is in the next table."
        shown = bill.without("nominal") if _names_hold_nominals(bill) else bill
        totals = ("pipes", "length", "cost")
        yield Section(WORKS, [Rows(shown, "Bill by size", totals=totals, note=note)])
    if len(sites := tables["works"]) > 1 or (len(sites) and case.site_cost):
        parts = () if case.site_cost else ("pipe_cost", "site_cost")
        columns = sites.without("pipe_ids", *parts).columns
        deeds = Column.of("works", list(_deeds(material)))
        shown = Table(sites.name, [deeds if x.name == "works" else x for x in columns])
        summed = [x.name for x in columns if x.name not in ("site", "works")]
        yield Section(WORKS, [Rows(shown, "Bill by site", _MOST_IN_THE_BODY, totals=summed)])


def _names_hold_nominals(bill: Table) -> bool:
    nominals = next((x.values for x in bill.columns if x.name == "nominal"), [])
    return all(str(x or "") in size for x, size in zip(nominals, bill["size"], strict=False))


def _deeds(material: Material) -> Iterator[str]:
    """For each site, what is done there in the words of the schedule."""
    table = material.tables["schedule"]
    works, nominals, bores = table["work"], table["nominal"], table["bore"]
    for rows in material.works_by_site:
        sizes: dict[str, dict[str, None]] = defaultdict(dict)
        for row in sorted(rows, key=bores.__getitem__):
            sizes[works[row]][nominals[row]] = None
        joints = {"lay": " ", "reline": ""}
        yield "; ".join(
            f"{work}{joints.get(work, ' with ')}{', '.join(filter(None, names))}"
            for work, names in sizes.items()
        )


def schedule(material: Material) -> Iterator[Section]:
    table = material.tables["schedule"]
    if omitted := [x.name for x in material.solved.choices if x.option.action == "omit"]:
        yield Section(WORKS, [Paragraph(f"Left out of the network: {', '.join(omitted)}.")])
    if not len(table):
        return
    shown = table.without("site") if len(material.sites) < 2 else table
    note = "A pipe in two sizes has a row for each piece. " * bool(material.solved.case.joints)
    if any(table["existing_pipe"]):
        note += "The existing pipe is the one replaced, twinned or relined, by its bore."
    if any("modelled" in (each or "") for each in table["existing_pipe"]):
        note += " “As modelled” is the model's size for a pipe that the case does not let stay."
    rows = Rows(shown, "Pipe schedule", _MOST_SCHEDULED, totals=("length", "cost"), note=note)
    if len(table) <= _MOST_IN_THE_BODY:
        yield Section(WORKS, [rows])
    else:
        text = f"The schedule of all {len(table):,} pipes is in the appendix “Pipe schedule”."
        yield Section(WORKS, [Paragraph(text)])
        yield Section("Pipe schedule", [rows], appendix=True)


def close_ups(material: Material) -> Iterator[Section]:
    """A sheet or more for each site, unless the first page shows as much."""
    sites, plan, case = material.sites, material.plan, material.solved.case
    if len(sites) == 1 and len(plan.works) <= _FEW_PIPES:
        return
    sheets: list[PlanSheet] = []
    left_out = 0
    for site, works in zip(sites, material.works_by_site, strict=True):
        if len(sheets) >= _MOST_SHEETS:
            left_out += len(works)
            continue
        length = f"{case.units.from_si('length', site.length):,.0f} {case.units.length}"
        caption = (
            f"{counted(len(site.choices), 'pipe')}, {length}, {money(site.cost, case.currency)}."
        )
        sheets += plan.close_ups(
            f"Site {site.number}" if len(sites) > 1 else "The works", works, caption
        )
    left_out += sum(len(sheet.works) for sheet in sheets[_MOST_SHEETS:])
    sheets = sorted(sheets[:_MOST_SHEETS], key=lambda sheet: sheet.shape == "half")
    if sum(_PAGES[sheet.shape] for sheet in sheets) <= _MOST_PAGES_IN_THE_BODY:
        yield Section(WORKS, [*sheets])
        return
    text = f"The appendix “Close-ups” has {counted(len(sheets), 'sheet')}, with each pipe's size."
    if left_out:
        text += f" They leave out {counted(left_out, 'pipe')}. To draw those, zoom the plan on the "
        text += f"first page{', or open design.geojson in a GIS' * has_coordinates(case.network)}."
    yield Section(WORKS, [Paragraph(text)])
    yield Section("Close-ups", [*sheets], appendix=True)


def quantities(material: Material) -> dict[str, tuple[int, float]]:
    """The number and the length of the pipes, by what is done to them."""
    table, found = material.tables["schedule"], defaultdict(list)
    names = (choice.name for site in material.sites for choice in site.choices)
    for name, work, length in zip(names, table["work"], table["length"], strict=True):
        found[work].append((name, length))
    sums = {work: (len(dict(rows)), sum(x for _, x in rows)) for work, rows in found.items()}
    return dict(sorted(sums.items(), key=lambda item: -item[1][1]))


def _changes(solved: SolvedDesign, choices: Sequence[Choice]) -> Iterator[tuple[str, str | None]]:
    """What is done, and to which pipe. A model's size is real only where it could be kept."""
    case, may_stay = solved.case, solved.may_be_kept
    absent = {case.stated.network.links[link].id for link in absent_today(case.stated)}
    for choice in choices:
        bore, action = choice.pipe.bore, choice.option.action
        if isnan(bore) or bore < LEAST_REAL_BORE or choice.name in absent:
            yield "lay", None
            continue
        size = f"{case.units.from_si('diameter', bore):.4g} {case.units.diameter}"
        if action != "new":
            yield "twin" if action == "parallel" else action, size
        elif choice.name in may_stay or case.no_worse:
            yield "replace", size
        else:
            yield "lay", f"{size}, as modelled"


def _rating(case: Case, head: float | None) -> str | None:
    """Pipes are sold by the bar or the psi, whatever a case's pressures are in."""
    units = case.units if case.units.pressure == "psi" else replace(case.units, pressure="bar")
    return None if head is None else f"{units.from_si('pressure', head):.3g} {units.pressure}"

"""A first case for a workbook of nodes, pipes and prices."""

import math
import re
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import get_args

from hydraulics.common.errors import InputError, Problem, some
from hydraulics.common.units import SI, US, Units, unit_named
from hydraulics.model.network import Law
from optimizer.case.catalogues.standards import standard_named
from optimizer.case.schema.catalogue_keys import PRICE_TABLE, SIZE_TABLE
from optimizer.case.schema.network_keys import JUNCTION_TABLE, PIPE_TABLE, RESERVOIR_TABLE
from optimizer.case.text import headers
from optimizer.case.text.currencies import is_currency
from optimizer.case.text.headers import Header, TableSpec, as_yaml, match_columns
from optimizer.case.text.quantities import quantity
from optimizer.case.text.reading import Reading
from optimizer.case.text.sheets import Row, open_sheets
from optimizer.case.text.tables import TITLE_ROWS, read_table
from optimizer.case.text.tree import Entries
from optimizer.starter.offer import offer
from optimizer.starter.templates import render

# In the order in which they take their sheets, with the columns that show a sheet to be one.
_TABLES = {
    "pipes": (PIPE_TABLE, ("from", "to")),
    "sources": (RESERVOIR_TABLE, ()),
    "junctions": (JUNCTION_TABLE, ("elevation",)),
    "sizes": (SIZE_TABLE, ()),
    "prices": (PRICE_TABLE, ()),
}
_NEEDS = {"pipes": "Pipe No., From, To and Length", "junctions": "Node No. and Ground Level"}
_ROUGHNESS = {"hazen-williams": "140", "darcy-weisbach": "0.1 mm", "manning": "0.011"}
_HEAD_TO_SPARE = 20  # m: of a guessed source, over what the highest node needs


@dataclass(frozen=True)
class _Found:
    sheet: str
    layout: TableSpec  # with any columns that were guessed
    header: list[str]
    title: str  # the rows above the header

    @property
    def columns(self) -> dict[str, Header]:
        return match_columns(self.header, self.layout)

    def as_key(self, file: Path, mapped: dict[str, str] | None = None) -> str:
        mapping = mapped or self.layout.mapped
        text = as_yaml({"file": file.as_posix(), "sheet": self.sheet})
        return f"{text[:-1]}, columns: {as_yaml(mapping)}}}" if mapping else text


def workbook_case(path: Path, relative: Path) -> tuple[str, list[str]]:
    """The text of the case, which finds the workbook at `relative`, and what was guessed."""
    reading, warnings = Reading(path), list[str]()
    found = _find_tables(path, reading, warnings)
    pipes, junctions, rates = found["pipes"], found["junctions"], found.get("sizes")
    is_us = unit_named("length", pipes.columns["length"].unit) == "ft"
    units = reading.units = US if is_us else SI
    named = (
        each.columns["roughness"].unit for each in found.values() if "roughness" in each.columns
    )
    law: Law = next((x for unit in named for x in get_args(Law) if x == unit), "hazen-williams")
    tables = dict.fromkeys((*_TABLES, "limits"), "") | {
        name: each.as_key(relative) for name, each in found.items()
    }
    guessed = {name for name, each in found.items() if each.layout.mapped}
    for name in sorted(guessed):
        mapping = as_yaml(found[name].layout.mapped)
        warnings.append(f'in the sheet "{found[name].sheet}", these are guessed: {mapping}.')
    if (
        not headers.headers_of(junctions.header)
        .keys()
        .isdisjoint(("min_pressure", "minimum_pressure"))
    ):
        ids = {"node": junctions.header[junctions.columns["id"].position].strip()}
        tables["limits"] = junctions.as_key(relative, ids)
    warnings += _units_assumed(found, units)

    nodes = _rows(path, junctions, reading)
    ground = _values(nodes, "elevation", "length", reading) or [0.0]
    usual, source = 30 if is_us else 20, ""
    if "sources" in found:
        head = max(
            _values(_rows(path, found["sources"], reading), "head", "length", reading), default=0.0
        )
    else:
        source = _likely_source(nodes, _rows(path, pipes, reading))
        head = max(ground) + units.to_si("pressure", usual) + _HEAD_TO_SPARE
        level = f"{units.from_si('length', head):.0f} {units.length}"
        warnings.append(
            f'no sheet lists the sources, so "{source}" is guessed to be the only one, with its '
            f"water at {level}. Correct `reservoirs` in the case."
        )
    demand = sum(_values(nodes, "demand", "flow", reading))
    offered = offer(units, law, demand, head - min(ground), [])
    standard = ""
    if not rates and (rates := found.get("prices")):
        standard = (standard_named(rates.sheet) or offered.standard).name
        if not standard_named(rates.sheet):
            guessed.add("standard")
            warnings.append(f'the sheet "{rates.sheet}" has no bores: {standard} is guessed.')
    if not rates:
        warnings.append("no sheet has sizes and prices, so the prices in the case are made up.")
    money = rates.columns["cost"].unit.partition("/")[0].strip() if rates else ""
    text = render(
        "workbook",
        name=path.stem,
        currency=money if money and is_currency(money, "") else "",
        units=units,
        law=law,
        roughness=_ROUGHNESS[law],
        tables=tables,
        guessed=guessed,
        source=source,
        head=f"{units.from_si('length', head):.0f}",
        offer=None if rates else offered,
        others=[],
        catalogue="prices" if rates else offered.standard.name,
        standard=standard,
        made_up=rates and re.search(r"(?i)made.up|illustrative", rates.title),
        usual=usual,
    )
    return text, warnings


def _find_tables(path: Path, reading: Reading, warnings: list[str]) -> dict[str, _Found]:
    sheets = open_sheets(path, reading)
    tops = {sheet.name: list(islice(sheet.rows, TITLE_ROWS)) for sheet in sheets if sheet.name}
    found: dict[str, _Found] = {}
    for name, (layout, signs) in _TABLES.items():
        fits = [each for sheet, rows in tops.items() if (each := _fit(sheet, rows, layout, signs))]
        if name == "sources":  # the nodes may have a column of heads too
            is_nodes = [
                each for each in fits if _fit(each.sheet, tops[each.sheet], JUNCTION_TABLE, ())
            ]
            fits = [x for x in fits if x not in is_nodes or re.search("(?i)source|reserv", x.sheet)]
        if not fits and name in _NEEDS:
            message = f"has no sheet of {name}, with headers such as {_NEEDS[name]}."
            advice = "`pipesize init --example workbook` writes one to fill in."
            raise InputError(Problem(f"{message} {advice}", str(path)))
        if fits:
            found[name] = min(fits, key=lambda each: len(each.layout.mapped))
            del tops[found[name].sheet]
    if "sizes" in found and "prices" in found:  # the sizes have their own
        tops[found.pop("prices").sheet] = []
    if unread := [sheet for sheet in tops if not re.fullmatch("(?i)read ?me|notes", sheet)]:
        warnings.append(f"the case does not read the sheets {some(unread)}.")
    return found


def _fit(sheet: str, rows: list[Row], layout: TableSpec, signs: tuple[str, ...]) -> _Found | None:
    """A sheet that has the `signs` may have other headers for the rest."""
    for exact in (True, False):
        for position, (_, cells) in enumerate(rows):
            columns = match_columns(cells, layout)
            if layout.lacks(columns) and (exact or not signs or not columns.keys() >= set(signs)):
                continue
            mapped = replace(layout, mapped=headers.likely_mapping(cells, layout))
            if not mapped.lacks(match_columns(cells, mapped)):
                title = " ".join(cell for _, above in rows[:position] for cell in above)
                return _Found(sheet, mapped, cells, title)
    return None


def _units_assumed(found: dict[str, _Found], units: Units) -> list[str]:
    kinds = {"length": units.length, "elevation": units.length, "demand": units.flow}
    bare = [
        f"{name} in {kinds[name]}"
        for table in ("junctions", "pipes")
        for name, header in found[table].columns.items()
        if name in kinds and not header.unit
    ]
    advice = "If that is wrong, set `units` in the case."
    return (
        [f"some headers give no unit, so the case has {', '.join(bare)}. {advice}"] if bare else []
    )


def _rows(path: Path, table: _Found, reading: Reading) -> dict[str, Entries]:
    rows = read_table(path, table.layout, reading, wanted=table.sheet)
    assert isinstance(rows, Entries)
    return {name: row for name, row in rows.items() if isinstance(row, Entries)}


def _values(rows: dict[str, Entries], column: str, kind: str, reading: Reading) -> list[float]:
    """Those that can be read. The rest are reported when the case is."""
    values = (quantity(row[column], kind, reading) for row in rows.values() if column in row)
    return [value for value in values if not math.isnan(value)]


def _likely_source(nodes: dict[str, Entries], pipes: dict[str, Entries]) -> str:
    """Where a pipe starts that is not among the nodes, or else the first node."""
    starts = (str(row["from"]) for row in pipes.values() if "from" in row)
    return next((name for name in starts if name not in nodes), str(next(iter(nodes), "1")))

"""What the results of gravity and pumped mains have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from hydraulics.common.units import Kind
from optimizer.output.base import BaseResult
from optimizer.output.content.measures import hours, volume
from optimizer.output.content.summary import Fact
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import quantity
from optimizer.output.report.inputs import price_flags
from optimizer.output.report.parts import FirstPage, Section
from optimizer.studies.mains.case import MainCase
from optimizer.studies.mains.sections import main_sections

if TYPE_CHECKING:
    from pandas import DataFrame


class MainResult(BaseResult):
    """Figures and tables are in the case's units. `cost` is NaN where no size will do."""

    feasible: bool
    cost: float

    def __init__(self, case: MainCase) -> None:
        self.case = case

    @cached_property
    def sizes(self) -> "DataFrame":
        return self._table["sizes"].frame()

    @cached_property
    def profile(self) -> "DataFrame":
        return self._table["profile"].frame()

    @abstractmethod
    def _make_tables(self) -> list[Table]: ...

    @abstractmethod
    def _own_figures(self) -> dict[str, Any]: ...

    @cached_property
    def _table(self) -> dict[str, Table]:
        return {table.name: table for table in self._make_tables()}

    def _tabulate(
        self, name: str, kinds: Mapping[str, str], rows: Iterable[tuple[Any, ...]]
    ) -> Table:
        """`kinds` gives each column's kind of quantity, `money`, or else its unit."""
        units, listed = self.case.units, list(rows)
        columns = []
        for position, (title, kind) in enumerate(kinds.items()):
            values = [row[position] for row in listed]
            if kind in asdict(units):
                columns.append(Column.measured(title, values, units, cast(Kind, kind)))
            else:
                columns.append(
                    Column.of(title, values, {"money": self.case.currency}.get(kind, kind))
                )
        return Table(name, columns)

    def _shown(self, kind: Kind, value: float) -> str:
        return quantity(self.case.units, kind, value)

    def _along(self, distance: float) -> str:
        return f"{self.case.units.from_si('length', distance):,.0f} {self.case.units.length}"

    def _flow_fact(self) -> Fact:
        case = self.case
        detail = f"{volume(case.units, case.flow * case.running)} in {hours(case.running)}"
        return Fact("Design flow", self._shown("flow", case.flow), f"{detail} of the peak day")

    def _inputs(self) -> tuple[Path, ...]:
        return self.case.files

    def _tables(self) -> list[Table]:
        return [table for table in self._table.values() if len(table)]

    def _figures(self) -> dict[str, Any]:
        case, summary = self.case, self.summary()
        return {
            "command": "main",
            "kind": "pumped" if case.pumps else "gravity",
            "feasible": self.feasible,
            "cost": self.cost,
            "design_flow": case.units.from_si("flow", case.flow),
            **self._own_figures(),
            "sizes": self._table["sizes"].records(),
            "name": case.name,
            "currency": case.currency,
            "units": asdict(case.units),
            "inputs": [path.name for path in case.files],
            "input_hash": case.digest,
            "reasons": summary.reasons,
            "warnings": summary.warnings,
        }

    def _first_page(self) -> FirstPage:
        return FirstPage(self.case.report, price_flags(self.case.sizes))

    def _sections(self) -> list[Section]:
        return main_sections(self.case, self._table)

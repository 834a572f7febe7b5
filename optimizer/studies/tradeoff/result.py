"""The result of `tradeoff`: the front, its knee, and a design file for each point."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from optimizer.design.analysis.alerts import alerts_of_points, may_alert
from optimizer.design.analysis.diagnosis import diagnose
from optimizer.design.analysis.governing import governs, is_reached
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.evaluation.benefits.objectives import Benefit
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.verdict import Finding
from optimizer.output.base import BaseResult, case_figures
from optimizer.output.content.summary import Fact, Summary
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import counted, money, place, record
from optimizer.output.report.charts import GREY, VERMILION, line, points
from optimizer.output.report.inputs import inputs_section
from optimizer.output.report.parts import Chart, Paragraph, Rows, Section
from optimizer.problem.configurations import equipment_choices
from optimizer.search.pareto.archive import knee, spread
from optimizer.studies.common.design_files import DesignTables, design_paths, equipment_column
from optimizer.studies.common.effort import Effort
from optimizer.studies.common.point_map import most_views, point_map

if TYPE_CHECKING:
    from pandas import DataFrame

_MEANINGS = {
    "resilience": "Network resilience is the share of the spare power that reaches the users, "
    "discounted at junctions whose pipes differ in size. It is the least in any load.",
    "pressure": "The pressure margin is the least slack to a pressure limit, at any node in any "
    "load.",
}
_IN_A_PERIOD = {
    "resilience": " The period is rated at its peak demand, with the tanks at their reserve, and "
    "every design keeps the limits at all its steps.",
    "pressure": " It covers every step of the period. The tanks keep their limits, but their slack "
    "is not counted.",
}
_KNEE = "The knee lies furthest above the straight line between the two ends."
_MOST_ROWS = 1000


@dataclass(frozen=True)
class Front:
    """In SI, cheapest first. Every point is feasible in every load."""

    against: Benefit
    designs: Ints
    cost: Floats
    benefit: Floats
    margin: Floats
    governing: list[Finding | None]
    is_thinned: bool


class TradeoffResult(BaseResult):
    """`front` has a row for each point, and `choices` its row for `check` or `Evaluator`."""

    def __init__(
        self, evaluator: Evaluator, front: Front, cheapest: Ints, effort: Effort, most: int
    ) -> None:
        self.case, self.against = evaluator.case, front.against
        self.feasible = len(front.cost) > 0
        self.choices = front.designs.astype(int)
        self.knee = knee(front.cost, front.benefit) if self.feasible else None  # its row
        self.interrupted = effort.stop == "interrupted"
        self._evaluator, self._front, self._effort, self._most = evaluator, front, effort, most
        self._cheapest = self._solved(front.designs[0] if self.feasible else cheapest)
        self._reasons = [reason.text for reason in diagnose(self._cheapest)]
        self._governs = governs(self._cheapest, searched=True)
        handed = zip(design_paths(len(front.cost)), front.designs, strict=True)
        solved = ((path, self._solved(design)) for path, design in handed)
        self._alerts = alerts_of_points(solved) if may_alert(self.case) else []

    @cached_property
    def front(self) -> "DataFrame":
        return self._table.frame()

    def plot(self) -> Any:
        """The front, as a Plotly figure."""
        return self._chart().figure()

    def summary(self) -> Summary:
        count, name = len(self._table), self._benefit_name
        facts = [
            Fact(label, self._money(row), f"{self._benefit(row)}; {self._table['design'][row]}")
            for label, row in self._landmarks.items()
        ]
        if self.feasible:
            thinned = "the most telling, from " * self._front.is_thinned
            facts.append(Fact("Points", f"{count:,}", f"{thinned}{self._effort}"))
        status = f"{counted(count, 'feasible design')} on the front"
        return Summary(
            self.case.name,
            f"Cost against {name}",
            self._effort.status(status if self.feasible else "No feasible design found"),
            self.feasible,
            facts or [Fact("Searched", str(self._effort))],
            reasons=self._reasons,
            warnings=[*self._alerts, *map(str, self.case.warnings), *self._effort.notes],
            alerts=self._alerts,
        )

    @property
    def _benefit_name(self) -> str:
        return "resilience" if self.against == "resilience" else "pressure margin"

    @property
    def _landmarks(self) -> dict[str, int]:
        last = len(self._table) - 1
        if self.knee is None:
            return {}
        top = "Most resilient" if self.against == "resilience" else "Widest margin"
        return {"Cheapest": 0, **({"Knee": self.knee} if self.knee else {})} | (
            {top: last} if last else {}
        )

    @cached_property
    def _table(self) -> Table:
        case, front = self.case, self._front
        margin = Column.measured("margin", front.margin, case.units, "pressure")
        benefit = Column("resilience", front.benefit.round(8).tolist(), decimals=4)
        if self.against == "pressure":
            benefit = Column.measured("pressure", front.benefit, case.units, "pressure")
        governing = [
            place(case, each) if each and (is_reached(each) if row else self._governs) else None
            for row, each in enumerate(front.governing)
        ]
        columns = [
            Column.of("cost", front.cost, case.currency),
            benefit,
            Column.of("design", design_paths(len(front.cost))),
            Column.of(
                "knee", ["yes" if row == self.knee else "" for row in range(len(front.cost))]
            ),
            *([margin] if self.against == "resilience" else []),
            Column.of("governing", governing),
            *equipment_column([equipment_choices(case, design) for design in front.designs]),
        ]
        return Table("front", columns)

    def _money(self, row: int) -> str:
        return money(self._front.cost[row], self.case.currency)

    def _benefit(self, row: int) -> str:
        column = self._table.columns[1]
        decimals = 4 if self.against == "resilience" else 2
        return f"{self._benefit_name} {column.values[row]:.{decimals}f} {column.unit}".strip()

    def _solved(self, design: Ints) -> SolvedDesign:
        return SolvedDesign.by(self._evaluator, design)

    def _inputs(self) -> tuple[Path, ...]:
        return self.case.files

    def _tables(self) -> list[Table]:
        return [self._table]

    def _other_files(self) -> dict[str, bytes]:
        tables, paths = DesignTables(self.case), self._table["design"]
        each = map(tables.files, paths, self.choices)
        return {path: data for files in each for path, data in files.items()}

    def _figures(self) -> dict[str, Any]:
        verdict, rows = self._cheapest.verdict, self._table.records()
        return {
            "command": "tradeoff",
            "against": self.against,
            "feasible": self.feasible,
            "cost": verdict.cost if self.feasible else None,
            "margin": self.case.units.from_si("pressure", verdict.margin),
            "governing": verdict.governing and record(self.case, verdict.governing),
            "governs": self._governs,
            "points": len(rows),
            "thinned": self._front.is_thinned,
            "knee": None
            if self.knee is None
            else {key: rows[self.knee][key] for key in ("cost", self.against, "design")},
            "proved_optimal": False,
            **self._effort.figures(),
            **case_figures(self.case),
            "reasons": self._reasons,
            "warnings": self.summary().warnings,
        }

    @cached_property
    def _mapped(self) -> list[int]:
        """The points that the report can show on its map."""
        front, most = self._front, most_views(self.case)
        if len(front.cost) <= most:
            return list(range(len(front.cost)))
        rows = spread(front.cost, front.benefit, np.linspace(0, 1, most - 1)).tolist()
        return sorted({*rows, *self._landmarks.values()})

    def _label(self, row: int) -> str:
        marks = [label.lower() for label, each in self._landmarks.items() if each == row]
        return f"{row + 1}: {self._money(row)}, {self._benefit(row)}" + "".join(
            f" ({mark})" for mark in marks
        )

    def _chart(self) -> Chart:
        cost, benefit, paths = self._table.columns[:3]

        def dots(name: str, rows: list[int], **marker: Any) -> dict[str, Any]:
            x, y = ([column.values[row] for row in rows] for column in (cost, benefit))
            hover = [f"{self._money(r)}\n{self._benefit(r)}\n{paths.values[r]}" for r in rows]
            views = [self._mapped.index(row) for row in rows]
            return points(name, x, y, hover=hover, **marker) | {"customdata": views}

        is_sample = len(self._mapped) < len(self._table)
        traces = [
            line("front", cost.values, benefit.values, GREY, shape="hv", width=1.5)
            | {"hoverinfo": "skip"},
            dots("designs to pick" if is_sample else "designs", self._mapped, size=6),
        ]
        if self.knee:
            traces.append(dots("knee", [self.knee], colour=VERMILION, size=13, symbol="diamond"))
        meaning = _MEANINGS[self.against] + _IN_A_PERIOD[self.against] * bool(self.case.period)
        return Chart(
            "What more money buys",
            cost.header,
            Column(self._benefit_name, [], benefit.unit).header,
            traces,
            f"{meaning} {_KNEE} Click a point to see its design on the map.",
            picks=True,
        )

    def _sections(self) -> list[Section]:
        closing = [
            self._effort.section(f"--against {self.against} --points {self._most}"),
            inputs_section(self.case, self.case.files),
        ]
        if self.knee is None:
            text = Paragraph("There is no front. The map shows the design that came nearest.")
            nearest = point_map([("least bad", self._cheapest)], "Design", "itself")
            return [Section("Network", [text, nearest]), *closing]
        shown = [(self._label(row), self._solved(self.choices[row])) for row in self._mapped]
        network = point_map(shown, "Design", "the cheapest", self._mapped.index(self.knee))
        return [
            Section("Front", [self._chart(), network]),
            Section("Points", [Rows(self._table, most=_MOST_ROWS)]),
            *closing,
        ]

"""The result of `sweep`: a row and a design file for each point."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optimizer.design.analysis.alerts import alerts_of_points
from optimizer.design.analysis.diagnosis import diagnose
from optimizer.design.analysis.governing import governs
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.output.base import BaseResult, case_figures
from optimizer.output.content.summary import Fact, Summary
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import counted, money, place
from optimizer.output.report import charts
from optimizer.output.report.inputs import first_page, inputs_section
from optimizer.output.report.parts import Chart, FirstPage, Paragraph, Part, Rows, Section
from optimizer.studies.common.design_files import DesignTables, design_paths, equipment_column
from optimizer.studies.common.effort import Effort
from optimizer.studies.common.point_map import most_views, point_map
from optimizer.studies.sweep.axis import axis_of
from optimizer.studies.sweep.grid import SweepPoint

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_REASONS, _MOST_ROWS_SHOWN = 5, 40
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "star")


class SweepResult(BaseResult):
    """`points` has a row for each point, `cases` its case, and `choices` its design as a row."""

    def __init__(
        self,
        points: Sequence[SweepPoint],
        solved: Mapping[int, SolvedDesign],
        effort: Effort,
        flags: str,
    ) -> None:
        self.cases = [point.case for point in points]
        self.choices = [solved[n].row if n in solved else None for n in range(len(points))]
        self.interrupted = effort.stop == "interrupted"
        self._points, self._solved, self._effort, self._flags = points, solved, effort, flags
        self._costs = {n: each.verdict.cost for n, each in solved.items() if each.verdict.feasible}
        self._reasons = {n: diagnose(each) for n, each in solved.items() if n not in self._costs}
        self._axes = [axis_of(key, points) for key in points[0].values]
        self.feasible = len(self._costs) == len(points)  # at every point
        self._alerts = alerts_of_points((str(points[n]), solved[n]) for n in sorted(solved))

    @cached_property
    def points(self) -> "DataFrame":
        return self._table.frame()

    def plot(self) -> Any:
        """The cost curve, as a Plotly figure."""
        return self._chart().figure()

    def summary(self) -> Summary:
        case, costs, count = self.cases[0], self._costs, len(self._points)
        ends = {"Lowest cost": min, "Highest cost": max} if costs else {}
        rows = {label: pick(costs, key=costs.__getitem__) for label, pick in ends.items()}
        facts = [Fact(label, self._money(n), f"at {self._points[n]}") for label, n in rows.items()]
        facts.append(Fact("Points", f"{count:,}", str(self._effort)))
        places: dict[str, list[str]] = {}
        for n, found in self._reasons.items():
            places.setdefault(found[0].text, []).append(str(self._points[n]))
        reasons = [
            f"At {first}" + f" (and {counted(len(rest), 'other point')})" * bool(rest) + f": {text}"
            for text, (first, *rest) in places.items()
        ]
        if len(reasons) > _MOST_REASONS:
            reasons[_MOST_REASONS:] = ["sweep.csv says what fails at the other points."]
        shown = self._table.take(range(min(count, _MOST_ROWS_SHOWN))).without("design")
        warnings = dict.fromkeys(str(warning) for each in self.cases for warning in each.warnings)
        return Summary(
            case.name,
            "Sweep of " + " and ".join(axis.name for axis in self._axes),
            self._effort.status(f"Feasible at {len(costs):,} of {counted(count, 'point')}"),
            self.feasible,
            facts,
            [shown],
            reasons,
            [*self._alerts, *warnings, *self._effort.notes],
            alerts=self._alerts,
        )

    def _money(self, point: int) -> str:
        is_priced = point in self._costs
        return money(self._costs[point], self.cases[0].currency) if is_priced else "not feasible"

    @cached_property
    def _table(self) -> Table:
        case, rows = self.cases[0], range(len(self._points))
        verdicts = [self._solved[n].verdict if n in self._solved else None for n in rows]
        governing = [
            place(self.cases[n], x.governing)
            if x and x.governing and governs(self._solved[n], searched=True)
            else None
            for n, x in enumerate(verdicts)
        ]
        margins = [verdict.margin if verdict else np.nan for verdict in verdicts]
        feasible = ["not searched" if not x else "yes" if x.feasible else "no" for x in verdicts]
        paths = design_paths(len(rows))
        columns = [
            Column.of("feasible", feasible),
            Column.of("cost", [self._costs.get(n) for n in rows], case.currency),
            Column.measured("margin", margins, case.units, "pressure"),
            Column.of("governing", governing),
            Column.of("design", [paths[n] if n in self._solved else None for n in rows]),
            *equipment_column(
                [self._solved[n].case.installed if n in self._solved else () for n in rows]
            ),
        ]
        return Table("sweep", [*self._axes, *columns])

    def _inputs(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(path for case in self.cases for path in case.files))

    def _tables(self) -> list[Table]:
        return [self._table]

    def _other_files(self) -> dict[str, bytes]:
        return {
            path: data
            for n, each in self._solved.items()
            for path, data in DesignTables(self.cases[n])
            .files(self._table["design"][n], each.row)
            .items()
        }

    def _figures(self) -> dict[str, Any]:
        points = [
            {
                "values": {axis.name: row[axis.name] for axis in self._axes},
                "feasible": n in self._costs if n in self._solved else None,
                "proved_infeasible": any(reason.proved for reason in self._reasons.get(n, ())),
                **{key: row[key] for key in ("cost", "margin", "governing", "design")},
                "input_hash": self.cases[n].digest,
            }
            for n, row in enumerate(self._table.records())
        ]
        return {
            "command": "sweep",
            "feasible": self.feasible,
            "cost": min(self._costs.values(), default=None),
            "vary": [axis.name for axis in self._axes],
            "points": points,
            **self._effort.figures(),
            **case_figures(self.cases[0]),
            "warnings": self.summary().warnings,
        }

    @cached_property
    def _mapped(self) -> list[int]:
        """The points that the report can show on one map."""

        def layout(point: int) -> object:
            network = self.cases[point].network
            return network.node_index, network.link_index

        first = min(self._solved)
        alike = [n for n in sorted(self._solved) if layout(n) == layout(first)]
        count = min(len(alike), most_views(self.cases[first]))
        return [alike[n] for n in np.linspace(0, len(alike) - 1, count).round().astype(int)]

    def _chart(self) -> Chart:
        """Along the first key, with a curve for each value of the others."""
        across, *others = self._axes
        curves: dict[str, list[int]] = {}
        for n in sorted(self._solved, key=lambda n: (0 if across.is_text else across.values[n], n)):
            name = ", ".join(
                f"{axis.name} = {self._points[n].values[axis.name]}" for axis in others
            )
            curves.setdefault(name or "least cost", []).append(n)

        def dots(name: str, rows: list[int], y: list[Any], **marker: Any) -> dict[str, Any]:
            hover = [f"{self._points[n]}\n{self._money(n)}" for n in rows]
            views = [self._mapped.index(n) if n in self._mapped else None for n in rows]
            x = [across.values[n] for n in rows]
            return charts.points(name, x, y, hover=hover, size=9, **marker) | {"customdata": views}

        traces = []
        for curve, (name, rows) in enumerate(curves.items()):
            colour, symbol = (
                charts.SERIES[curve % len(charts.SERIES)],
                _SYMBOLS[curve % len(_SYMBOLS)],
            )
            trace = dots(
                name, rows, [self._costs.get(n) for n in rows], colour=colour, symbol=symbol
            )
            traces.append(trace | {"mode": "markers" if across.is_text else "lines+markers"})
            if failed := [n for n in rows if n not in self._costs]:
                # They have no cost, so they stand above all that have.
                costs = list(self._costs.values()) or [0.0]
                height = max(costs) + (np.ptp(costs) or max(costs) or 1.0) * 0.1 * (curve + 1)
                crosses = dots(
                    "not feasible", failed, [height] * len(failed), colour=colour, symbol="x"
                )
                traces.append(crosses | {"showlegend": not others})
        caption = "Click a point to see its design on the map."
        if self._reasons:
            caption += " A cross marks a point with no feasible design: its height means nothing."
        layout = {"xaxis": {"type": "category" if across.is_text else "linear"}}
        cost = Column("cost", [], self.cases[0].currency).header
        return Chart("The least cost found", across.header, cost, traces, caption, layout, True)

    def _first_page(self) -> FirstPage:
        return first_page(self.cases[0])

    def _sections(self) -> list[Section]:
        shown = [(f"{self._points[n]}: {self._money(n)}", self._solved[n]) for n in self._mapped]
        inputs = inputs_section(self.cases[0], self._inputs())
        at_first: list[Part] = [Paragraph(f"As at the first point: {self._points[0]}.")]
        return [
            Section("Cost", [self._chart(), point_map(shown, "Point", "the first point")]),
            Section("Points", [Rows(self._table, most=len(self._table))]),
            self._effort.section(self._flags),
            Section(inputs.title, at_first + inputs.parts),
        ]

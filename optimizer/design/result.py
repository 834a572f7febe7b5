"""The result of `optimize` or `check`: one design, verified and analysed."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optimizer.case.equipment_file import beside
from optimizer.design.analysis.alerts import alerts
from optimizer.design.analysis.alternatives import alternatives
from optimizer.design.analysis.baselines import baselines
from optimizer.design.analysis.cautions import cautions
from optimizer.design.analysis.diagnosis import diagnose
from optimizer.design.analysis.governing import governs
from optimizer.design.analysis.margins.safety import Safety, safety
from optimizer.design.analysis.period.history import History, as_built, designed
from optimizer.design.analysis.period.trends import trend_notes
from optimizer.design.analysis.resilience import is_quick_to_rate, resilience_of
from optimizer.design.analysis.runs import Runs
from optimizer.design.analysis.sites import is_worth_listing, sites_of
from optimizer.design.analysis.size_steps import size_steps
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.design.analysis.waivers import waiver_notes, waiver_table
from optimizer.design.report.contents import design_sections
from optimizer.design.report.first_page import design_first_page
from optimizer.design.report.material import Material
from optimizer.design.report.proof import compliance_table, fire_table
from optimizer.design.report.safety import extra_margin_table
from optimizer.design.report.works import schedule_table
from optimizer.design.views import design_tables, period_files
from optimizer.design.views.allocation_tables import allocation_tables
from optimizer.design.views.equipment_tables import (
    alternative_table,
    equipment_facts,
    equipment_table,
    with_equipment,
)
from optimizer.design.views.geojson import geojson_bytes
from optimizer.design.views.inp_files import inp_files
from optimizer.design.views.summary import design_summary
from optimizer.design.views.works_table import with_sites, works_table
from optimizer.output.base import BaseResult, case_figures
from optimizer.output.content.notices import Rank, by_rank
from optimizer.output.content.summary import Summary
from optimizer.output.content.table import Table
from optimizer.output.content.wording import record
from optimizer.output.files.geopackage import geopackage_bytes
from optimizer.output.report.parts import FirstPage, Section

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_FAILURES_IN_JSON = 100


class Result(BaseResult):
    """One design, verified in every load. `optimize` and `check` return it.

    Figures and tables are in the case's units, which each table names in `attrs["units"]`.

    Attributes
    ----------
    case : Case
        The case that the design was held to.
    feasible : bool
        Whether every limit holds in every load.
    cost : float
        The whole cost, with energy where the case prices it. NaN if the network cannot be priced.
    margin : float
        The least slack to a pressure limit in any load, or to a tank's limit in a period. It is
        negative where one is broken.
    choices : numpy.ndarray
        The option taken for each decision, as `Evaluator.evaluate` takes them.
    proved_optimal : bool
        Whether no feasible design can cost less.
    interrupted : bool
        Whether Ctrl-C ended the search early.
    """

    def __init__(
        self,
        solved: SolvedDesign,
        *,
        runs: Runs | None = None,
        seconds: float = 0.0,
        design_file: Path | None = None,
        priced: bool = True,
        notes: Sequence[str] = (),
    ) -> None:
        case, verdict = solved.case, solved.verdict
        self.case = case.original
        self.feasible = bool(verdict.feasible)
        self.cost = float(verdict.cost) if priced else nan
        self.margin = float(case.units.from_si("pressure", verdict.margin))
        self.choices = solved.row  # the design as a row for `Evaluator.evaluate`
        self.proved_optimal = bool(runs and runs.best.proved_optimal and self.feasible)
        self.interrupted = bool(runs and runs.interrupted)
        self._solved, self._runs, self._design_file = solved, runs, design_file
        self._seconds = runs.seconds if runs else seconds
        self._alerts = alerts(solved, exported=True)
        self._notes = [*map(str, case.warnings), *notes, *cautions(solved)]
        self._notes += waiver_notes(solved) + trend_notes(solved, *self._histories)
        self._sites = sites_of(solved)
        self._lists_sites = is_worth_listing(case, self._sites)
        self._reasons = diagnose(solved)
        self._baselines = baselines(solved)
        self._steps = size_steps(solved)
        rivals = [design for each in runs.outcomes for design in each.rivals] if runs else []
        self._alternatives = alternatives(solved, rivals)
        self._governs = governs(solved, searched=runs is not None)

    @cached_property
    def resilience(self) -> float:
        """Prasad and Park's network resilience in the load where it is least, as in `tradeoff`.

        It is NaN if no load draws water, or if a load could not be solved.
        """
        return resilience_of(self._solved)

    @cached_property
    def design(self) -> "DataFrame":
        """Each designed pipe with its action, size and cost. `check` takes this table back."""
        frame, installed = self._table["design"].frame(), self._solved.case.installed
        if installed:
            frame.attrs["equipment"] = {each.decision.name: each.option.name for each in installed}
        return frame

    @cached_property
    def equipment(self) -> "DataFrame":
        """The option taken for each reservoir, tank, pump or valve under `equipment`."""
        return equipment_table(self._solved.case.installed, self.case.currency).frame()

    @cached_property
    def alternatives(self) -> "DataFrame":
        """Each option of the equipment, and the cost of the best design known to have it."""
        return alternative_table(self._solved, self._alternatives).frame()

    @cached_property
    def nodes(self) -> "DataFrame":
        """A row for each node: its head and pressure, and its worst over all loads."""
        return self._table["nodes"].frame()

    @cached_property
    def links(self) -> "DataFrame":
        """A row for each pipe, pump and valve: its flow, velocity and head loss."""
        return self._table["links"].frame()

    @cached_property
    def bill(self) -> "DataFrame":
        """The length and cost of each size that is to be bought."""
        return self._table["bill"].frame()

    @cached_property
    def works(self) -> "DataFrame":
        """A row for each site, or connected stretch of works: its pipes, length and cost."""
        return self._table["works"].frame()

    @cached_property
    def loads(self) -> "DataFrame":
        """The margin in each load, and the nodes that the load governs."""
        return self._table["loads"].frame()

    @cached_property
    def size_steps(self) -> "DataFrame":
        """What one size up or down on a pipe would cost, and what it would do to the margin."""
        return self._steps.table.frame()

    @cached_property
    def failures(self) -> "DataFrame":
        """Each limit that is broken, with its place and load. Empty if the design is feasible."""
        return self._table["failures"].frame()

    @cached_property
    def waivers(self) -> "DataFrame":
        """Each limit that `no_worse` eases: what is required, present, designed and allowed."""
        return (self._table.get("waivers") or waiver_table(self._solved)).frame()

    @cached_property
    def tanks(self) -> "DataFrame":
        """Each tank's lowest and highest level in the period, against its reserve and refill."""
        return period_files.tank_table(self._solved, *self._histories).frame()

    @cached_property
    def pumps(self) -> "DataFrame":
        """Each pump's running hours, starts and energy in the period. Empty without one."""
        return period_files.pump_table(self._solved, *self._histories).frame()

    @cached_property
    def period(self) -> "DataFrame":
        """A row for each step of the period: tank levels, pump flows and the least pressure."""
        return period_files.step_table(self._solved, self._histories[0]).frame()

    def plot(self) -> Any:
        """The map, as a Plotly figure: pipes by size, and nodes by their worst margin."""
        from optimizer.design.views.design_map import design_map

        return design_map(self._solved, self._governs, loads=[]).figure()

    def summary(self) -> Summary:
        summary = design_summary(
            self._solved,
            list(equipment_facts(self._solved, self._alternatives)),
            self.cost,
            self._runs,
            self._baselines,
            self._reasons,
            self._table["bill"],
            self._warnings,
            self._governs,
        )
        return replace(summary, alerts=by_rank(self._warnings, self._alerts).get(Rank.ALERT, []))

    @cached_property
    def _table(self) -> dict[str, Table]:
        solved = self._solved
        design = design_tables.design_table(solved)
        tables = [
            with_sites(design, self._sites) if self._lists_sites else design,
            with_equipment(design_tables.bill_table(solved), solved.case),
            works_table(solved.case, self._sites),
            design_tables.node_table(solved),
            design_tables.link_table(solved),
            design_tables.load_table(solved),
            design_tables.failure_table(solved),
            self._steps.table,
            *allocation_tables(solved.case),
        ]
        if solved.case.no_worse:
            tables.append(waiver_table(solved))
        if installed := solved.case.installed:
            tables.append(equipment_table(installed, self.case.currency))
            tables.append(alternative_table(solved, self._alternatives))
        return {table.name: table for table in tables}

    @cached_property
    def _schedules(self) -> list[Table]:
        """Apart from the other tables, since they take solves that a summary has no use for."""
        solved = self._solved
        return [
            schedule_table(solved, self._sites),
            compliance_table(solved),
            fire_table(solved),
            extra_margin_table(solved, self._safety),
            period_files.tank_table(solved, *self._histories),
            period_files.pump_table(solved, *self._histories),
            period_files.step_table(solved, self._histories[0]),
        ]

    @cached_property
    def _histories(self) -> tuple[History | None, History | None]:
        """Through the period: as designed, and as built."""
        run = designed(self._solved)
        return run, run and as_built(self._solved)

    @cached_property
    def _safety(self) -> Safety | None:
        return safety(self._solved)

    @cached_property
    def _exports(self) -> tuple[dict[str, bytes], list[str]]:
        """The .inp files, and what had to be changed to write them."""
        return inp_files(self._solved)

    @property
    def _warnings(self) -> list[str]:
        groups = by_rank([*self._alerts, *self._notes, *self._exports[1]], self._alerts)
        return [warning for group in groups.values() for warning in group]

    def _inputs(self) -> tuple[Path, ...]:
        if (design := self._design_file) is None:
            return self.case.files
        # This result writes equipment.csv anew, with the same options.
        equipment = beside(design) if self.case.equipment else None
        kept = [equipment] if equipment and equipment.name != "equipment.csv" else []
        return (*self.case.files, design, *kept)

    def _tables(self) -> list[Table]:
        optional = ("failures", "size_steps")
        tables = [
            table for name, table in self._table.items() if len(table) or name not in optional
        ]
        tables += [table for table in self._schedules if len(table)]
        return [x for x in tables if x.name != "works" or self._lists_sites or self.case.site_cost]

    def _other_files(self) -> dict[str, bytes]:
        tables = (self._table[name] for name in ("design", "nodes", "links"))
        geojson = geojson_bytes(self._solved, *tables)
        files = self._exports[0] | ({"design.geojson": geojson} if geojson else {})
        if self.case.crs:
            from optimizer.design.views.map_layers import map_layers

            layers = map_layers(self._solved, self._table, self._sites)
            files["design.gpkg"] = geopackage_bytes(layers, self.case.crs)
        return files

    def _figures(self) -> dict[str, Any]:
        case, solved, verdict = self._solved.case, self._solved, self._solved.verdict
        search = {"evaluations": len(case.loads), "seconds": self._seconds, "seed": None}
        return {
            "command": "optimize" if self._runs else "check",
            "feasible": self.feasible,
            "cost": self.cost,
            "pipe_cost": self.cost
            - verdict.energy_cost
            - verdict.site_cost
            - verdict.equipment_cost,
            "equipment_cost": verdict.equipment_cost,
            "site_cost": verdict.site_cost,
            "sites": len(self._sites),
            "energy_cost": verdict.energy_cost,
            "margin": self.margin,
            "resilience": self.resilience if is_quick_to_rate(solved) else None,
            "governing": verdict.governing and record(case, verdict.governing),
            "governs": self._governs,
            **period_files.period_figures(solved, self._histories[0]),
            "safety": self._safety and self._safety.figures(case),
            "total_demand": case.units.from_si("flow", solved.total_demand()),
            "proved_optimal": self.proved_optimal,
            "proved_infeasible": any(reason.proved for reason in self._reasons),
            **(self._runs.figures() if self._runs else search),
            **case_figures(case),
            "design_file": self._design_file and self._design_file.name,
            "baselines": {
                each.key: {
                    "description": each.description,
                    "cost": each.cost,
                    "feasible": each.feasible,
                    "loads": each.loads,
                    "margin": case.units.from_si("pressure", each.margin),
                }
                for each in self._baselines
            },
            "size_steps_note": self._steps.note,
            "failure_count": len(verdict.failures),
            "failures": [record(case, each) for each in verdict.failures[:_MOST_FAILURES_IN_JSON]],
            "reasons": [asdict(reason) for reason in self._reasons],
            "warnings": self._warnings,
        }

    @cached_property
    def _material(self) -> Material:
        return Material(
            self._solved,
            {table.name: table for table in (*self._table.values(), *self._schedules)},
            self._baselines,
            self._steps.note,
            self._runs,
            self._inputs(),
            self._governs,
            self._sites,
            self._safety,
            *self._histories,
        )

    def _sections(self) -> list[Section]:
        return design_sections(self._material)

    def _first_page(self) -> FirstPage:
        return design_first_page(self._material, self.summary(), self.cost)

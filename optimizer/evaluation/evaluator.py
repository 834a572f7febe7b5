"""The cost and the limits of many designs at once."""

from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.threads import WorkerPool
from hydraulics.model.loads import CLOSED, Snapshot
from hydraulics.model.network import Network
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.constants import LEEWAY
from hydraulics.solver.solver import LOOSE, Solver
from hydraulics.solver.state import State, solve_load
from optimizer.evaluation.audit import audit
from optimizer.evaluation.avoidable import limits_to_keep
from optimizer.evaluation.configurations import Configurations
from optimizer.evaluation.design_limits import DesignLimits
from optimizer.evaluation.joints import as_laid
from optimizer.evaluation.limit_table import LimitTable
from optimizer.evaluation.period.audit import governing_in_period
from optimizer.evaluation.period.judge import PeriodJudge
from optimizer.evaluation.period.record import record_run
from optimizer.evaluation.scoring import LoadScores, sum_over_loads
from optimizer.evaluation.site_count import SiteCounter
from optimizer.evaluation.superstructure import Superstructure
from optimizer.evaluation.tally import copy_and_tally, padded, tally
from optimizer.evaluation.verdict import Finding, Scores, Verdict, blank_scores
from optimizer.evaluation.worst import tightest
from optimizer.problem.case import Case
from optimizer.problem.scenarios.scenario import DESIGN_LOAD
from optimizer.problem.splits import is_split_row, row_fault

_PAIRS_AT_ONCE = 1 << 20
_VALUES_AT_ONCE = 1 << 19  # of genes or states: about what a core's cache holds


class Evaluator:
    """Scores designs: integer arrays with one column for each of `decisions`.

    `decisions` and `evaluate` are public. The rest serves pipesize itself, and may change.

    Parameters
    ----------
    case
        A case from `load_case`.
    threads
        How many threads to solve with. The default is one for each core.

    Attributes
    ----------
    decisions : tuple
        One for each column of a design. A design's value there indexes its `options`.
    """

    def __init__(self, case: Case, threads: int | None = None) -> None:
        self.configurations: Configurations[Evaluator] | None = None
        if case.equipment:  # it only deals the designs to an evaluator for each configuration
            self.configurations = Configurations(case, partial(Evaluator, threads=threads))
            self._list_options(case, WorkerPool(threads, dict))
            self.period: PeriodJudge | None = None
            return
        superstructure = Superstructure(case)
        self._set_up(superstructure, superstructure.solver(threads))

    def in_loads(self, case: Case) -> "Evaluator":
        """For a case that differs only in its loads and limits. It shares this one's analysis."""
        other, superstructure = copy(self), Superstructure(case)
        other._set_up(superstructure, self.solver.in_loads(superstructure.loads))
        return other

    def perturbed(self, case: Case, roughness: float = 1.0) -> "Evaluator":
        """For this case with other demands or tighter limits in its loads, and roughness × this.

        It is quick to make, since it keeps the static analysis and the implied bounds.
        """
        other, superstructure = copy(self), self.superstructure.in_loads(case)
        solver = self.solver.with_roughness(roughness) if roughness != 1 else self.solver
        other.case, other.superstructure = case, superstructure
        other.solver = solver.in_loads(superstructure.loads)
        other._hold_to(LimitTable(superstructure, other.solver, self.limit_table.implied))
        other._as_stated = None
        return other

    @property
    def links(self) -> int:
        """About how many a solve has, twins included."""
        return len((self.case if self.configurations else self.superstructure).network.links)

    def configured(self, design: ArrayLike) -> tuple["Evaluator", Ints]:
        """The evaluator that has the design's equipment built in, and the design for that."""
        return (
            self.configurations.of(np.asarray(design))
            if self.configurations
            else (self, np.asarray(design))
        )

    def _list_options(self, case: Case, workers: WorkerPool[Any]) -> None:
        self.case, self.decisions, self.workers = case, case.decisions, workers
        self.option_counts = np.array([len(d.options) for d in self.decisions], dtype=int)
        self.costs = padded([decision.costs(case.network) for decision in self.decisions])

    def _set_up(self, superstructure: Superstructure, solver: Solver) -> None:
        self.superstructure, self.solver = superstructure, solver
        self._list_options(case := superstructure.case, solver.workers)
        table = limits_to_keep(superstructure, solver)
        self.design_limits = DesignLimits(superstructure)
        self.energy_load = DESIGN_LOAD if any(case.lift_cost) else None
        if case.period and case.period.present_value:
            self.energy_load = case.period.load
        self._hold_to(table)
        self._as_stated: Evaluator | None = None  # whose margin leaves out any implied bounds
        if (implied := self.limit_table.implied).held:
            other = copy(self)
            other.solver = solver.in_loads(superstructure.loads)
            table = LimitTable(superstructure, other.solver, implied)
            table.count_margin_as_stated()
            other._hold_to(table)
            self._as_stated = other

    def _hold_to(self, table: LimitTable) -> None:
        self.limit_table, period = table, self.case.period
        self._price_lifts()
        self.period = PeriodJudge(table, period) if period else None

    def evaluate(self, designs: ArrayLike) -> Scores:
        """Each row's cost, margin and feasibility over all loads.

        They are solved to a search's accuracy, so confirm the design that you keep with `check`.

        Parameters
        ----------
        designs
            Integers, with a row for each design and a column for each decision.

        Returns
        -------
        Scores
            Arrays of `cost`, `margin` in metres, and `feasible`, with a value for each design.

        Raises
        ------
        ValueError
            If the shape is wrong, or if a value picks no option.
        """
        given = np.asarray(designs)
        if given.ndim == 2 and len(given) and is_split_row(self.case, given[0]):
            scores = (vars(self._evaluate_split(row)).values() for row in given)
            return Scores(*map(np.concatenate, zip(*scores, strict=True)))
        return self._report(*self._admit(given))[0]

    def _evaluate_split(self, row: Ints) -> Scores:
        if fault := row_fault(self.case, row):
            raise ValueError(fault)
        evaluator, design = self.as_laid(row)
        return evaluator.evaluate(design[None])

    def as_laid(self, row: Ints) -> tuple["Evaluator", Ints]:
        """For a row that may split pipes: an evaluator with its joints, and the design for that."""
        if self.configurations:
            evaluator, pipes = self.configurations.of(row)
            return evaluator.as_laid(pipes)
        case, design = as_laid(self.case, row)
        return self if case is self.case else Evaluator(case, self.solver.workers.threads), design

    def score(
        self, genes: Ints, cost: Floats | None = None, loads: Ints | None = None
    ) -> tuple[Scores, Ints]:
        """Scores for genes that are trusted, and the load that is worst for each design.

        `loads` picks some loads. The one that sets the cost of energy is always among them.
        The margin here counts the implied bounds too.
        """
        count = len(genes)
        cost = self.price(genes) if cost is None else cost
        loads = np.arange(len(self.case.loads)) if loads is None else np.asarray(loads)
        if self.energy_load is not None:
            loads = np.union1d(loads, [self.energy_load])
        at_once = max(_PAIRS_AT_ONCE // max(count, 1), 1)
        margin, violation, energy_cost, worst_load = sum_over_loads(
            partial(self.solve, genes),
            loads,
            at_once,
            self.design_limits.violation(genes),
            self.energy_load,
        )
        if self.case.taper:
            for rows in self._slices(count):
                flow = self.solver.solve(genes[rows], np.zeros(1, int)).flow
                violation[rows] += self.design_limits.taper_violation(genes[rows], flow)
        if not (self.limit_table.has_pressure_limit or self.period):
            margin[margin > 0] = np.inf
        return Scores(cost + energy_cost, margin, violation == 0, violation), worst_load

    def solve(self, genes: Ints, loads: Ints) -> LoadScores:
        if self.period is None or (is_steady := loads != self.period.load).all():
            return self._solve_steady(genes, loads)
        scores = LoadScores(*np.empty((3, len(loads), len(genes))))
        steady, run = self._solve_steady(genes, loads[is_steady]), self.period.score(genes)
        for column, in_steady, in_run in zip(scores, steady, run, strict=True):
            column[is_steady], column[~is_steady] = in_steady, in_run
        return scores

    def _solve_steady(self, genes: Ints, loads: Ints) -> LoadScores:
        answers = self.solver.solve(genes, loads, tolerance=LOOSE, states=False, decisive=True)
        columns = answers.margin, answers.violation, answers.weighted_head
        return LoadScores(*(column.reshape(len(loads), len(genes)) for column in columns))

    def _report(self, genes: Ints, cost: Floats, loads: Ints | None = None) -> tuple[Scores, Ints]:
        """As `score`, but implied bounds are not in the margin."""
        if self.configurations:
            scores, worst_load = blank_scores(len(genes)), np.zeros(len(genes), int)
            for evaluator, rows, pipes in self.configurations.batches(genes):
                some, worst_load[rows] = evaluator._report(pipes, evaluator.price(pipes), loads)
                scores.put(rows, some)
            return scores, worst_load
        return (self._as_stated or self).score(genes, cost, loads)

    def warm_up(self) -> None:
        """Compile or load the kernels now, so that no clock counts it."""
        genes, cost = self._admit(np.tile(self.option_counts - 1, (WIDTH, 1)))
        self.score(genes, cost, np.zeros(1, int))
        self.solver.solve(genes, np.zeros(1, int))
        if self.period:
            self.period.warm_up(genes)

    def price(self, genes: Ints) -> Floats:
        """The cost of building, with sites and equipment, without that of energy."""
        return self._with_fixed_costs(tally(self.costs, genes), genes)

    def _with_fixed_costs(self, cost: Floats, genes: Ints) -> Floats:
        if self.case.installed:
            cost += self.case.equipment_cost
        if not self.case.site_cost:
            return cost
        return cost + self.site_costs(genes[:, : len(self.case.pipe_decisions)])

    def site_costs(self, genes: Ints) -> Floats:
        return self.case.site_cost * self.sites.count(genes).astype(float)

    @cached_property
    def sites(self) -> SiteCounter:
        return SiteCounter(self.case)

    def score_with_findings(
        self,
        designs: ArrayLike,
        loads: Ints | None = None,
        trace: bool = True,
        only_failing: bool = False,
    ) -> tuple[Scores, list[Finding | None]]:
        """Scores, and the limit that each design breaks most or comes nearest to.

        Where that is in a period it takes a run of its own, and without `trace` it is None.
        A finding costs several scores, so with `only_failing` a feasible design has none.
        """
        genes, cost = self._admit(designs)
        if self.configurations:
            scores, found = blank_scores(len(genes)), np.empty(len(genes), object)
            for evaluator, rows, pipes in self.configurations.batches(genes):
                some, found[rows] = evaluator.score_with_findings(pipes, loads, trace, only_failing)
                scores.put(rows, some)
            return scores, found.tolist()
        scores, worst_load = self._report(genes, cost, loads)
        wanted = np.flatnonzero(~(scores.feasible & only_failing))
        found = np.full(len(genes), None)
        for rows in (wanted[some] for some in self._slices(len(wanted))):
            found[rows] = tightest(self.limit_table, genes[rows], worst_load[rows])
        findings: list[Finding | None] = found.tolist()
        if self.period:
            for row in wanted[worst_load[wanted] == self.period.load]:
                findings[row] = governing_in_period(self.period, genes[row]) if trace else None
        for row in np.flatnonzero(~scores.feasible):
            if (finding := findings[row]) is None or finding.slack >= -LEEWAY:
                taper = self.case.taper
                flow = self.solver.solve(genes[[row]], np.zeros(int(taper), int)).flow.ravel()
                findings[row] = next(self.design_limits.failures(genes[row], flow), finding)
        return scores, findings

    def verify(self, design: ArrayLike) -> Verdict:
        genes, cost = self._admit(np.asarray(design)[None])
        if self.configurations:
            evaluator, pipes = self.configurations.of(genes[0])
            return replace(evaluator.verify(pipes), design=genes[0].astype(int))
        site_cost = float(self.site_costs(genes)[0]) if self.case.site_cost else 0.0
        verdict = audit(self.limit_table, self.design_limits, self.period, genes[0], float(cost[0]))
        equipment = self.case.equipment_cost
        pipe_cost = verdict.pipe_cost - site_cost - equipment
        return replace(verdict, pipe_cost=pipe_cost, site_cost=site_cost, equipment_cost=equipment)

    def build(self, design: ArrayLike) -> Network:
        """The case's pipes, the omitted ones closed, and then the laid twins."""
        evaluator, pipes = self.configured(design)
        return evaluator.superstructure.build(pipes)

    def snapshot(self, design: ArrayLike, load: int) -> Snapshot:
        """For the network that `build` gives. A period stands for itself by its worst step."""
        if self.configurations:
            evaluator, pipes = self.configured(design)
            return evaluator.snapshot(pipes, load)
        genes, state = np.asarray(design), self.case.loads[load]
        if self.period and load == self.period.load:
            step = record_run(self.period, genes).worst_step
            state = self.superstructure.without_twins(step) if step else state
        return self.superstructure.snapshot(genes, state)

    def state(self, design: ArrayLike, load: int) -> State:
        return solve_load(self.build(design), self.snapshot(design, load))

    def _admit(self, designs: ArrayLike) -> tuple[Ints, Floats]:
        """Designs from outside as genes, with their prices. Raises ValueError on a bad value."""
        given = np.asarray(designs)
        if given.ndim != 2 or given.shape[1] != len(self.decisions):
            raise ValueError(
                f"designs has shape {given.shape}. "
                f"Give one row per design, with {len(self.decisions)} columns."
            )
        if given.size and given.dtype.kind not in "iu":
            raise ValueError(f"designs holds {given.dtype}. Give integers: each picks an option.")
        genes, cost = np.empty(given.shape, np.uint8), np.empty(len(given))

        def admit(_: Any, rows: slice) -> None:
            copy_and_tally(self.costs, given[rows], genes[rows], cost[rows])
            if not np.isnan(cost[rows]).any():
                cost[rows] = self._with_fixed_costs(cost[rows], genes[rows])

        self.workers.map(admit, self._slices(len(given), 2 * len(self.decisions)))
        if np.isnan(cost).any():
            row, column = np.argwhere((given < 0) | (given >= self.option_counts))[0]
            raise ValueError(
                f"designs[{row}, {column}] is {given[row, column]}. The options for "
                f"{self.decisions[column].name} are 0 to {self.option_counts[column] - 1}."
            )
        return genes, cost

    def _slices(self, count: int, width: int | None = None) -> list[slice]:
        at_once = max(_VALUES_AT_ONCE // (width or len(self.superstructure.network.links)), 64)
        return [slice(first, first + at_once) for first in range(0, count, at_once)]

    def _price_lifts(self) -> None:
        network, first_load = self.superstructure.network, self.superstructure.loads.snapshots[0]
        pumps = len(network.pipes) + np.arange(len(self.case.lift_cost))
        prices = np.array(self.case.lift_cost) * (first_load.status[pumps] != CLOSED)
        bounds = self.solver.system.bounds
        bounds.weighted_node = self.solver.graph.place[network.ends[pumps]].ravel()
        bounds.head_weight = np.outer(prices, [-1, 1]).ravel()

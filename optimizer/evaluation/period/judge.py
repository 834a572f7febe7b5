"""Scores designs over the period, and confirms that a pass does not hang on a knife edge."""

from functools import cached_property

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.simulator import LASTED, QUICK, PeriodAnswers, Simulator
from hydraulics.solver.solver import LOOSE
from optimizer.evaluation.limit_table import LimitTable
from optimizer.evaluation.scoring import LoadScores
from optimizer.problem.scenarios.period import NUDGE, ExtendedPeriod

# Factors on demand. A block of lanes runs all these as fast as it runs the first alone.
NUDGES = 1 + NUDGE * np.concatenate([[0, 1, -1], np.linspace(-0.9, 0.95, WIDTH - 3)])
# By how many metres a nudged run may miss a limit. A verdict only has to tell a jump from the few
# centimetres that 0.1% of demand costs anyway. A search holds its own designs to much less.
IN_A_VERDICT, IN_A_SEARCH = 0.2, 0.01
CLOSE = 0.03  # m: a quick run that ends this near a limit may be on the wrong side of it
EXACT = 1e-5  # m: the tolerance of a run that has the last word


def nudged(genes: Ints, allowance: float, factors: Floats = NUDGES) -> tuple[Ints, Floats, Floats]:
    """A simulator's first arguments, to run each design with each factor in turn."""
    every = np.tile(factors, len(genes))
    return genes.repeat(len(factors), axis=0), every, (every != 1) * allowance


class PeriodJudge:
    def __init__(self, table: LimitTable, period: ExtendedPeriod) -> None:
        self.table, self.period, self.load = table, period, period.load
        self.simulator = Simulator(
            table.solver, period.period, period.load, period.reserve, period.refill
        )
        timetable = self.simulator.timetable
        self.regular_steps = timetable.duration // timetable.hydraulic_step + 1

    def score(self, genes: Ints, alone: bool = False) -> LoadScores:
        """[design] With the demands as they are given."""
        answers = self.simulator.run(genes, tolerance=LOOSE, alone=alone)
        is_close = (answers.nearest < CLOSE) & (answers.violation < CLOSE)
        is_close |= (abs(answers.nearest) < CLOSE) & (answers.ending == LASTED)  # errors may add up
        if len(rows := np.flatnonzero(is_close)):
            answers.put(rows, self.simulator.run(genes[rows], tolerance=EXACT, alone=alone))
        return LoadScores(answers.margin, answers.violation, self.present_cost(answers))

    def confirm(self, design: Ints) -> tuple[float, float]:
        """The violation in the worst of the nudged runs, and the cost of energy."""
        given = nudged(design[None], IN_A_SEARCH)
        answers = self.simulator.run(*given, tolerance=EXACT, alone=True)
        return float(answers.violation.max()), float(self.present_cost(answers)[0])

    def score_nudged(self, genes: Ints, alone: bool = False) -> LoadScores:
        """[design] As `score`, with the violations of the greatest nudge either way too."""
        given = nudged(genes, IN_A_SEARCH, NUDGES[:3])
        answers = self.simulator.run(*given, tolerance=EXACT, alone=alone)
        violation = answers.violation.reshape(-1, 3).max(axis=1)
        return LoadScores(answers.margin[::3], violation, self.present_cost(answers)[::3])

    def pressure_margin(self, genes: Ints, tolerance: float, alone: bool = False) -> Floats:
        """[design] Without the tanks' slack, which a control often fixes whatever the sizes."""
        return self._blind_to_tanks.run(genes, tolerance=tolerance, alone=alone).margin

    @cached_property
    def _blind_to_tanks(self) -> Simulator:
        return Simulator(self.table.solver, self.period.period, self.load)

    def warm_up(self, genes: Ints) -> None:
        for tolerance in (QUICK, EXACT):
            self.simulator.run(genes[:1], tolerance=tolerance, stop_above=-1.0)

    def present_cost(self, answers: PeriodAnswers) -> Floats:
        return np.nan_to_num(answers.energy_cost * self.period.present_value, posinf=0.0)

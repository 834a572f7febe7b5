"""What evaluation returns: scores for a batch, and the full verdict on one design. All in SI."""

from dataclasses import dataclass

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.model.loads import Snapshot
from hydraulics.solver.simulator import PeriodAnswers
from optimizer.problem.limits import KINDS
from optimizer.problem.limits.kind import LimitKind


@dataclass(frozen=True)
class Scores:
    """One value per design, over all loads."""

    cost: Floats
    margin: Floats  # the least slack to a stated pressure limit, in m; -inf if unconverged
    feasible: Bools
    violation: Floats  # how far limits are broken, in about metres; 0 exactly when feasible

    def put(self, rows: Ints, some: "Scores") -> None:
        for name, values in vars(some).items():
            getattr(self, name)[rows] = values


def blank_scores(count: int) -> Scores:
    return Scores(np.empty(count), np.empty(count), np.empty(count, bool), np.empty(count))


@dataclass(frozen=True)
class Finding:
    """How one limit stands at one node or pipe, in the load that is worst for it."""

    limit: str  # the name of its kind
    id: str  # of the junction or pipe; empty for max_sizes and convergence
    load: int | None  # None where the limit belongs to no load
    value: float  # the pressure, velocity, gradient, bore or count
    bound: float
    slack: float  # negative when broken
    hour: float | None = None  # from the start, in an extended period
    demand_factor: float = 1.0  # on the period's demands, if only a nudge to them breaks it

    @property
    def kind(self) -> LimitKind:
        return KINDS[self.limit]


@dataclass(frozen=True)
class Worst:
    """For each junction or pipe, the load that comes nearest to one kind of limit.

    Where no load has that limit, the slack is infinite and the value is the most extreme one.
    """

    value: Floats
    slack: Floats
    load: Ints
    hour: Floats  # NaN in a steady load


@dataclass(frozen=True)
class PeriodRecord:
    """A run that could not go on has only the steps before that."""

    hour: Floats  # [step] from the start
    tank_head: Floats  # [step, tank]
    pump_flow: Floats  # [step, pump]
    pump_power: Floats  # [step, pump] drawn from the wire
    pump_price: Floats  # [step, pump] of a joule
    least_pressure: Floats  # [step] of the junctions with a demand
    least_junction: Ints  # [step]
    slack: Floats  # [step] to the tightest limit on a junction or a pipe, in metres
    switches: Ints  # [link] how often it opened, closed or took another setting
    worst_step: Snapshot | None  # the step with the least slack, over the superstructure's links
    answers: PeriodAnswers  # of this run, and then of the nudged ones

    @property
    def worst_hour(self) -> float:
        return float(self.hour[self.slack.argmin()]) if len(self.hour) else 0.0

    def step_at(self, hour: float) -> int:
        """The step that is in force then."""
        return max(int(np.searchsorted(self.hour, hour + 1e-6)) - 1, 0)


@dataclass(frozen=True)
class Verdict:
    """One design, solved tightly in every load.

    Pipe arrays follow the network as built: the case's pipes, then the laid twins.
    """

    design: Ints
    pipe_cost: float
    energy_cost: float
    feasible: bool
    margin: float  # infinite if the case has no pressure limit
    governing: Finding | None  # the worst failure, else the tightest limit; None with no limits
    failures: tuple[Finding, ...]  # worst first
    worst: dict[str, Worst]  # for each kind of limit in a load: [junction or pipe as built]
    static_pressure: Floats  # [junction]
    load_margin: Floats  # [load] the least slack to a pressure limit
    load_violation: Floats  # [load] 0 where the load keeps every limit
    tolerated: tuple[Finding, ...] = ()  # what physics forbids, where that fails no design
    period: PeriodRecord | None = None
    site_cost: float = 0.0  # of all its sites
    equipment_cost: float = 0.0

    @property
    def min_pressure(self) -> Worst:
        return self.worst["min_pressure"]

    @property
    def max_pressure(self) -> Worst:
        return self.worst["max_pressure"]

    @property
    def cost(self) -> float:
        return self.pipe_cost + self.site_cost + self.equipment_cost + self.energy_cost

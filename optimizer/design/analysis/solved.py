"""One design with its verdict, and what the tables, analyses and report all ask of it."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.model.loads import CLOSED, Snapshot
from hydraulics.model.network import Network, Pipe
from hydraulics.model.reach import VACUUM
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.simulator import Steps
from hydraulics.solver.starvation import Starvation, starvation
from hydraulics.solver.state import State, final_status
from optimizer.design.analysis.shown_steps import mapped_steps, worst_step
from optimizer.evaluation.evaluator import Evaluator
from optimizer.evaluation.joints import as_laid, as_row
from optimizer.evaluation.period.replay import Replay, replay
from optimizer.evaluation.verdict import Verdict
from optimizer.output.content.wording import at_hour
from optimizer.problem.case import Case, Joint
from optimizer.problem.configurations import as_configured, combined
from optimizer.problem.decisions import Option
from optimizer.problem.limits import KINDS

_OF_NODES = ("head", "demand")


@dataclass(frozen=True)
class Choice:
    """What the design does with one pipe."""

    pipe: Pipe  # as it stood
    option: Option
    link: int  # in the built network: the pipe itself, or its twin
    joint: Joint | None = None  # if `pipe` is one piece of a split pipe

    @property
    def name(self) -> str:
        """The id that the case gives the pipe, or the whole of which this is a piece."""
        return self.joint.pipe if self.joint else self.pipe.id

    @property
    def cost(self) -> float:
        return self.option.cost * self.pipe.length


@dataclass(frozen=True)
class SolvedDesign:
    """Wherever one state is asked of a period, it gives that of `step`."""

    case: Case
    evaluator: Evaluator
    verdict: Verdict
    _states: dict[int, State] = field(default_factory=dict, repr=False)
    _starved: dict[int, Starvation | None] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, case: Case, design: Ints, threads: int | None = None) -> "SolvedDesign":
        """The case that this holds has the design's equipment built in, and its joints."""
        case, design = as_laid(*as_configured(case, design))
        evaluator = Evaluator(case, threads=threads)
        return cls(case, evaluator, evaluator.verify(design))

    @classmethod
    def by(cls, evaluator: Evaluator, design: Ints) -> "SolvedDesign":
        """As `of`, for one of many designs of the evaluator's case."""
        evaluator, design = evaluator.as_laid(design)
        return cls(evaluator.case, evaluator, evaluator.verify(design))

    @property
    def row(self) -> Ints:
        """The design as `of` takes it."""
        row, case = as_row(self.case, self.verdict.design), self.case.unconfigured
        return combined(case, [each.value for each in self.case.installed], row) if case else row

    @cached_property
    def network(self) -> Network:
        """As built: the case's pipes, then the laid twins, then pumps and valves."""
        if not self.case.decisions:
            return self.case.network
        return self.evaluator.build(self.verdict.design)

    @cached_property
    def choices(self) -> list[Choice]:
        """One for each decision pipe, in the network's order. A split one has two, wider first."""
        options = {
            pipe: decision.options[value]
            for decision, value in zip(self.case.pipe_decisions, self.verdict.design, strict=True)
            for pipe in decision.pipes
        }
        pipes = self.case.network.pipes
        twins = iter(range(len(pipes), len(self.network.pipes)))
        found = {
            pipe.id: [Choice(pipe, option, next(twins) if option.action == "parallel" else index)]
            for index, pipe in enumerate(pipes)
            if (option := options.get(pipe.id))
        }
        for joint in self.case.joints:
            pieces = [replace(x, joint=joint) for x in found[joint.pipe] + found.pop(joint.piece)]
            found[joint.pipe] = pieces[::-1] if joint.is_backward else pieces
        return [choice for choices in found.values() for choice in choices]

    @cached_property
    def may_be_kept(self) -> set[str]:
        """The decision pipes that are in the ground. Any other's size may only hold a place."""
        decisions = self.case.pipe_decisions
        kept = (x for x in decisions if any(option.action == "keep" for option in x.options[:2]))
        return {pipe for decision in kept for pipe in decision.pipes}

    def is_period(self, load: int) -> bool:
        return self.evaluator.period is not None and load == self.evaluator.period.load

    @cached_property
    def step(self) -> int:
        """The period's worst, unless this comes from `at_step`."""
        return worst_step(self.verdict)

    @cached_property
    def mapped_steps(self) -> list[int]:
        assert self.verdict.period is not None
        items = len(self.network.nodes) + len(self.network.links)
        return mapped_steps(self.verdict.period, self.step, items)

    @cached_property
    def replay(self) -> Replay:
        """It also keeps the last step, and that of the junction nearest to its minimum."""
        record, low = self.verdict.period, self.verdict.min_pressure
        assert record is not None and self.evaluator.period is not None
        hours = np.nan_to_num(low.hour[np.lexsort((low.value, low.slack))[:1]])
        wanted = [*self.mapped_steps, *map(record.step_at, hours), len(record.hour) - 1]
        return replay(self.evaluator.period, self.verdict.design, wanted)

    def at_step(self, step: int) -> "SolvedDesign":
        """With the period shown at another of the steps that `replay` keeps."""
        shared = {"replay": self.replay, "network": self.network, "choices": self.choices}
        other = copy(self)
        vars(other).update(shared, step=step, _states={}, _starved={})
        return other

    def hour(self, load: int = 0) -> float | None:
        """Of the state that this gives for the load. None if that is steady."""
        record = self.verdict.period
        has_hour = record is not None and self.is_period(load) and len(record.hour)
        return float(record.hour[self.step]) if record and has_hour else None

    def in_load(self, load: int) -> str:
        """Such as: load "extended_period" at hour 31.5."""
        return f'load "{self.case.load_name(load)}"{at_hour(self.hour(load))}'

    def _kept_step(self, load: int) -> Steps | None:
        return self.replay.kept.get(self.step) if self.is_period(load) else None

    def snapshot(self, load: int = 0) -> Snapshot:
        """For `network`."""
        superstructure, judge = self.evaluator.superstructure, self.evaluator.period
        if judge and (step := self._kept_step(load)):
            given = superstructure.without_twins(judge.simulator.snapshot(step, 0))
        elif self.case.period and self.is_period(load):  # its very first step has no solution
            given = snapshot(self.case.period.period.applied_to(self.case.network))
        else:
            given = self.case.loads[load]
        return superstructure.snapshot(self.verdict.design, given)

    def state(self, load: int = 0) -> State:
        if load not in self._states:
            self._states[load] = self._solve(load)
        return self._states[load]

    def _solve(self, load: int) -> State:
        """With the solver that gave the verdict, whose network also has the twins not laid."""
        solver, superstructure, design = (
            self.evaluator.solver,
            self.evaluator.superstructure,
            self.verdict.design,
        )
        steady = solver.solve(design[None].astype(np.uint8), np.array([load]))
        answers, given = self._kept_step(load) or steady, superstructure.loads[load].status
        if isinstance(answers, Steps) and self.evaluator.period:
            given = self.evaluator.period.simulator.snapshot(answers, 0).status
        devices = np.arange(len(superstructure.network.pipes), len(superstructure.network.links))
        built = np.concatenate([superstructure.built_pipes(design), devices])
        status = final_status(solver, given, answers.mode[0])[built]
        status[[each.link for each in self.choices if each.option.action == "omit"]] = CLOSED
        converged = answers is not steady if self.is_period(load) else bool(steady.converged[0])
        return State(self.network, converged, answers.head[0], answers.flow[0, built], status)

    def starvation(self, load: int = 0) -> Starvation | None:
        if load not in self._starved:
            state, given = self.state(load), self.snapshot(load)
            found = starvation(self.network, given, state.status, state.flow)
            self._starved[load] = found if state.converged else None
        return self._starved[load]

    def solution(self, quantity: str, load: int = 0) -> Floats:
        """One array of a load's state, blank where it is unsolved or cut off from the sources."""
        state = self.state(load)
        values = np.where(state.converged, getattr(state, quantity), np.nan)
        if starved := self.starvation(load):
            dry = np.pad(starved.behind, (0, len(self.network.sources)))
            values[dry if quantity in _OF_NODES else dry[self.network.ends].any(axis=1)] = np.nan
        return values

    def pressure(self, load: int = 0) -> Floats:
        """[junction]"""
        elevation = self.network.elevation
        return self.solution("head", load)[: len(elevation)] - elevation

    def margin(self, load: int) -> Floats:
        """[junction] the slack to the nearer pressure limit."""
        limits = self.case.limits_in(load)
        pressure = self.pressure(load)
        return np.minimum(pressure - limits.min_pressure, limits.max_pressure - pressure)

    def total_demand(self, load: int = 0) -> float:
        """What the load asks for. An inflow is no demand."""
        given = self.snapshot(load) if self.is_period(load) else self.case.loads[load]
        return float(given.demand.clip(min=0).sum())

    @property
    def governing_load(self) -> int:
        finding = self.verdict.governing
        if finding is not None and finding.load is not None:
            return finding.load
        return int(self.tightest_loads[0])

    @cached_property
    def tightest_loads(self) -> Ints:
        """Every load, from the most broken to the most at ease."""
        return np.lexsort((self.verdict.load_margin, -self.verdict.load_violation))

    @cached_property
    def held_by_maximum(self) -> Bools:
        """[junction] whether it comes nearer to its maximum pressure than to its minimum."""
        return self.verdict.max_pressure.slack < self.verdict.min_pressure.slack

    def worst(self, what: str) -> Floats:
        """[junction] the value, slack, load or hour of whichever pressure limit is nearer.

        Where no water arrives, the value and the slack are blank.
        """
        high, low = self.verdict.max_pressure, self.verdict.min_pressure
        values = np.where(self.held_by_maximum, getattr(high, what), getattr(low, what))
        return values if what in ("load", "hour") else np.where(low.value < VACUUM, np.nan, values)

    def key_loads(self, most: int) -> list[int]:
        """The governing load, the first, a period, those nearest a pipe's limit, then the rest."""
        loads = [self.governing_load, 0, *(self.case.period.loads if self.case.period else ())]
        for name, worst in self.verdict.worst.items():
            if KINDS[name].element == "pipe" and np.isfinite(worst.slack).any():
                loads.append(int(worst.load[worst.slack.argmin()]))
        loads += range(min(len(self.case.load_names), most // 2))
        return list(dict.fromkeys([*loads, *self.tightest_loads[:most].tolist()]))[:most]


def each_taken(design: Ints, steps: ArrayLike) -> Ints:
    """[step, decision] The design with one step taken in each row: a decision and its option."""
    genes, options = np.reshape(steps, (-1, 2)).astype(int).T
    designs = np.tile(design, (len(genes), 1))
    designs[np.arange(len(genes)), genes] = options
    return designs


def size_label(case: Case, option: Option) -> str:
    """The catalogue's name for what is laid, or else the action."""
    if option.size is None:
        return option.action
    bore = case.units.from_si("diameter", option.size.bore)
    return option.size.name or f"{bore:g} {case.units.diameter}"

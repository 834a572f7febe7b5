"""What a design builds: each pipe that might exist, and what each option makes of it."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from math import isnan

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.inp import twin_id
from hydraulics.model.loads import CLOSED, OPEN, Loads, Snapshot
from hydraulics.model.network import Network, Pipe
from hydraulics.solver.solver import PipeVariants, Solver, Variant
from optimizer.problem.case import Case
from optimizer.problem.decisions import Option

_Variants = tuple[list[Variant], list[Variant], Variant]


def _as_laid(pipe: Pipe, option: Option) -> Variant:
    assert option.size is not None
    roughness = pipe.roughness if option.size.roughness is None else option.size.roughness
    return Variant(option.size.bore, roughness)


def _in_place(pipe: Pipe, option: Option, stand_in: Variant) -> Variant:
    if option.action == "new":
        return _as_laid(pipe, option)
    if option.action == "omit":
        is_known = not (isnan(pipe.bore) or isnan(pipe.roughness))
        return Variant(pipe.bore, pipe.roughness, False) if is_known else stand_in
    return Variant(pipe.bore, pipe.roughness if option.roughness is None else option.roughness)


def _variants(pipe: Pipe, options: tuple[Option, ...]) -> _Variants:
    """By option: the pipe, and its twin if it may have one. Then what stands for no pipe."""
    sized = next((option for option in options if option.size), None)
    absent = _as_laid(pipe, sized) if sized else Variant(pipe.bore, pipe.roughness)
    absent = absent._replace(is_open=False)
    beside = [_as_laid(pipe, o) if o.action == "parallel" else absent for o in options]
    has_twin = any(option.action == "parallel" for option in options)
    return [_in_place(pipe, o, absent) for o in options], beside if has_twin else [], absent


class Superstructure:
    """The case's network with a twin beside every pipe that may get one.

    All designs share this topology: a pipe that a design omits, or a twin that it does not lay,
    is closed.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        network = case.network
        self.choices: dict[int, PipeVariants] = {}
        twins: list[Pipe] = []
        twinned: list[int] = []
        taken = set(network.link_index)
        genes = {pipe: gene for gene, d in enumerate(case.pipe_decisions) for pipe in d.pipes}
        known: dict[tuple[int, float, float], _Variants] = {}  # most pipes are like others
        for index, pipe in enumerate(network.pipes):
            if (gene := genes.get(pipe.id)) is None:
                continue
            options = case.pipe_decisions[gene].options
            if (key := (id(options), pipe.bore, pipe.roughness)) not in known:
                known[key] = _variants(pipe, options)
            in_place, beside, absent = known[key]
            self.choices[index] = PipeVariants(gene, in_place)
            if beside:
                self.choices[len(network.pipes) + len(twins)] = PipeVariants(gene, beside)
                name = twin_id(network, pipe.id, taken)
                twin = Pipe(name, pipe.start, pipe.end, pipe.length, *absent[:2])
                twins.append(replace(twin, vertices=pipe.vertices, tag=pipe.tag))
                twinned.append(index)
        self.network = replace(network, pipes=(*network.pipes, *twins)) if twins else network
        # [pipe] the case's pipe: itself, or the one that it is the twin of
        self.original = np.array([*range(len(network.pipes)), *twinned], dtype=int)
        self.loads = self._loads_with_twins()

    def solver(self, threads: int | None) -> Solver:
        through_time = self.case.period is not None
        return Solver(self.network, self.loads, self.choices, threads, through_time=through_time)

    def in_loads(self, case: Case) -> "Superstructure":
        """For a case with the same network and decisions."""
        other = copy(self)
        other.case = case
        other.loads = other._loads_with_twins()
        return other

    def _loads_with_twins(self) -> Loads:
        loads, count = self.case.loads, len(self.case.network.pipes)
        twins = len(self.network.pipes) - count
        return replace(
            loads,
            snapshots=tuple(self._with_twins(each, twins) for each in loads.snapshots),
            closed=loads.closed + twins * (loads.closed >= count),
        )

    @cached_property
    def is_laid(self) -> Bools:
        """[pipe, option] Whether that option lays this pipe, in place or as a twin."""
        widest = max((len(each.options) for each in self.case.decisions), default=1)
        is_laid = np.zeros((len(self.network.pipes), widest), bool)
        for pipe, choice in self.choices.items():
            options = self.case.pipe_decisions[choice.gene].options
            laying = "new" if pipe < len(self.case.network.pipes) else "parallel"
            is_laid[pipe, : len(options)] = [option.action == laying for option in options]
        return is_laid

    @cached_property
    def bores(self) -> tuple[Ints, Floats]:
        """Each pipe's gene, or 0, and its bore by [pipe, option]: 0 where it is not there."""
        gene = np.zeros(len(self.network.pipes), int)
        bore = np.tile([[pipe.bore] for pipe in self.network.pipes], self.is_laid.shape[1])
        for pipe, choice in self.choices.items():
            gene[pipe] = choice.gene
            bore[pipe, : len(choice.variants)] = [v.bore * v.is_open for v in choice.variants]
        return gene, bore

    def built_pipes(self, design: Ints) -> Ints:
        """Which of its pipes the built network has: the case's, then the laid twins."""
        count = len(self.case.network.pipes)
        twins = range(count, len(self.network.pipes))
        laid = [twin for twin in twins if self._variant(twin, design).is_open]
        return np.array([*range(count), *laid], dtype=int)

    def build(self, design: Ints) -> Network:
        pipes, omitted = [], set()
        for index in self.built_pipes(design).tolist():
            pipe = self.network.pipes[index]
            if index in self.choices:
                bore, roughness, is_open = self._variant(index, design)
                pipe = replace(pipe, bore=bore, roughness=roughness)
                if not is_open:
                    pipe = replace(pipe, status="closed", check_valve=False)
                    pipe = replace(pipe, leak_area=0.0, leak_expansion=0.0)
                    omitted.add(pipe.id)
            pipes.append(pipe)
        controls = tuple(c for c in self.network.controls if c.link not in omitted)
        return replace(self.network, pipes=tuple(pipes), controls=controls)

    def without_twins(self, load: Snapshot) -> Snapshot:
        twins = slice(len(self.case.network.pipes), len(self.network.pipes))
        status, setting = np.delete(load.status, twins), np.delete(load.setting, twins)
        return replace(load, status=status, setting=setting)

    def snapshot(self, design: Ints, load: Snapshot) -> Snapshot:
        """A load of the case's network, for the network that `build` gives."""
        count = len(self.case.network.pipes)
        built = self._with_twins(load, len(self.built_pipes(design)) - count)
        for index in self.choices:
            if index < count and not self._variant(index, design).is_open:
                built.status[index] = CLOSED
        return built

    def _variant(self, pipe: int, design: Ints) -> Variant:
        gene, variants = self.choices[pipe]
        return variants[design[gene]]

    def _with_twins(self, load: Snapshot, twins: int) -> Snapshot:
        places = [len(self.case.network.pipes)] * twins
        status, setting = np.insert(load.status, places, OPEN), np.insert(load.setting, places, 0)
        pipes = len(self.case.network.pipes)
        isolated = tuple(link + twins * (link >= pipes) for link in load.isolated)
        return replace(load, status=status, setting=setting, isolated=isolated)

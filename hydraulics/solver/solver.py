"""Analyses a network once, and then solves any designs in any loads."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Bools, Floats, Ints
from hydraulics.common.threads import WorkerPool
from hydraulics.kernel.batch import solve_runs
from hydraulics.kernel.bounds import LOSS, SPEED
from hydraulics.kernel.devices import PIPE, POWER_PUMP, SMOOTH_PUMP
from hydraulics.kernel.structures import Batch, Block, Bounds, Float32Block, LoadTable, System
from hydraulics.model.checks import PLACEHOLDER_BORE
from hydraulics.model.loads import CLOSED, OPEN, Loads
from hydraulics.model.network import Network
from hydraulics.model.period import tanks_of
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.device_table import list_devices, pressure_controls, tabulate_devices, ways
from hydraulics.solver.pipe_table import PipeVariants as PipeVariants
from hydraulics.solver.pipe_table import Variant as Variant
from hydraulics.solver.pipe_table import VariantColumns, list_variants, tabulate_pipes
from hydraulics.solver.skeleton import reduce_network
from hydraulics.solver.work_space import ROWS_PARKED, WorkSpace, new_block

# The head-loss residual that a solve may leave, in metres. Heads are about as near.
LOOSE, TIGHT = 0.004, 1e-7
_LINKS_IN_A_RUN = 70_000  # at least, over its pairs: less is not worth handing to a thread
_LINKS_IN_A_CALL = 4_000_000  # then Python gets a turn, and may hear of Ctrl-C
_DEVICE_TOLERANCE = 1e-5  # as tight as float32 friction lets a device's residual become


class Answers(NamedTuple):
    """One row for each pair of a design and a load. The last three are empty unless asked for."""

    converged: Bools
    margin: Floats  # the least slack to a bound on head
    violation: Floats
    weighted_head: Floats
    head: Floats  # [pair, node]
    flow: Floats  # [pair, link]
    mode: Ints  # [pair, device]


def _gated_sources(loads: Loads) -> set[int]:
    return {source for each in loads.snapshots for source in (*each.empty, *each.full)}


def _pinholes(network: Network, choices: Mapping[int, PipeVariants]) -> list[int]:
    """Pipes that may keep a placeholder's bore. In a chain, rounding would swamp their flows."""
    return [
        index
        for index, pipe in enumerate(network.pipes)
        if pipe.bore < PLACEHOLDER_BORE
        and (
            index not in choices
            or any(each.bore < PLACEHOLDER_BORE for each in choices[index].variants)
        )
    ]


class Solver:
    def __init__(
        self,
        network: Network,
        loads: Loads,
        choices: Mapping[int, PipeVariants] | None = None,
        threads: int | None = 1,
        through_time: bool = False,
    ) -> None:
        """`choices` is by pipe index. Other pipes stay as the network has them.

        `through_time` readies it for a `Simulator` too.
        """
        self.network, self.loads, choices = network, loads, choices or {}
        omissions = {
            pipe: (choice.gene, value)
            for pipe, choice in choices.items()
            if network.pipes[pipe].leak_area or network.pipes[pipe].leak_expansion
            for value, variant in enumerate(choice.variants)
            if not variant.is_open
        }
        self._gated_sources = _gated_sources(loads) | set(tanks_of(network) if through_time else ())
        self.listed = listed = list_devices(network, self._gated_sources, omissions, through_time)
        kept = {node for device in listed for node in device.ends}
        kept.update(network.node_index[control.node] for control in pressure_controls(network))
        self.graph, pattern = reduce_network(
            len(network.junctions),
            len(network.nodes) + 1,  # the last is where outlets discharge
            network.ends[: len(network.pipes)],
            np.array([device.ends for device in listed if device.kind != PIPE], dtype=int),
            kept,
            _pinholes(network, choices),
        )
        self.step_of_pipe = np.argsort(self.graph.step_link)
        self.system = System(
            graph=self.graph,
            pattern=pattern,
            pipes=tabulate_pipes(network, list_variants(network, self.graph.step_link, choices)),
            devices=tabulate_devices(network, listed, self.graph),
        )
        self._choices = choices
        self._genes = max((choice.gene + 1 for choice in choices.values()), default=0)
        self._relief_slots, self._no_states = 0, self._new_states(0)
        self.set_loads(loads)
        self.workers = self._new_workers(threads)

    def in_loads(self, loads: Loads) -> "Solver":
        """Another solver, which shares this one's analysis."""
        other, shared = copy(self), ("graph", "pattern", "pipes", "devices")
        other.system = System(**{name: getattr(self.system, name) for name in shared})
        other.workers = self._new_workers(self.workers.threads)
        other.set_loads(loads)
        return other

    def with_roughness(self, factor: float) -> "Solver":
        """Another solver, in which every pipe's C, n or ε is that many times what it is given."""
        other, variants = self.in_loads(self.loads), self._variants
        rougher = variants._replace(roughness=variants.roughness * factor)
        other.system.pipes = tabulate_pipes(self.network, rougher)
        return other

    def set_loads(self, loads: Loads) -> None:
        """Replace the loads, keeping the analysis. This drops the bounds."""
        assert _gated_sources(loads) <= self._gated_sources, "the analysis must know of them"
        network, devices, place = self.network, self.system.devices, self.graph.place
        links = len(network.links)
        step_of_link, device_of_link = np.full((2, links + 1), -1)
        step_of_link[: len(network.pipes)] = self.step_of_pipe
        device_of_link[devices.link] = np.arange(len(devices.link))
        device_of_link[-1] = -1
        step_of_link[device_of_link >= 0] = -1  # a control may open it again
        status = np.array([np.append(s.status, OPEN)[devices.link] for s in loads.snapshots])
        setting = np.array([np.append(s.setting, 0)[devices.link] for s in loads.snapshots])
        is_pump = (devices.kind >= SMOOTH_PUMP) & (devices.kind <= POWER_PUMP)
        closed = [
            step_of_link[:-1][(s.status == CLOSED) & (step_of_link[:-1] >= 0)]
            for s in loads.snapshots
        ]
        self.loads = loads
        self.system.loads = LoadTable(
            demand=self.by_place(np.array([s.demand for s in loads.snapshots]), 0.0),
            fixed_head=[np.append(s.head, 0.0) for s in loads.snapshots],
            status=np.where(is_pump & (setting <= 0), CLOSED, status),
            setting=setting,
            way=np.array([ways(network, self.listed, s) for s in loads.snapshots]),
            closed_start=np.cumsum([0, *map(len, closed)]),
            closed_steps=np.concatenate(closed),
            snapshot=loads.snapshot,
            draw_node=np.where(loads.draw_node >= 0, place[loads.draw_node], -1),
            draw_flow=loads.draw_flow,
            closed_step=step_of_link[loads.closed],
            closed_device=device_of_link[loads.closed],
        )
        free = np.full((1, len(network.junctions)), np.inf)
        self.set_bounds(np.zeros(len(loads), int), -free, free)

    def set_bounds(
        self,
        set_of_load: Ints,
        low: Floats,
        high: Floats,
        speed: Floats | None = None,
        loss: Floats | None = None,
    ) -> None:
        """Bound the heads, [set, junction], and the velocities and head losses, [set, pipe]."""
        free = np.full((len(low), len(self.network.pipes)), np.inf)
        speed, loss = (free if bound is None else bound for bound in (speed, loss))
        self.system.bounds = Bounds(
            has_high=np.isfinite(high).any(),
            has_speed=np.isfinite(speed).any(),
            has_loss=np.isfinite(loss).any(),
            set_of_load=set_of_load,
            low=self.by_place(low, -np.inf),
            high=self.by_place(high, np.inf),
            speed=speed[:, self.graph.step_link],
            loss=loss[:, self.graph.step_link],
        )

    def set_margin_bounds(self, low: Floats, high: Floats) -> None:
        """After `set_bounds`: wider heads, [set, junction], from which alone the margin counts."""
        bounds = self.system.bounds
        with np.errstate(invalid="ignore"):
            gaps = (
                bounds.low - self.by_place(low, -np.inf),
                self.by_place(high, np.inf) - bounds.high,
            )
        bounds.has_gap = True
        bounds.low_gap, bounds.high_gap = (np.where(np.isnan(gap), 0.0, gap) for gap in gaps)

    def set_least_speeds(self, slow: Floats, is_held: Bools) -> None:
        """After `set_bounds`: velocities, [set, pipe], for the variants held, [pipe, variant]."""
        bounds, pipes, steps = self.system.bounds, self.system.pipes, self.graph.step_link
        counts = np.diff(pipes.first)
        exists = np.arange(is_held.shape[1]) < counts[:, None]
        device_of_link = np.full(len(self.network.links) + 1, -1)
        device_of_link[self.system.devices.link] = np.arange(len(self.listed))
        bounds.has_slow = bounds.has_speed = True
        bounds.slow, bounds.step_device = slow[:, steps], device_of_link[steps]
        bounds.is_held = np.pad(is_held[steps][exists], (0, WIDTH))

    def set_relief(
        self, slots: Sequence[Ints], row: Ints, start: Ints, slot: Ints, amount: Floats
    ) -> None:
        """After `set_bounds`: ease a few bounds in each load, by a sparse table of [row, slot].

        `slots` has those of the low and high heads, [junction], and of the velocities and
        gradients, [pipe]. Slot 0 is never eased. `row` is [load].
        """
        assert len(row) == len(self.loads), "the table is for other loads"
        bounds, place, steps = self.system.bounds, self.graph.place, self.graph.step_link
        by_kind = np.zeros((len(slots), max(len(place), len(steps))), int)
        by_kind[:SPEED, place[: len(slots[0])]] = slots[:SPEED]
        by_kind[SPEED:, : len(steps)] = np.array(slots[SPEED:])[:, steps]
        scale = np.ones(by_kind.shape)
        scale[LOSS, : len(steps)] = [self.network.pipes[pipe].length for pipe in steps.tolist()]
        bounds.has_relief, bounds.relief_slot, bounds.relief_scale = True, by_kind, scale
        bounds.relief_row, bounds.relief_start = row, start
        bounds.entry_slot, bounds.entry_amount = slot, amount
        if (count := int(by_kind.max()) + 1) > self._relief_slots:  # the blocks need more room
            self._relief_slots, self.workers = count, self._new_workers(self.workers.threads)

    def closed_pipes(self, loads: Ints, mode: Ints) -> Bools:
        """[pair, pipe] Whether its load, a control or a check valve shuts it."""
        table, count = self.loads, len(self.network.pipes)
        closed = np.array([each.status[:count] == CLOSED for each in table.snapshots])
        closed = closed[table.snapshot[loads]] | (table.closed[loads, None] == np.arange(count))
        links = self.system.devices.link
        is_pipe = (links >= 0) & (links < count)
        closed[:, links[is_pipe]] = mode[:, is_pipe] == CLOSED
        return np.asarray(closed)

    def by_place(self, values: Floats, elsewhere: float) -> Floats:
        """Rows of values by junction, in the kernel's order of nodes."""
        placed = np.full((len(values), len(self.graph.place)), elsewhere)
        placed[:, self.graph.place[: values.shape[1]]] = values
        return placed

    def solve(
        self,
        genes: Ints | None = None,
        loads: Ints | None = None,
        *,
        paired: bool = False,
        tolerance: float = TIGHT,
        states: bool = True,
        alone: bool = False,
        decisive: bool = False,
    ) -> Answers:
        """Solve every design in every load, load by load, or each in its own if `paired`.

        Genes are trusted to be in range. The answers do not depend on the number of threads.
        A caller that is itself one of the pool's tasks must ask to solve `alone`. If `decisive`,
        a loose solve that comes too near a limit to tell is finished tightly.
        """
        genes = np.zeros((1, 0), np.uint8) if genes is None else genes
        loads = np.arange(len(self.loads)) if loads is None else loads
        repeat, space = 1 if paired else len(genes), self.workers.space()
        pairs, space.doubts.count = len(loads) * repeat, 0
        flags, scores = np.empty((2, pairs), np.uint8), np.empty((3, pairs))
        batch = Batch(
            genes=genes,
            loads=loads,
            repeat=repeat,
            count=pairs,
            pilot=space.pilot,
            is_decisive=decisive,
            doubts=space.doubts,
            flags=flags,
            scores=scores,
        )
        state = self._no_states
        if states:
            batch.head, batch.flow, batch.mode = state = self._new_states(pairs)
        self._solve_batch(batch, Float32Block if tolerance >= LOOSE else Block, tolerance, alone)
        if batch.has_failures or space.doubts.count:
            batch.pairs = np.flatnonzero(flags[1])
            batch.count, batch.runs_taken, batch.first_run = len(batch.pairs), 0, 0
            batch.resumes = not batch.has_failures and batch.count <= ROWS_PARKED
            self._solve_batch(batch, Block, TIGHT if decisive else tolerance, alone)
        return Answers(flags[0].view(bool), scores[0], scores[1], scores[2], *state)

    def _new_states(self, pairs: int) -> tuple[Floats, Floats, Ints]:
        head, flow = (np.empty((pairs, len(x))) for x in (self.network.nodes, self.network.links))
        return head, flow, np.empty((pairs, len(self.listed)), np.int32)

    def _solve_batch(self, batch: Batch, kind: type[Block], tolerance: float, alone: bool) -> None:
        pairs, links = batch.count, len(self.network.links)
        batch.shortest_run = run = WIDTH * max(_LINKS_IN_A_RUN // (WIDTH * links), 4)

        def solve_some(space: WorkSpace, enough: int) -> None:
            block = space.blocks.get(kind) or space.blocks.setdefault(kind, self.new_block(kind))
            self.set_tolerance(block, tolerance)
            is_sound = solve_runs(block, space.stragglers, batch, enough)
            assert is_sound, "the kernel would read past its loads"

        enough = max(_LINKS_IN_A_CALL // links, 1)
        threads = 1 if alone else min(self.workers.threads, pairs // run)
        if threads <= 1 and pairs <= enough:
            return solve_some(self.workers.space(), enough)
        solve_some(self.workers.space(), 0)
        self.workers.map(solve_some, [enough] * (pairs // enough + max(threads, 1)), threads > 1)

    def _new_workers(self, threads: int | None) -> WorkerPool[WorkSpace]:
        return WorkerPool(threads, partial(WorkSpace, self.graph, len(self.listed)))

    def set_tolerance(self, block: Block, tolerance: float) -> None:
        # A head feels the residuals along the ways to it, so a loose solve lets their sum be more.
        spread = max(len(self.graph.edge_from) / 16, 1.0) ** 0.5 if tolerance >= LOOSE else 1.0
        block.tolerance = max(tolerance, _DEVICE_TOLERANCE)
        block.pipe_tolerance = spread * tolerance
        block.laid_load[0] = -1  # so that the demands are laid afresh

    def new_block(self, kind: type[Block] = Block) -> Block:
        return new_block(kind, self.system, self._genes, self._relief_slots)

    @cached_property
    def _variants(self) -> VariantColumns:
        return list_variants(self.network, self.graph.step_link, self._choices)

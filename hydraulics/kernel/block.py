"""Sets up each lane of a block for its design and its load, and solves them."""

from hydraulics.kernel.bounds import judge
from hydraulics.kernel.devices import DEMAND, NO_WAY, PIPE, POWER_PUMP
from hydraulics.kernel.friction import CLOSED_SLOPE, POWER_LAW, rough_root, square_law
from hydraulics.kernel.modes import UNSETTLED, start_device
from hydraulics.kernel.newton import has_settled, settle
from hydraulics.kernel.structures import Block
from hydraulics.model.loads import ACTIVE, CLOSED
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.lanes import (
    TABLE,
    WIDTH,
    all_lanes,
    any_lane,
    count_lanes,
    in_lane,
    larger,
    total,
    where,
    whole,
)
from hydraulics.simd.spans import NarrowLanes, Singles, like, look_up, window

# Where a solve starts: from nothing, from the mean of the lanes that settled last time, or each
# lane from its own flows.
COLD, FROM_MEAN, FROM_OWN = range(3)
# A run through time sets its own demands and statuses, and lays the pipes only when they change.
NEW_DESIGNS, FIRST_STEP, NEXT_STEP = range(3, 6)
_SURE = 5e-4  # m: an error that is no greater than the rounding of float32


def solve_block(block: Block, start: int) -> int:
    """Solve and judge each lane's `choice` in its `load`. Returns `has_settled`.

    Kernels reach this as `call(block.solve, block, start)`.
    """
    is_step = start > NEW_DESIGNS
    if not (is_step or (block.keeps_designs and _closes_the_same(block))):
        _lay_pipes(block)
    if start == NEW_DESIGNS:
        return 1
    # A chain's flow is known by its last step's, but new demands change its mean flow least.
    shifts = start == NEXT_STEP or (start == FROM_MEAN and block.laid_load[0] >= 0)
    if is_step or _lay_demands(block):
        _shift_chains(block, 1 if shifts else 0)
        _gather_demands(block)
    else:
        shifts = False
    start = COLD if start == FIRST_STEP else start
    may_refine = block.may_give_up and not is_step
    while True:
        for lane in range(0 if is_step or not len(block.mode) else WIDTH):
            command_devices(block, lane)
        is_even = _lay_start(block, start) and _has_one_load(block)
        _shift_chains(block, -1 if shifts else 0)
        is_converged = settle(block, start == COLD, is_even)
        if is_converged or start == COLD or block.may_give_up:
            judge(block)
            # One more iteration often clears a doubt, for far less than a tight solve.
            is_unsure = (block.doubt[0] > 0.0) & (block.uncertainty[0] > _SURE)
            if is_converged and may_refine and any_lane(is_unsure):
                block.error[0] = where(is_unsure, UNSETTLED, block.error[0])
                if not has_settled(block):
                    block.early_iterations = 0
                    is_converged = settle(block, False, False)
                    judge(block)
            return int(is_converged)
        start, shifts = COLD, False


@kernel
def lay_variants(block: Block, table: Singles, laid: NarrowLanes) -> None:
    """Give each step its coefficient in each lane's design, by permutes in place of loads."""
    firsts, genes, choices = block.system.pipes.first, block.system.pipes.gene, block.choice
    for step in range(len(laid)):
        first, gene = firsts[step], genes[step]
        if gene < 0:
            laid[step] = table[first]
            continue
        choice = whole(choices[gene])
        values = look_up(table, first, choice)
        for skipped in range(TABLE, firsts[step + 1] - first, TABLE):
            values = where(choice >= skipped, look_up(table, first + skipped, choice), values)
        laid[step] = values


@inline
def _has_one_load(block: Block) -> bool:
    return bool(all_lanes(window(block.load, 0) == block.load[0]))


@inline
def _closes_the_same(block: Block) -> bool:
    """Whether each lane's load closes the pipes that its last one did."""
    loads, is_same = block.system.loads, True
    for lane in range(WIDTH):
        load, last = block.load[lane], block.laid_load[lane]
        is_same &= loads.snapshot[load] == loads.snapshot[last]
        is_same &= loads.closed_step[load] == loads.closed_step[last]
    return is_same


@inline
def _lay_pipes(block: Block) -> None:
    graph, pipes, loads = block.system.graph, block.system.pipes, block.system.loads
    lay_variants(block, pipes.resistance, block.resistance)
    if pipes.law >= POWER_LAW:
        lay_variants(block, pipes.shape, block.shape)
    if pipes.law > POWER_LAW:
        lay_variants(block, pipes.reynolds, block.reynolds)
    if pipes.has_minor:
        lay_variants(block, pipes.minor, block.minor)
    if block.system.bounds.has_speed:
        lay_variants(block, pipes.speed, block.speed)
    if block.system.bounds.has_slow:
        lay_variants(block, block.system.bounds.is_held, block.is_held)
    for lane in range(WIDTH):
        load = block.load[lane]
        snapshot = loads.snapshot[load]
        for closed in range(loads.closed_start[snapshot], loads.closed_start[snapshot + 1]):
            _close_pipe(block, loads.closed_steps[closed], lane)
        if loads.closed_step[load] >= 0:
            _close_pipe(block, loads.closed_step[load], lane)
    for edge in range(len(graph.edge_from)):
        block.stiffness[edge] = rough_root(square_law(block, edge))


@inline
def _close_pipe(block: Block, step: int, lane: int) -> None:
    """Nothing of its size may remain, which is often a placeholder."""
    block.resistance[step, lane] = -CLOSED_SLOPE
    block.shape[step, lane] = block.minor[step, lane] = 0.0


@inline
def _lay_demands(block: Block) -> bool:
    """Returns False, and does nothing, where the lanes' loads are as they were."""
    graph, loads = block.system.graph, block.system.loads
    draw, is_laid = block.draw, True
    for lane in range(WIDTH):
        is_laid &= block.load[lane] == block.laid_load[lane]
        block.laid_load[lane] = block.load[lane]
    if is_laid:
        return False
    usual = loads.snapshot[block.load[0]]
    for node in range(len(draw)):
        draw[node] = loads.demand[usual, node]
    for lane in range(WIDTH):
        load = block.load[lane]
        snapshot = loads.snapshot[load]
        for node in range(len(draw) if snapshot != usual else 0):
            draw[node, lane] = loads.demand[snapshot, node]
        for fixed in range(graph.anchors - graph.hubs):
            block.head[graph.hubs + fixed, lane] = loads.fixed_head[snapshot, fixed]
        for extra in range(len(loads.draw_node[load])):
            if loads.draw_node[load, extra] >= 0:
                draw[loads.draw_node[load, extra], lane] += loads.draw_flow[load, extra]
    return True


@inline
def _gather_demands(block: Block) -> None:
    """Towards the anchors. A pressure-driven demand goes to its device."""
    graph, devices, draw = block.system.graph, block.system.devices, block.draw
    for device in range(len(devices.kind)):
        if devices.kind[device] == DEMAND:
            node = graph.edge_from[devices.edge[device]]
            block.setting[device] = larger(draw[node], 0.0)
            draw[node] -= block.setting[device]
            for lane in range(WIDTH):
                block.status[device, lane] = ACTIVE if block.setting[device, lane] > 0 else CLOSED
    # An edge's flow is that of its last step, so each step carries what is drawn beyond it too.
    for step in range(len(graph.step_to) - 1, -1, -1):
        if graph.step_to[step] >= graph.anchors:
            block.beyond[step] = draw[graph.step_to[step]]
            draw[graph.step_from[step]] += draw[graph.step_to[step]]


@kernel
def _shift_chains(block: Block, sign: int) -> None:
    """From the flow in each chain's last step to its mean flow, or back, or not at all."""
    graph = block.system.graph
    for edge in range(graph.first_chain, len(graph.edge_from) if sign else 0):
        first, last = graph.edge_start[edge], graph.edge_start[edge + 1] - 1
        drawn = block.beyond[first]
        for step in range(first + 1, last):
            drawn += block.beyond[step]
        block.flow[edge] += drawn * (sign / (last + 1 - first))


@kernel
def command_devices(block: Block, lane: int) -> None:
    """As the lane's load and design have them."""
    loads, devices, load = block.system.loads, block.system.devices, block.load[lane]
    snapshot = loads.snapshot[load]
    for device in range(len(devices.kind)):
        gene, is_out = devices.gene[device], device == loads.closed_device[load]
        is_out |= gene >= 0 and block.choice[gene, lane] == devices.omitted_by[device]
        block.way[device, lane] = NO_WAY if is_out else loads.way[snapshot, device]
        if devices.kind[device] != DEMAND:
            block.status[device, lane] = CLOSED if is_out else loads.status[snapshot, device]
            block.setting[device, lane] = loads.setting[snapshot, device]


@inline
def _lay_start(block: Block, start: int) -> bool:
    """Returns whether all lanes start with the same flow in every edge of pipes."""
    is_even = start <= FROM_MEAN
    graph, devices = block.system.graph, block.system.devices
    if start == COLD:
        for edge in range(len(graph.edge_from)):
            block.flow[edge] = 0.0
        for hub in range(graph.hubs):
            block.head[hub] = block.head[graph.hubs]
    elif start == FROM_MEAN:
        counts = block.error[0] < 1.0
        share = like(block.flow, 1.0 / count_lanes(counts))
        for edge in range(len(graph.edge_from)):
            block.flow[edge] = share * total(where(counts, block.flow[edge], 0.0))
        for hub in range(graph.hubs):
            block.head[hub] = share * total(where(counts, block.head[hub], 0.0))
    for device in range(len(devices.kind)):
        mode, status = block.mode[device], block.status[device]
        restarts = (mode > status) | (start == COLD)
        restarts |= (mode < status) & (devices.kind[device] == POWER_PUMP)
        for lane in range(WIDTH if any_lane(restarts) else 0):
            if in_lane(restarts, lane):
                start_device(block, device, lane)
                is_even &= devices.kind[device] != PIPE
    return is_even

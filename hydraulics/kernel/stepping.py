"""Runs designs through a period, each in a lane of its own, stepping as EPANET does."""

from hydraulics.kernel.batch import copy_state
from hydraulics.kernel.block import FIRST_STEP, NEW_DESIGNS, NEXT_STEP, command_devices
from hydraulics.kernel.bounds import LEEWAY, UNSOLVED
from hydraulics.kernel.controls import apply_controls, command, run_rules, until_next_control
from hydraulics.kernel.modes import start_device
from hydraulics.kernel.structures import Block
from hydraulics.kernel.tanks import (
    interpolate,
    measure_inflows,
    move_levels,
    note_surplus,
    set_gates,
    until_full_or_empty,
    volume_at,
)
from hydraulics.kernel.timetable import (
    CHATTERED,
    LASTED,
    STOPPED,
    UNSETTLED_STEP,
    Clocks,
    PeriodBatch,
)
from hydraulics.model.loads import CLOSED, OPEN
from hydraulics.simd.compiler import call, entry, inline, kernel
from hydraulics.simd.lanes import WIDTH
from hydraulics.simd.spans import like

_INFINITY = float("inf")
_DAY = 86_400
_NEARLY_DONE = 0.85  # of the duration
_UNFINISHED = 1e4  # the violation of all the steps that a stopped run did not take


@entry
def run_period(block: Block, clocks: Clocks, batch: PeriodBatch) -> bool:
    """Returns whether it is done. If not, the trace is full: empty it and call again."""
    trace = batch.trace
    while _fill_lanes(block, clocks, batch) and not batch.halt[0]:
        if 0 < len(trace.time) == trace.count:
            return False
        _lay_moment(block, clocks)
        before = block.iterations
        call(block.solve, block, FIRST_STEP if clocks.is_cold else NEXT_STEP)
        block.early_iterations = min(block.iterations - before - 2, 2)  # steps are much alike
        clocks.is_cold = False
        for lane in range(WIDTH):
            if clocks.design[lane] >= 0:
                _end_step(block, clocks, batch, lane)
    return True


@inline
def _fill_lanes(block: Block, clocks: Clocks, batch: PeriodBatch) -> bool:
    """Give the idle lanes the next designs. Returns whether any lane has one."""
    busy, sound, is_relaid, earliest = -1, -1, False, _INFINITY
    for lane in range(WIDTH):
        earliest = min(clocks.time[lane], earliest) if clocks.design[lane] >= 0 else earliest
        sound = lane if block.error[0, lane] < 1.0 and not clocks.is_cold else sound
    # Lanes that start together meet their hard steps together, which is worth a short wait.
    waits = _NEARLY_DONE * clocks.timetable.duration < earliest < _INFINITY
    for lane in range(WIDTH):
        if clocks.design[lane] < 0 and batch.next < batch.stop and not waits:
            clocks.design[lane], is_relaid = batch.next, True
            batch.next += 1
            _start_lane(block, clocks, batch, lane, clocks.design[lane], sound)
        busy = lane if clocks.design[lane] >= 0 else busy
    # An idle lane that cannot settle would hold up the others at every step.
    for lane in range(WIDTH if busy >= 0 else 0):
        if clocks.design[lane] < 0 and (sound < 0 or not block.error[0, lane] < 1.0):
            _start_lane(block, clocks, batch, lane, clocks.design[busy], sound)
            is_relaid = True
    if is_relaid:
        clocks.is_cold = sound < 0
        call(block.solve, block, NEW_DESIGNS)
    return busy >= 0


@kernel
def _start_lane(
    block: Block, clocks: Clocks, batch: PeriodBatch, lane: int, design: int, sound: int
) -> None:
    """`sound` is a lane with an answer to start from."""
    timetable, tanks, graph = clocks.timetable, clocks.timetable.tanks, block.system.graph
    for gene in range(len(block.choice)):
        block.choice[gene, lane] = batch.genes[design, gene]
    if sound >= 0 and not block.error[0, lane] < 1.0:
        for edge in range(len(graph.edge_from)):
            block.flow[edge, lane] = block.flow[edge, sound]
        for hub in range(graph.hubs):
            block.head[hub, lane] = block.head[hub, sound]
    block.load[lane] = timetable.load
    command_devices(block, lane)
    for device in range(len(block.status)):
        if timetable.start_status[device] >= 0:
            block.status[device, lane] = timetable.start_status[device]
            block.setting[device, lane] = timetable.start_setting[device]
            block.way[device, lane] = timetable.start_way[device]
        start_device(block, device, lane)
    for tank in range(len(tanks.node)):
        clocks.head[tank, lane] = tanks.start[tank]
        clocks.volume[tank, lane] = volume_at(tanks, tank, tanks.start[tank])
        clocks.inflow[tank, lane], clocks.refilled[tank, lane] = 0.0, -_INFINITY
        clocks.surplus[tank, lane] = 0.0
    clocks.time[lane] = clocks.steps[lane] = 0
    clocks.period[0, lane] = -1
    clocks.demand_factor[0, lane] = batch.demand_factor[design]
    block.allowance[0, lane] = batch.allowance[design]
    clocks.margin[lane] = clocks.nearest[lane] = _INFINITY
    clocks.worst[lane] = clocks.lasting[lane] = clocks.energy_cost[lane] = 0.0


@kernel
def _lay_moment(block: Block, clocks: Clocks) -> None:
    """Each lane's demands, levels and link states at its own time, in EPANET's order."""
    patterns, tanks, graph = clocks.timetable.patterns, clocks.timetable.tanks, block.system.graph
    for lane in range(WIDTH):
        period = (clocks.time[lane] + patterns.offset) // patterns.step
        for pattern in range(len(clocks.factor) if period != clocks.period[0, lane] else 0):
            first, stop = patterns.first[pattern], patterns.first[pattern + 1]
            clocks.factor[pattern, lane] = patterns.factor[first + period % (stop - first)]
        clocks.period[0, lane] = period
        for pump in range(len(patterns.speed_pattern)):
            if patterns.speed_pattern[pump] >= 0:
                speed = clocks.factor[patterns.speed_pattern[pump], lane]
                command(block, pump, lane, OPEN if speed > 0 else CLOSED, speed)
        apply_controls(block, clocks, lane)
        set_gates(block, clocks, lane)
    for node in range(len(block.draw)):
        block.draw[node] = 0.0
    last, factor = -1, like(block.draw, clocks.factor[0])
    for demand in range(len(patterns.demand_node)):  # they are sorted by pattern
        if patterns.demand_pattern[demand] != last:
            last = patterns.demand_pattern[demand]
            factor = like(block.draw, clocks.factor[last] * clocks.demand_factor[0])
        block.draw[patterns.demand_node[demand]] += factor * patterns.demand_flow[demand]
    for fixed in range(len(patterns.source_head)):
        level = clocks.factor[patterns.source_pattern[fixed]] * patterns.source_head[fixed]
        block.head[graph.hubs + fixed] = level
    for tank in range(len(tanks.node)):
        block.head[tanks.node[tank]] = clocks.head[tank]


@kernel
def _end_step(block: Block, clocks: Clocks, batch: PeriodBatch, lane: int) -> None:
    """Judge a lane's solved step, and move its clock to the next, or end its run."""
    timetable, time = clocks.timetable, clocks.time[lane]
    tanks, allowance = timetable.tanks, block.allowance[0, lane] + LEEWAY
    clocks.steps[lane] += 1
    if not block.violation[0, lane] < UNSOLVED:
        return _end_run(clocks, batch, lane, UNSETTLED_STEP)
    measure_inflows(block, clocks, lane)
    margin, violation = block.margin[0, lane], block.violation[0, lane]
    nearest = min(block.nearest[0, lane], clocks.nearest[lane])
    for tank in range(len(tanks.node)):
        head = clocks.head[tank, lane]
        if 2 * time >= timetable.duration:
            clocks.refilled[tank, lane] = max(head, clocks.refilled[tank, lane])
        slack = head - tanks.reserve[tank]
        if time > 0:  # the first levels are given
            nearest = min(slack, nearest)
        if time >= timetable.duration:
            refilled = clocks.refilled[tank, lane] - tanks.refill[tank]
            slack = min(refilled, slack)
            nearest = min(refilled + clocks.surplus[tank, lane], nearest)
        margin, violation = min(slack, margin), violation + max(-slack - allowance, 0.0)
    clocks.margin[lane], clocks.nearest[lane] = min(margin, clocks.margin[lane]), nearest
    clocks.worst[lane] = max(violation, clocks.worst[lane])
    is_traced = clocks.design[lane] == 0 and len(batch.trace.time) > 0
    spending = _price_pumping(block, clocks, batch, lane, is_traced)
    if is_traced:
        _trace(block, clocks, batch, lane)
    if time >= timetable.duration:
        return _end_run(clocks, batch, lane, LASTED)
    if violation > batch.stop_above and not is_traced:
        return _end_run(clocks, batch, lane, STOPPED)
    if clocks.steps[lane] >= timetable.most_steps:
        return _end_run(clocks, batch, lane, CHATTERED)
    step = _take_step(block, clocks, lane)
    clocks.lasting[lane] += violation * step / _DAY
    clocks.energy_cost[lane] += spending * step
    clocks.time[lane] += step
    return None


@inline
def _take_step(block: Block, clocks: Clocks, lane: int) -> int:
    """Move the tanks' levels on to the next moment at which anything changes."""
    timetable, time = clocks.timetable, clocks.time[lane]
    step = min(timetable.hydraulic_step, timetable.duration - time)
    step = min(timetable.report_step - time % timetable.report_step, step)
    # EPANET leaves the patterns' offset out of this sum.
    step = min((clocks.period[0, lane] + 1) * timetable.patterns.step - time, step)
    step = until_next_control(block, clocks, lane, step)
    uncut, step = step, until_full_or_empty(clocks, lane, step)
    if step < uncut and 2 * time >= timetable.duration and not len(timetable.rules.device):
        note_surplus(clocks, lane, step, uncut)
    if len(timetable.rules.device):
        return run_rules(block, clocks, lane, step)
    move_levels(clocks, lane, step)
    return step


@inline
def _price_pumping(
    block: Block, clocks: Clocks, batch: PeriodBatch, lane: int, is_traced: bool
) -> float:
    """What the pumps cost in a second."""
    pumps, graph, spending = clocks.timetable.pumps, block.system.graph, 0.0
    for pump in range(len(pumps.price)):
        power, price = 0.0, pumps.price[pump] * clocks.factor[pumps.price_pattern[pump], lane]
        if block.mode[pump, lane] != CLOSED and (price != 0 or is_traced):
            flow, speed = abs(block.flow[pump, lane]), block.setting[pump, lane]
            lift = block.head[graph.edge_to[pump], lane] - block.head[graph.edge_from[pump], lane]
            first, stop = pumps.curve_first[pump], pumps.curve_first[pump + 1]
            share = interpolate(pumps.curve_flow, pumps.curve_efficiency, first, stop, flow / speed)
            if speed != 1.0 and stop > first + 1:  # Sarbu and Borza's correction
                share = 1.0 - (1.0 - share) * speed**-0.1
            power = pumps.weight * flow * abs(lift) / min(max(share, 0.01), 1.0)
        spending += power * price
        if is_traced:
            batch.trace.power[batch.trace.count, pump] = power
            batch.trace.price[batch.trace.count, pump] = price
    return spending


@inline
def _trace(block: Block, clocks: Clocks, batch: PeriodBatch, lane: int) -> None:
    trace, tanks, row = batch.trace, clocks.timetable.tanks, batch.trace.count
    trace.count += 1
    trace.time[row] = clocks.time[lane]
    copy_state(block, lane, trace.head[row], trace.flow[row], trace.mode[row])
    for device in range(len(block.status)):
        trace.status[row, device] = block.status[device, lane]
        trace.setting[row, device] = block.setting[device, lane]
        trace.way[row, device] = block.way[device, lane]
    for tank in range(len(tanks.node)):
        trace.inflow[row, tank] = clocks.inflow[tank, lane]


@kernel
def _end_run(clocks: Clocks, batch: PeriodBatch, lane: int, ending: int) -> None:
    design, violation = clocks.design[lane], clocks.worst[lane] + clocks.lasting[lane]
    left = 1.0 - clocks.time[lane] / max(clocks.timetable.duration, 1)
    is_solved = ending <= STOPPED
    batch.ending[design], batch.steps[design] = ending, clocks.steps[lane]
    batch.margin[design] = clocks.margin[lane] if is_solved else -_INFINITY
    batch.violation[design] = violation + _UNFINISHED * left if is_solved else UNSOLVED
    batch.energy_cost[design] = clocks.energy_cost[lane]
    batch.nearest[design] = clocks.nearest[lane]
    clocks.design[lane] = -1

"""When devices open, close or hold their targets. The rules and tolerances are EPANET's."""

from hydraulics.kernel.devices import (
    DEMAND,
    EITHER_WAY,
    FCV,
    NO_WAY,
    OUTLET,
    PBV,
    POWER_PUMP,
    PRV,
    PSV,
    SMOOTH_PUMP,
    loss_at_rest,
    stalling_flow,
)
from hydraulics.kernel.friction import CLOSED_SLOPE
from hydraulics.kernel.structures import Block
from hydraulics.model.loads import ACTIVE, CLOSED, OPEN
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.lanes import (
    WIDTH,
    Vector,
    any_lane,
    in_lane,
    larger,
    narrow,
    smaller,
    where,
    whole,
    wide,
)

_HEAD_TOLERANCE = 1.524e-4
_FLOW_TOLERANCE = 2.832e-6
_GRIP = 1e8  # the conductance that ties a held node to its target head
HEAD_PER_FLOW = 1e4  # a litre a second that a valve still lacks counts as 10 m of error
_RUNAWAY_FLOW = 1e3  # m³/s: a PBV drives water round a loop that has no friction
UNSETTLED = 1e30

# Changing modes in mid-flight saves iterations, but can go round in circles. Later on a lane must
# converge first, and later still it changes one link at a time. Outlets are too many to queue.
HASTY_ITERATIONS = 10
_PATIENT_ITERATIONS = 60


@inline
def move_to_targets(block: Block) -> None:
    """Put each held head on its target, so that its tie's flow is not lost in rounding."""
    graph, devices = block.system.graph, block.system.devices
    for device in range(len(devices.kind)):
        kind, edge = devices.kind[device], devices.edge[device]
        if PRV <= kind <= PSV:
            node = graph.edge_to[edge] if kind == PRV else graph.edge_from[edge]
            target = devices.datum[device] + block.setting[device]
            block.head[node] = where(block.mode[device] == ACTIVE, target, block.head[node])


@kernel
def hold_heads(block: Block, solved: bool) -> None:
    """Tie down the nodes that PRVs and PSVs hold; once solved, pass the tie's flow to the valve."""
    graph, devices = block.system.graph, block.system.devices
    for device in range(len(devices.kind)):
        kind, edge = devices.kind[device], devices.edge[device]
        is_held = block.mode[device] == ACTIVE
        if not (PRV <= kind <= PSV and any_lane(is_held)):
            continue
        node = graph.edge_to[edge] if kind == PRV else graph.edge_from[edge]
        grip = where(is_held, narrow(_GRIP), 0.0)
        shortfall = devices.datum[device] + block.setting[device] - block.head[node]
        if solved:
            tie_flow = grip * (shortfall - block.correction[node])
            step = tie_flow if kind == PRV else -tie_flow
            block.change[edge] = narrow(step)
            block.flow[edge] += step
            # From friction in float32. A flow that is running away must not excuse itself.
            noise = smaller(1e-7 + 3e-6 * abs(block.flow[edge]), 1e-4)
            error = abs(tie_flow) / (block.tolerance / HEAD_PER_FLOW + noise)
            block.error[0] = larger(error, block.error[0])
        else:
            block.matrix[node] += grip
            block.correction[node] += grip * shortfall


@inline
def _either(condition: Vector, one: int, other: int) -> Vector:
    return where(condition, whole(one), other)


@inline
def _next_mode(block: Block, device: int) -> Vector:
    graph, devices = block.system.graph, block.system.devices
    kind, edge, way = devices.kind[device], devices.edge[device], block.way[device]
    mode, is_active = block.mode[device], block.status[device] == ACTIVE
    setting, flow = wide(block.setting[device]), wide(block.flow[edge])
    upstream = wide(block.head[graph.edge_from[edge]])
    downstream = wide(block.head[graph.edge_to[edge]])
    drive = upstream - downstream - loss_at_rest(devices, device, setting)
    drive -= where(is_active, setting, 0.0) if kind == PBV else wide(0.0)
    open_loss, wanted = devices.minor[device] * flow * flow, whole(OPEN)
    if kind == FCV or kind == DEMAND:  # noqa: SIM109
        needed = wide(devices.factor[device]) if kind == DEMAND else open_loss
        holds = (mode == ACTIVE) & (drive >= needed - _HEAD_TOLERANCE)
        wanted = _either(is_active & (holds | ((mode == OPEN) & (flow > setting))), ACTIVE, OPEN)
    pushed = wide(way) * drive
    reverses = (wide(way) * flow < -_FLOW_TOLERANCE) | (pushed < -100.0 * _HEAD_TOLERANCE)
    wanted = where(reverses, _either(mode == OPEN, CLOSED, OPEN), wanted)
    opens = (way == EITHER_WAY) | (pushed > _HEAD_TOLERANCE)
    wanted = where(mode == CLOSED, _either(opens, OPEN, CLOSED), wanted)
    if kind == POWER_PUMP:
        wanted = mode
    elif PRV <= kind <= PSV:
        # Both throttle while their own side is past the target and the other has head to spare.
        target = devices.datum[device] + setting
        excess = downstream - target if kind == PRV else target - upstream
        spare = upstream - target if kind == PRV else target - downstream
        if_active = _either(spare - open_loss < -_HEAD_TOLERANCE, OPEN, ACTIVE)
        passing = where(mode == OPEN, _either(excess > _HEAD_TOLERANCE, ACTIVE, OPEN), if_active)
        leak = larger(drive, 0.0) * (1.0 / CLOSED_SLOPE)  # what it would pass if it were shut
        passing = where(flow < leak - _FLOW_TOLERANCE, CLOSED, passing)
        stays_shut = (drive < _HEAD_TOLERANCE) | (excess > -_HEAD_TOLERANCE)
        if_shut = where(stays_shut, CLOSED, _either(spare > 0.0, ACTIVE, OPEN))
        wanted = where(is_active, where(mode == CLOSED, if_shut, passing), wanted)
    return where((block.status[device] == CLOSED) | (way == NO_WAY), CLOSED, wanted)


@kernel
def start_device(block: Block, device: int, lane: int) -> None:
    """Put a device in the mode that its status asks for, with a flow to start from."""
    devices = block.system.devices
    kind, status = devices.kind[device], block.status[device, lane]
    holds = kind == DEMAND or PRV <= kind <= FCV
    mode = status if holds or status == CLOSED else OPEN
    mode = CLOSED if block.way[device, lane] == NO_WAY else mode
    block.mode[device, lane] = mode
    flow = 0.0 if mode == CLOSED else devices.usual_flow[device]
    block.flow[devices.edge[device], lane] = flow
    block.last_flow[device, lane] = flow


@inline
def _is_stalled(block: Block, pump: int, lane: int) -> bool:
    """Whether a constant-power pump runs against a dead end, and only feeds shut links' leaks."""
    graph, devices, head = block.system.graph, block.system.devices, block.head
    own = devices.edge[pump]
    flow, least = block.flow[own, lane], in_lane(stalling_flow(block, pump), lane)
    if flow < least or flow > 100.0 * least:  # the latter would take 10,000 shut links
        return bool(flow < least)
    lift, leak = head[graph.edge_to[own], lane] - head[graph.edge_from[own], lane], 0.0
    for edge in range(len(graph.edge_from)):
        # A valve's edge has the valve's own number.
        is_valve = edge < len(devices.kind) and PRV <= devices.kind[edge] <= PSV
        is_held = is_valve and block.mode[edge, lane] == ACTIVE
        if block.gradient[edge, lane] > 0.99 * CLOSED_SLOPE and not is_held:
            fall = head[graph.edge_from[edge], lane] - head[graph.edge_to[edge], lane]
            leak += min(abs(fall), lift) / block.gradient[edge, lane]
    return bool(flow < 3.0 * leak)


@inline
def _may_be_overruled(block: Block) -> Vector:
    """A quick sieve, for all lanes at once."""
    devices, may = block.system.devices, whole(0) > 0
    for control in range(len(devices.control_device)):
        past = block.head[devices.control_node[control]] - devices.control_head[control]
        may |= devices.control_side[control] * past >= -2.0 * _HEAD_TOLERANCE
    for device in range(len(devices.kind)):
        flow = block.flow[devices.edge[device]]
        may |= abs(flow) > _RUNAWAY_FLOW
        if devices.kind[device] == POWER_PUMP:
            may |= (block.mode[device] == OPEN) & (flow < 101.0 * stalling_flow(block, device))
    return may


@inline
def _is_overruled(block: Block, lane: int) -> bool:
    """What only a settled answer can show: a control that acts, a stalled pump or a runaway."""
    devices, changed = block.system.devices, False
    for control in range(len(devices.control_device)):
        device = devices.control_device[control]
        past = block.head[devices.control_node[control], lane] - devices.control_head[control]
        if devices.control_side[control] * past < -_HEAD_TOLERANCE:
            continue
        status, setting = devices.control_status[control], devices.control_setting[control]
        if abs(setting - block.setting[device, lane]) > 0 or status != block.status[device, lane]:
            block.status[device, lane] = status
            if setting == setting:
                block.setting[device, lane] = setting
            start_device(block, device, lane)
            changed = True
    for device in range(0 if changed else len(devices.kind)):
        is_running = devices.kind[device] == POWER_PUMP and block.mode[device, lane] == OPEN
        if is_running and _is_stalled(block, device, lane):
            block.mode[device, lane] = CLOSED
            return True
        changed |= abs(block.flow[devices.edge[device], lane]) > _RUNAWAY_FLOW
    return changed


@inline
def _hurry_valves(block: Block, leap: bool) -> None:
    """A held valve learns its flow an iteration late, so round a loop it only creeps there.

    Its steps form a geometric series, whose sum gives the way to go (Aitken's method).
    """
    devices = block.system.devices
    for device in range(len(devices.kind)):
        if PRV <= devices.kind[device] <= PSV:
            edge = devices.edge[device]
            step = wide(block.change[edge])
            ratio = step / block.last_flow[device]
            block.last_flow[device] = step
            creeps = (block.mode[device] == ACTIVE) & (block.error[0] > 1.0)
            if leap:
                rest = step * ratio / larger(1.0 - ratio, 0.01)
                block.flow[edge] += where(creeps & (ratio > 0.2) & (ratio < 1.01), rest, 0.0)


@kernel
def review_modes(block: Block, iteration: int) -> None:
    """Change the modes that the latest heads and flows contradict, and unsettle those lanes."""
    devices = block.system.devices
    count = len(devices.kind)
    _hurry_valves(block, iteration % 5 == 0 and iteration >= HASTY_ITERATIONS)
    period = 10 if iteration < _PATIENT_ITERATIONS else 37
    is_due = 0 < iteration < HASTY_ITERATIONS or iteration % period == period - 1
    is_settled, changed, is_turn_taken = block.error[0] < 1.0, whole(0) > 0, whole(0) > 0
    if not (is_due or any_lane(is_settled)):
        return
    for turn in range(count):
        device = (turn + iteration) % count if iteration >= _PATIENT_ITERATIONS else turn
        kind, edge, mode = devices.kind[device], devices.edge[device], block.mode[device]
        wanted = _next_mode(block, device)
        changes = ~(wanted == mode) & (is_settled | is_due)
        if iteration >= _PATIENT_ITERATIONS and not OUTLET <= kind <= DEMAND:
            changes &= ~is_turn_taken
            is_turn_taken |= changes
        if not any_lane(changes):
            continue
        flow = where(changes & (wanted == CLOSED), 0.0, block.flow[edge])
        if SMOOTH_PUMP <= kind < PRV:
            flow = where(changes & (mode == CLOSED), devices.usual_flow[device], flow)
        block.flow[edge], block.mode[device] = flow, where(changes, wanted, mode)
        changed |= changes
    block.error[0] = where(changed, UNSETTLED, block.error[0])
    for lane in range(WIDTH if any_lane(_may_be_overruled(block) & is_settled & ~changed) else 0):
        if block.error[0, lane] < 1.0 and _is_overruled(block, lane):
            block.error[0, lane] = UNSETTLED

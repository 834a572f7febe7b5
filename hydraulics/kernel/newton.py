"""Todini and Pilati's iteration, on the edges and hubs of the skeleton."""

from hydraulics.kernel.devices import measure_devices, residual_after_step
from hydraulics.kernel.friction import rough_root
from hydraulics.kernel.losses import measure_branches, measure_edges
from hydraulics.kernel.modes import (
    HASTY_ITERATIONS,
    HEAD_PER_FLOW,
    UNSETTLED,
    hold_heads,
    move_to_targets,
    review_modes,
)
from hydraulics.kernel.sparse import factorise, substitute_back
from hydraulics.kernel.structures import Block
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.lanes import WIDTH, Vector, count_lanes, larger, narrow, smaller, where, wide
from hydraulics.simd.spans import like

_ROUNDING = 3e-6  # of the largest loss: as near as float32 friction lets a residual come
_FLOW_ROUNDING = 1.2e-7  # of a flow in float32


@kernel
def settle(block: Block, is_cold: bool, is_even: bool) -> bool:
    """Iterate until the block `has_settled`, and say whether it did.

    `is_even` promises that the lanes start with the same flow in each pipe.
    """
    graph, bounds = block.system.graph, block.system.bounds
    has_devices = len(block.system.devices.kind) > 0
    # The steps' own flows and losses serve only the limits on them, and the local search.
    is_brief = block.may_give_up and not (bounds.has_speed or bounds.has_loss)
    first = graph.first_chain if is_brief else graph.first_pipe
    for hub in range(graph.hubs):
        block.correction[hub] = -block.draw[hub]
    for iteration in range(block.most_iterations):
        to_go = block.early_iterations - iteration
        measure_edges(block, first, is_even and iteration == 0, to_go)
        if has_devices:
            move_to_targets(block)
            measure_devices(block, iteration >= HASTY_ITERATIONS)
        rounding = _ROUNDING * _assemble(block, 1.0 if is_cold and iteration == 0 else 0.0)
        hold_heads(block, False)
        resistance = factorise(block)
        substitute_back(block, block.correction, block.may_give_up)
        if to_go <= 0:
            block.error[0] = _correct_flows(block, rounding)
        else:
            _correct_early_flows(block)
        hold_heads(block, True)
        for hub in range(graph.hubs):
            block.head[hub] += block.correction[hub]
            block.correction[hub] = -block.draw[hub]
        if has_devices:
            review_modes(block, iteration)
        block.iterations += 1
        if has_settled(block):
            break
    block.error[0] = where(resistance > block.most_resistance, wide(UNSETTLED), block.error[0])
    measure_branches(block)
    _walk_heads(block, first, is_brief)
    return has_settled(block)


@inline
def has_settled(block: Block) -> bool:
    return bool(count_lanes(block.error[0] < 1.0) + block.may_leave >= WIDTH)


@kernel
def _assemble(block: Block, least_residual: float) -> Vector:
    """Fill the matrix, and the imbalances that there would be if the heads stayed.

    The imbalances must start as the hubs' own demands. Returns the largest head loss.
    """
    graph, matrix, imbalance = block.system.graph, block.matrix, block.correction
    largest_loss, least_slope = narrow(0.0), narrow(block.least_slope)
    for slot in range(0 if block.may_give_up else len(matrix)):  # or it was cleared as it was used
        matrix[slot] = 0.0
    for edge in range(len(graph.edge_from) - 1, -1, -1):  # the last measured are still in the cache
        start, end, loss = graph.edge_from[edge], graph.edge_to[edge], block.loss[edge]
        largest_loss = larger(abs(loss), largest_loss)
        block.loss[edge] = residual = loss - narrow(block.head[start] - block.head[end])
        # Near zero flow the tangent is flat, and would pour everything through this edge. The
        # chord to the flow that the residual would drive is steeper, and fades as it does.
        chord = block.stiffness[edge] * rough_root(larger(abs(residual), least_residual))
        conductance = 1.0 / larger(larger(chord, least_slope), block.gradient[edge])
        block.conductance[edge] = conductance
        flow = block.flow[edge] - like(block.flow, conductance) * residual
        matrix[graph.edge_slot[edge]] += conductance
        imbalance[start] -= flow
        imbalance[end] += flow
    return largest_loss


@kernel
def _correct_early_flows(block: Block) -> None:
    """Apply Newton's step, and spare the test that it is not expected to pass."""
    graph, correction = block.system.graph, block.correction
    for edge in range(len(graph.edge_from)):
        fall = correction[graph.edge_from[edge]] - correction[graph.edge_to[edge]]
        block.flow[edge] += block.conductance[edge] * (fall - block.loss[edge])
    block.error[0] = UNSETTLED


@kernel
def _correct_flows(block: Block, rounding: Vector) -> Vector:
    """Apply Newton's step to the flows. Returns the error left, as a share of the tolerance.

    The step balances the flows, so what is left is the head-loss residual. In a pipe that is at
    most what the linear model leaves, plus the law's curvature times the step squared, and no head
    is out by much more than the sum over all edges.
    """
    graph, devices, correction = block.system.graph, block.system.devices, block.correction
    left, most, worst = narrow(0.0), narrow(0.0), narrow(0.0)
    for edge in range(len(graph.edge_from)):
        fall = correction[graph.edge_from[edge]] - correction[graph.edge_to[edge]]
        excess = fall - block.loss[edge]
        exact_change = block.conductance[edge] * excess
        block.flow[edge] += exact_change
        change = narrow(exact_change)
        block.change[edge] = change
        linear = block.gradient[edge] * change - narrow(excess)
        curved = block.stiffness[edge] * change
        own = abs(linear) + curved * curved
        left, most = left + own, larger(own, most)
        worst = larger(abs(block.loss[edge]), worst)
    # Rounding excuses an error only once the losses that it comes from have stopped moving.
    excused = larger(rounding - 1e-3 * worst, 0.0)
    device_error = narrow(0.0)
    for device in range(len(devices.edge)):
        edge = devices.edge[device]
        # The kilometres lost on the way to a starved demand excuse nothing in other devices.
        across = narrow(block.head[graph.edge_from[edge]] - block.head[graph.edge_to[edge]])
        own = smaller(_ROUNDING * (1e3 + abs(across)), excused)
        device_error = larger(residual_after_step(block, device) - own, device_error)
        # A valve that has just opened pours in a vast flow and takes it back, with rounding.
        if block.may_give_up:
            poured = block.conductance[edge] * abs(block.loss[edge])
            device_error = larger(_FLOW_ROUNDING * HEAD_PER_FLOW * poured - own, device_error)
    left += 2e-7 * worst  # a residual is kept in float32
    block.uncertainty[0] = left - 0.01 * excused
    error = left / (block.pipe_tolerance + 0.01 * excused)
    error = larger(most / (block.tolerance + 0.01 * excused), error)
    return larger(device_error / block.tolerance, error)  # a NaN stays, on the right


@kernel
def _walk_heads(block: Block, first_edge: int, is_brief: bool) -> None:
    """Carry the heads from the hubs along the chains and out to the branches' tips."""
    graph, head, anchors = block.system.graph, block.head, block.system.graph.anchors
    edges, ends = len(graph.edge_to), graph.step_to
    losses, gradients = block.step_loss, block.step_gradient
    for edge in range(first_edge, edges):
        level, change, flow = head[graph.edge_from[edge]], block.change[edge], block.flow[edge]
        for step in range(graph.edge_start[edge], graph.edge_start[edge + 1]):
            loss = losses[step] + gradients[step] * change
            level -= loss
            if not is_brief:
                losses[step], block.step_flow[step] = loss, flow + block.beyond[step]
            if ends[step] >= anchors:
                head[ends[step]] = level
    for step in range(graph.edge_start[edges], len(ends)):
        head[ends[step]] = head[graph.step_from[step]] - losses[step]
        if not is_brief:
            block.step_flow[step] = block.beyond[step]

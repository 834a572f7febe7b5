"""Todini and Pilati's iteration, on the edges and hubs of the skeleton."""

from hydraulics.kernel.devices import measure_devices, residual_after_step
from hydraulics.kernel.friction import (
    ONE_POWER_LAW,
    POWER_LAW,
    any_power,
    darcy,
    inverse_root_of,
    power_law,
    raise_to,
    rough_root,
    turbulent_factor,
    viscous_term,
)
from hydraulics.kernel.modes import (
    HASTY_ITERATIONS,
    UNSETTLED,
    hold_heads,
    move_to_targets,
    review_modes,
)
from hydraulics.kernel.sparse import factorise, substitute_back
from hydraulics.kernel.structures import Block
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.lanes import WIDTH, Vector, count_lanes, larger, narrow, smaller, where, wide
from hydraulics.simd.spans import like, put_window, window

_ROUNDING = 3e-6  # of the largest loss: as near as float32 friction lets a residual come


@kernel
def settle(block: Block, is_cold: bool, is_even: bool) -> bool:
    """Iterate until the block `has_settled`, and say whether it did.

    `is_even` promises that the lanes start with the same flow in each pipe.
    """
    graph, bounds = block.system.graph, block.system.bounds
    edges, has_devices = len(graph.edge_from), len(block.system.devices.kind) > 0
    # The steps' own flows and losses serve only the limits on them, and the local search.
    is_brief = block.may_give_up and not (bounds.has_speed or bounds.has_loss)
    first = graph.first_chain if is_brief else graph.first_pipe
    is_plain = block.system.pipes.law == ONE_POWER_LAW and not block.system.pipes.has_minor
    for hub in range(graph.hubs):
        block.correction[hub] = -block.draw[hub]
    for iteration in range(block.most_iterations):
        may_end = iteration >= block.early_iterations
        if is_plain:
            _measure_by_one_power(block, first, is_even and iteration == 0, may_end)
        else:
            _measure_steps(block, 0, graph.edge_start[first], True)
            _measure_steps(block, graph.edge_start[first], graph.edge_start[edges], False)
            _sum_steps(block, first)
        if has_devices:
            move_to_targets(block)
            measure_devices(block, iteration >= HASTY_ITERATIONS)
        rounding = _ROUNDING * _assemble(block, 1.0 if is_cold and iteration == 0 else 0.0)
        hold_heads(block, False)
        resistance = factorise(block)
        substitute_back(block, block.correction, block.may_give_up)
        if may_end:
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
    _measure_steps(block, graph.edge_start[edges], graph.edge_start[edges + 1], False)
    _walk_heads(block, first, is_brief)
    return has_settled(block)


@inline
def has_settled(block: Block) -> bool:
    return bool(count_lanes(block.error[0] < 1.0) + block.may_leave >= WIDTH)


@kernel
def _measure_by_one_power(block: Block, first_chain: int, is_even: bool, may_end: bool) -> None:
    graph, pipes = block.system.graph, block.system.pipes
    exponent, table, shift = narrow(2.0 + pipes.shape[0]), pipes.power, graph.first_pipe
    flows, beyond, resistances, even = block.flow, block.beyond, block.resistance, block.even_power
    losses, gradients, starts = block.loss, block.gradient, graph.edge_start
    if is_even:  # the lanes share each power, so they can take a step each
        for step in range(starts[len(graph.edge_from)]):
            even[step] = abs(flows[graph.step_edge[step], 0] + beyond[step, 0])
        for step in range(0, starts[len(graph.edge_from)], WIDTH):
            put_window(even, step, raise_to(window(even, step), table))
    for edge in range(shift):
        losses[edge] = gradients[edge] = 0.0
    for edge in range(shift, first_chain):
        flow = narrow(flows[edge])
        power = narrow(even[edge - shift]) if is_even else raise_to(abs(flow), table)
        slope, gradients[edge] = power_law(resistances[edge - shift], power, exponent)
        losses[edge] = slope * flow
    step_losses, step_gradients = block.step_loss, block.step_gradient
    for edge in range(first_chain, len(graph.edge_from)):
        last_flow, loss, gradient = flows[edge], narrow(0.0), narrow(0.0)
        for step in range(starts[edge], starts[edge + 1]):
            flow = narrow(last_flow + beyond[step])
            power = narrow(even[step]) if is_even else raise_to(abs(flow), table)
            slope, own_gradient = power_law(resistances[step], power, exponent)
            loss, gradient = loss + slope * flow, gradient + own_gradient
            if may_end:
                step_losses[step], step_gradients[step] = slope * flow, own_gradient
        losses[edge], gradients[edge] = loss, gradient


@kernel
def _measure_steps(block: Block, first: int, stop: int, are_edges: bool) -> None:
    """The head loss and its gradient. Steps that `are_edges` put them straight into the edges'."""
    for step in range(first, stop, len(block.tile)):
        _measure_tile(block, step, min(step + len(block.tile), stop), are_edges)


@inline
def _measure_tile(block: Block, first: int, stop: int, are_edges: bool) -> None:
    """In short loops: the processor overlaps their rounds far better than one long one's."""
    graph, pipes = block.system.graph, block.system.pipes
    law, has_minor, exponent = pipes.law, pipes.has_minor, narrow(2.0 + pipes.shape[0])
    losses = block.loss if are_edges else block.step_loss
    gradients = block.gradient if are_edges else block.step_gradient
    shift, table, flows = graph.first_pipe * are_edges, pipes.power, block.tile
    resistances, shapes, per_flow = block.resistance, block.shape, block.reynolds
    for step in range(first, stop):
        flow = (
            block.flow[step + shift]
            if are_edges
            else block.flow[graph.step_edge[step]] + block.beyond[step]
        )
        flows[step - first] = narrow(flow)
        if law == ONE_POWER_LAW:
            power = raise_to(abs(narrow(flow)), table)
            slope, gradients[step + shift] = power_law(resistances[step], power, exponent)
            losses[step + shift] = slope * narrow(flow)
        elif law > POWER_LAW:
            gradients[step + shift] = viscous_term(abs(narrow(flow)) * per_flow[step], table)
    for step in range(first, stop if law > POWER_LAW else first):
        losses[step + shift] = inverse_root_of(law, shapes[step], gradients[step + shift])
    for step in range(first, stop if law > POWER_LAW else first):
        reynolds, terms = (
            abs(flows[step - first]) * per_flow[step],
            (gradients[step + shift], losses[step + shift]),
        )
        losses[step + shift], gradients[step + shift] = turbulent_factor(
            law, reynolds, shapes[step], terms
        )
    for step in range(first, stop if law != ONE_POWER_LAW else first):
        flow, terms = flows[step - first], (losses[step + shift], gradients[step + shift])
        slope, gradients[step + shift] = (
            darcy(resistances[step], abs(flow), per_flow[step], terms)
            if law > POWER_LAW
            else any_power(resistances[step], abs(flow), shapes[step])
        )
        losses[step + shift] = slope * flow
    for step in range(first, stop if has_minor else first):
        minor = block.minor[step] * abs(flows[step - first])
        losses[step + shift] += minor * flows[step - first]
        gradients[step + shift] += 2.0 * minor


@kernel
def _sum_steps(block: Block, first_edge: int) -> None:
    graph, losses, gradients = block.system.graph, block.step_loss, block.step_gradient
    for edge in range(graph.first_pipe):
        block.loss[edge] = block.gradient[edge] = 0.0
    for edge in range(first_edge, len(graph.edge_from)):
        first = graph.edge_start[edge]
        loss, gradient = losses[first], gradients[first]
        for step in range(first + 1, graph.edge_start[edge + 1]):
            loss, gradient = loss + losses[step], gradient + gradients[step]
        block.loss[edge], block.gradient[edge] = loss, gradient


@kernel
def _assemble(block: Block, least_residual: float) -> Vector:
    """Fill the matrix, and the imbalances that there would be if the heads stayed.

    Returns the largest head loss.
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
    left += 2e-7 * worst  # a residual is kept in float32
    block.uncertainty[0] = left - 0.01 * excused
    error = left / (block.pipe_tolerance + 0.01 * excused)
    error = larger(most / (block.tolerance + 0.01 * excused), error)
    return larger(device_error / block.tolerance, error)  # a NaN stays, on the right


@kernel
def _walk_heads(block: Block, first_edge: int, is_brief: bool) -> None:
    """Carry the heads from the hubs along the chains and out to the branches' tips."""
    graph, head, anchors = block.system.graph, block.head, block.system.graph.anchors
    edges, ends, losses, gradients = (
        len(graph.edge_to),
        graph.step_to,
        block.step_loss,
        block.step_gradient,
    )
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

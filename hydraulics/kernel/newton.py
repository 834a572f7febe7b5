"""Todini and Pilati's iteration, on the edges and hubs of the skeleton."""

from hydraulics.kernel.compiler import inline, kernel
from hydraulics.kernel.devices import measure_devices
from hydraulics.kernel.friction import LEAST_SLOPE, friction
from hydraulics.kernel.lanes import (
    Vector,
    all_lanes,
    larger,
    narrow,
    root,
    wide,
)
from hydraulics.kernel.layout import Block
from hydraulics.kernel.modes import hold_heads, review_modes
from hydraulics.kernel.sparse import factorise, substitute

_MOST_ITERATIONS = 50
_MOST_ITERATIONS_WITH_DEVICES = 300
_ROUNDING = 3e-6  # of the largest loss: as near as float32 friction lets Newton come


@kernel
def settle(block: Block, is_cold: bool) -> bool:
    """Iterate until every lane has converged, and say whether they all did."""
    graph = block.system.graph
    edges, has_devices = len(graph.edge_from), len(block.system.devices.kind) > 0
    for iteration in range(_MOST_ITERATIONS_WITH_DEVICES if has_devices else _MOST_ITERATIONS):
        _measure_pipes(block, 0, edges)
        measure_devices(block)
        residual, tolerance = _assemble(block, 1.0 if is_cold and iteration == 0 else 0.0)
        hold_heads(block, False)
        factorise(block)
        substitute(block, block.correction)
        # Either test alone can pass far from the answer: the residual at the first iteration,
        # when flows are out of balance, and the step where a pipe has next to no flow.
        block.error[0] = larger(residual, _correct_flows(block)) / tolerance
        hold_heads(block, True)
        for hub in range(graph.hubs):
            block.head[hub] += block.correction[hub]
        if has_devices:
            review_modes(block, iteration)
        block.iterations += 1
        if all_lanes(block.error[0] < 1.0):
            break
    _measure_pipes(block, edges, edges + 1)
    _walk_heads(block)
    return bool(all_lanes(block.error[0] < 1.0))


@kernel
def _measure_pipes(block: Block, first_edge: int, last_edge: int) -> None:
    """The head loss and its gradient, in each step and summed along each edge."""
    graph, pipes = block.system.graph, block.system.pipes
    law, has_minor = pipes.law, pipes.has_minor
    for edge in range(first_edge, last_edge):
        edge_flow, edge_loss, edge_gradient = block.flow[edge], narrow(0.0), narrow(0.0)
        for step in range(graph.edge_start[edge], graph.edge_start[edge + 1]):
            flow = narrow(edge_flow + block.beyond[step])
            slope, gradient = friction(
                law, abs(flow), block.resistance[step], block.shape[step], block.reynolds[step]
            )
            if has_minor:
                minor = block.minor[step] * abs(flow)
                slope, gradient = slope + minor, gradient + 2.0 * minor
            block.step_loss[step] = slope * flow
            block.step_gradient[step] = gradient
            edge_loss += slope * flow
            edge_gradient += gradient
        block.loss[edge] = wide(edge_loss)
        block.gradient[edge] = edge_gradient


@inline
def _assemble(block: Block, least_residual: float) -> tuple[Vector, Vector]:
    """Fill the matrix and the imbalances. Returns the largest residual, and the tolerance."""
    graph, matrix, imbalance = block.system.graph, block.matrix, block.correction
    for slot in range(len(matrix)):
        matrix[slot] = 0.0
    for anchor in range(graph.anchors):
        imbalance[anchor] = -block.draw[anchor]
    worst, largest_loss = narrow(0.0), narrow(0.0)
    for edge in range(len(graph.edge_from)):
        start, end = graph.edge_from[edge], graph.edge_to[edge]
        residual = block.loss[edge] - (block.head[start] - block.head[end])
        size = abs(narrow(residual))
        # Near zero flow the tangent is flat, and would pour everything through this edge. The
        # chord to the flow that the residual would drive is steeper, and fades as it does.
        chord = block.stiffness[edge] * root(larger(size, least_residual))
        gradient = larger(larger(chord, LEAST_SLOPE), block.gradient[edge])
        conductance = wide(1.0 / gradient)
        change = -conductance * residual
        block.gradient[edge], block.conductance[edge] = gradient, conductance
        block.change[edge] = change
        matrix[graph.edge_slot[edge]] += conductance
        flow = block.flow[edge] + change
        imbalance[start] -= flow
        imbalance[end] += flow
        worst = larger(size, worst)
        largest_loss = larger(abs(narrow(block.loss[edge])), largest_loss)
    return wide(worst), block.tolerance + _ROUNDING * wide(largest_loss)


@inline
def _correct_flows(block: Block) -> Vector:
    """Apply Newton's step to the flows, and return its size in metres of head."""
    graph, correction, flow_weight = block.system.graph, block.correction, block.flow_weight
    worst, blown_up = narrow(0.0), narrow(0.0)
    for edge in range(len(graph.edge_from)):
        fall = correction[graph.edge_from[edge]] - correction[graph.edge_to[edge]]
        change = block.change[edge] + block.conductance[edge] * fall
        block.change[edge] = change
        block.flow[edge] += change
        size = abs(narrow(change))
        worst = larger(
            size * larger(flow_weight * block.stiffness[edge], block.gradient[edge]), worst
        )
        blown_up += 0.0 * size  # `larger` drops a NaN, but this keeps it
    return wide(worst + blown_up)


@inline
def _walk_heads(block: Block) -> None:
    """Carry the heads from the hubs along the chains and out to the branches' tips."""
    graph = block.system.graph
    for edge in range(len(graph.edge_from) + 1):
        change = narrow(block.change[edge])
        for step in range(graph.edge_start[edge], graph.edge_start[edge + 1]):
            loss = block.step_loss[step] + block.step_gradient[step] * change
            block.step_loss[step] = loss
            if graph.step_to[step] >= graph.anchors:
                block.head[graph.step_to[step]] = block.head[graph.step_from[step]] - wide(loss)

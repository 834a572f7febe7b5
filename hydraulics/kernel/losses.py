"""The head loss in each pipe and its gradient, and their sums over each edge."""

from hydraulics.kernel.friction import (
    ONE_POWER_LAW,
    POWER_LAW,
    any_power,
    darcy,
    inverse_root_of,
    power_law,
    raise_to,
    rough_darcy,
    turbulent_factor,
    viscous_term,
)
from hydraulics.kernel.structures import Block
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.lanes import WIDTH, narrow
from hydraulics.simd.spans import put_window, window


@inline
def measure_edges(block: Block, first_chain: int, is_even: bool, to_go: int) -> None:
    """`to_go` more iterations are sure to follow, and the further the end, the less care is due.

    In what may be the last, an edge from `first_chain` on leaves its steps' own values too.
    """
    graph, pipes = block.system.graph, block.system.pipes
    for edge in range(graph.first_pipe):
        block.loss[edge] = block.gradient[edge] = 0.0
    if pipes.law == ONE_POWER_LAW and not pipes.has_minor:
        _measure_by_one_power(block, first_chain, is_even, to_go <= 0)
    elif pipes.law > POWER_LAW and to_go >= 2:
        _measure_darcy_roughly(block)
    else:
        chained, branched = graph.edge_start[first_chain], graph.edge_start[len(graph.edge_to)]
        _measure_steps(block, 0, chained, True)
        _measure_steps(block, chained, branched, False)
        _sum_steps(block, first_chain)


@inline
def measure_branches(block: Block) -> None:
    graph = block.system.graph
    _measure_steps(block, graph.edge_start[len(graph.edge_to)], len(graph.step_to), False)


@kernel
def _measure_by_one_power(block: Block, first_chain: int, is_even: bool, keeps_steps: bool) -> None:
    graph, pipes = block.system.graph, block.system.pipes
    exponent, table, shift = narrow(2.0 + pipes.shape[0]), pipes.power, graph.first_pipe
    flows, beyond, resistances, even = block.flow, block.beyond, block.resistance, block.even_power
    losses, gradients, starts = block.loss, block.gradient, graph.edge_start
    if is_even:  # the lanes share each power, so they can take a step each
        for step in range(starts[len(graph.edge_from)]):
            even[step] = abs(flows[graph.step_edge[step], 0] + beyond[step, 0])
        for step in range(0, starts[len(graph.edge_from)], WIDTH):
            put_window(even, step, raise_to(window(even, step), table))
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
            if keeps_steps:
                step_losses[step], step_gradients[step] = slope * flow, own_gradient
        losses[edge], gradients[edge] = loss, gradient


@kernel
def _measure_darcy_roughly(block: Block) -> None:
    graph, has_minor = block.system.graph, block.system.pipes.has_minor
    for edge in range(graph.first_pipe, len(graph.edge_from)):
        loss, gradient = narrow(0.0), narrow(0.0)
        for step in range(graph.edge_start[edge], graph.edge_start[edge + 1]):
            flow = narrow(
                block.flow[edge] + block.beyond[step]
                if edge >= graph.first_chain
                else block.flow[edge]
            )
            slope, own_gradient = rough_darcy(
                block.resistance[step], abs(flow), block.shape[step], block.reynolds[step]
            )
            minor = block.minor[step] * abs(flow) if has_minor else narrow(0.0)
            loss, gradient = loss + (slope + minor) * flow, gradient + own_gradient + 2.0 * minor
        block.loss[edge], block.gradient[edge] = loss, gradient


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
        if are_edges:
            flow = narrow(block.flow[step + shift])
        else:
            flow = narrow(block.flow[graph.step_edge[step]] + block.beyond[step])
        flows[step - first] = flow
        if law == ONE_POWER_LAW:
            power = raise_to(abs(flow), table)
            slope, gradients[step + shift] = power_law(resistances[step], power, exponent)
            losses[step + shift] = slope * flow
        elif law > POWER_LAW:  # until the last loop, the two arrays hold the terms of Darcy's f
            losses[step + shift] = viscous_term(abs(flow) * per_flow[step], table)
    for step in range(first, stop if law > POWER_LAW else first):
        gradients[step + shift] = inverse_root_of(law, shapes[step], losses[step + shift])
    for step in range(first, stop if law > POWER_LAW else first):
        reynolds, place = abs(flows[step - first]) * per_flow[step], step + shift
        terms = losses[place], gradients[place]
        losses[place], gradients[place] = turbulent_factor(law, reynolds, shapes[step], terms)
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
    for edge in range(first_edge, len(graph.edge_from)):
        first = graph.edge_start[edge]
        loss, gradient = losses[first], gradients[first]
        for step in range(first + 1, graph.edge_start[edge + 1]):
            loss, gradient = loss + losses[step], gradient + gradients[step]
        block.loss[edge], block.gradient[edge] = loss, gradient

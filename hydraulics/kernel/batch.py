"""Solves a run of pairs, a block at a time, and holds each answer against its bounds."""

from hydraulics.kernel.block import COLD, FROM_MEAN, chosen, solve_block
from hydraulics.kernel.compiler import entry, inline, kernel
from hydraulics.kernel.lanes import WIDTH, any_lane, larger, narrow, smaller, wide, where
from hydraulics.kernel.layout import Batch, Block
from hydraulics.kernel.records import window
from hydraulics.loads import CLOSED

LEEWAY = 1e-6  # m: a limit that is met exactly must not fail by rounding
HEAD_PER_SPEED = 10.0  # in a violation, 0.1 m/s too fast counts as much as a metre of pressure
UNSOLVED = 1e15  # the violation of a solve that did not converge
_INFINITY = float("inf")


@entry
def solve_pairs(block: Block, batch: Batch, first: int, stop: int) -> None:
    start = COLD
    for offset in range(first, stop, WIDTH):
        for lane in range(WIDTH):
            pair = min(offset + lane, stop - 1)
            block.design[lane] = pair % len(batch.genes)
            block.load[lane] = batch.loads[pair // batch.repeat]
        start = FROM_MEAN if solve_block(block, batch.genes, start) else COLD
        judge(block)
        lanes = min(WIDTH, stop - offset)
        for lane in range(lanes):
            batch.converged[offset + lane] = block.error[0, lane] < 1.0
            batch.margin[offset + lane] = block.margin[0, lane]
            batch.violation[offset + lane] = block.violation[0, lane]
            batch.priced[offset + lane] = block.priced[0, lane]
        if len(batch.head):
            _copy_states(block, batch, offset, lanes)


@kernel
def judge(block: Block) -> None:
    """Each lane's least slack to a bound on head, and the sum of all that it breaks."""
    graph, bounds, pipes = block.system.graph, block.system.bounds, block.system.pipes
    for lane in range(WIDTH):
        block.limit_set[lane] = bounds.set_of_load[block.load[lane]]
    for limit_set in range(len(bounds.low)):
        applies = window(block.limit_set, 0) == limit_set
        if not any_lane(applies):
            continue
        margin, violation, excess = wide(_INFINITY), wide(0.0), narrow(0.0)
        for node in range(len(block.head)):
            slack = block.head[node] - bounds.low[limit_set, node]
            if bounds.has_high:
                slack = smaller(bounds.high[limit_set, node] - block.head[node], slack)
            margin = smaller(slack, margin)
            violation += larger(0.0, -LEEWAY - slack)
        for step in range(len(graph.step_edge) if bounds.has_speed else 0):
            flow = narrow(block.flow[graph.step_edge[step]] + block.beyond[step])
            speed = abs(flow) * chosen(block, pipes.speed, step)
            excess += larger(0.0, speed - bounds.speed[limit_set, step]) * HEAD_PER_SPEED
        for step in range(len(graph.step_edge) if bounds.has_loss else 0):
            too_steep = larger(0.0, abs(block.step_loss[step]) - bounds.loss[limit_set, step])
            excess += where(block.resistance[step] > 0.0, too_steep, 0.0)
        violation += wide(excess)
        is_solved = (block.error[0] < 1.0) & (violation < _INFINITY)
        block.margin[0] = where(applies, where(is_solved, margin, -_INFINITY), block.margin[0])
        violation = where(is_solved, violation, UNSOLVED)
        block.violation[0] = where(applies, violation, block.violation[0])
    priced = wide(0.0)
    for term in range(len(bounds.price)):
        priced += bounds.price[term] * block.head[bounds.priced_node[term]]
    block.priced[0] = priced


@inline
def _copy_states(block: Block, batch: Batch, offset: int, lanes: int) -> None:
    graph, devices = block.system.graph, block.system.devices
    for lane in range(lanes):
        head, flow = batch.head[offset + lane], batch.flow[offset + lane]
        for node in range(len(head)):
            head[node] = block.head[graph.place[node], lane]
        for step in range(len(graph.step_edge)):
            along = block.flow[graph.step_edge[step], lane] + block.beyond[step, lane]
            is_open = block.resistance[step, lane] > 0
            flow[graph.step_link[step]] = graph.step_sign[step] * along if is_open else 0.0
        for device in range(len(devices.kind)):
            batch.mode[offset + lane, device] = block.mode[device, lane]
            link = devices.link[device]
            if link >= 0 and block.mode[device, lane] == CLOSED:
                flow[link] = 0.0
            elif link >= len(graph.step_edge):
                flow[link] = block.flow[devices.edge[device], lane]

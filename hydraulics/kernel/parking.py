"""Sets a lane's iterate aside, so that it can go on in another block."""

from hydraulics.kernel.structures import Block, Parked
from hydraulics.simd.compiler import kernel
from hydraulics.simd.lanes import WIDTH
from hydraulics.simd.records import take_turn
from hydraulics.simd.spans import column


@kernel
def park(block: Block, lane: int, parked: Parked) -> None:
    """Threads may share the rows. A lane that finds none left is only counted."""
    row, graph = take_turn(parked), block.system.graph
    if row >= len(parked.pair):
        return
    parked.pair[row] = block.pair[lane]
    for edge in range(len(graph.edge_from)):
        parked.flow[row, edge] = block.flow[edge, lane]
    for hub in range(graph.hubs):
        parked.head[row, hub] = block.head[hub, lane]
    for device in range(len(block.mode)):
        parked.mode[row, device] = block.mode[device, lane]
        parked.last_flow[row, device] = block.last_flow[device, lane]


@kernel
def resume(block: Block, parked: Parked) -> None:
    """Give each lane the iterate that its pair was parked with."""
    graph, rows = block.system.graph, block.design  # which are dealt afterwards
    for lane in range(WIDTH):
        row = 0
        while parked.pair[row] != block.pair[lane]:
            row += 1
        rows[lane] = row
        for device in range(len(block.mode)):
            block.mode[device, lane] = parked.mode[row, device]
            block.last_flow[device, lane] = parked.last_flow[row, device]
    for edge in range(len(graph.edge_from)):
        block.flow[edge] = column(parked.flow, rows, edge)
    for hub in range(graph.hubs):
        block.head[hub] = column(parked.head, rows, hub)
    block.error[0] = 0.0

"""The arrays that a thread solves in."""

import numpy as np

from hydraulics.kernel.block import solve_block
from hydraulics.kernel.friction import CLOSED_SLOPE, LEAST_SLOPE
from hydraulics.kernel.structures import Block, Float32Block, Graph, Parked, System
from hydraulics.simd.compiler import address_of
from hydraulics.simd.lanes import WIDTH

ROWS_PARKED = 4 * WIDTH


class WorkSpace:
    """The pilot and the doubts are those of a batch that this thread calls for, whoever helps."""

    def __init__(self, graph: Graph, devices: int) -> None:
        self.blocks: dict[type[Block], Block] = {}
        self.stragglers, self.pilot, self.doubts = (_new_parked(graph, devices) for _ in range(3))


def _new_parked(graph: Graph, devices: int) -> Parked:
    parked = Parked(pair=np.zeros(ROWS_PARKED))
    widths = {"flow": len(graph.edge_to), "head": graph.hubs, "mode last_flow": devices}
    parked.allocate({names: (ROWS_PARKED, width) for names, width in widths.items()})
    return parked


def new_block(kind: type[Block], system: System, genes: int, relief_slots: int) -> Block:
    graph = system.graph
    counts = {
        "choice": genes,
        "resistance shape reynolds minor speed is_held": len(graph.step_to),
        "beyond step_flow step_loss step_gradient": len(graph.step_to),
        "flow change loss gradient stiffness conductance": len(graph.edge_to) + 1,
        "even_power": len(graph.step_to) + WIDTH,
        "tile": 48,
        "draw head": len(graph.place),
        "relief": relief_slots,
        "correction": graph.anchors,
        "matrix": len(system.pattern.row) + 1,
        "status way mode setting last_flow": len(system.devices.kind),
        "error uncertainty allowance margin nearest doubt violation weighted_head": 1,
        "pair design load laid_load limit_set": WIDTH,
    }
    block = kind(system=system, solve=address_of(solve_block, kind))
    if kind is Float32Block:
        block.may_give_up, block.most_iterations = True, 25
        block.least_slope, block.most_resistance = 1e-3, CLOSED_SLOPE / 100
    else:
        block.most_iterations = 300 if len(system.devices.kind) else 50
        block.least_slope, block.most_resistance = LEAST_SLOPE, np.inf
    block.allocate({names: (count,) for names, count in counts.items()})
    return block

"""What one move would do to every watched limit.

The changed pipe keeps its own law, and sees the rest of the network as a linear resistance. That
is exact in a branch, and close in a loop. The change then acts on the rest as an extra head loss.
"""

from hydraulics.kernel.bounds import HEAD_PER_SPEED, relief
from hydraulics.kernel.friction import ONE_POWER_LAW, friction, raise_to
from hydraulics.kernel.structures import Block
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.lanes import (
    Vector,
    any_lane,
    larger,
    narrow,
    root,
    smaller,
    total,
    where,
    wide,
)
from optimizer.search.local.limits import bound_in_lanes
from optimizer.search.local.linear_model import KIND_SHIFT, LOSS, PRICE, SPEED, SUM_GROUP, Model

BARRED = 1e30  # the cost of a move that would break a limit which is not watched
_ENDLESS = 1e12  # the resistance of the way round a pipe that has none
_SHUT = 1e20  # the steepness of a closed pipe
_LARGEST_EFFECT = 1e4


@inline
def forget_moves(model: Model) -> None:
    for move in range(1, model.moves):
        model.move_of[model.move_decision[move], model.move_option[move]] = -1
    for slot in range(model.slots):
        model.slot_of[model.slot_site[slot]] = -1
    model.moves, model.slots = 1, 0
    for row in range(model.row_start[model.groups]):
        model.effect[row] = 0.0


@inline
def find_move(model: Model, decision: int, option: int) -> int:
    """The move's index, working out its effects if this is the first time that it is asked for."""
    if option == model.base_design[decision]:
        return 0
    move = model.move_of[decision, option]
    return int(move) if move >= 0 else _work_out(model, decision, option)


@kernel
def _work_out(model: Model, decision: int, option: int) -> int:
    sites, move, rows = model.sites, model.moves, model.row_start[model.groups]
    model.moves += 1
    model.move_of[decision, option] = move
    model.move_decision[move], model.move_option[move] = decision, option
    model.move_cost[move] = (
        sites.cost[decision, option] - sites.cost[decision, model.base_design[decision]]
    )
    for row in range(rows):
        model.effect[move * rows + row] = 0.0
    for site in range(sites.start[decision], sites.start[decision + 1]):
        slot = model.slot_of[site]
        slot = slot if slot >= 0 else _linearise_site(model, site)
        for group in range(model.groups):
            _add_site(model, group, slot, option, move)
    if len(model.blocks[0].system.bounds.head_weight):
        model.move_cost[move] += model.effect[move * rows, 0]
    for index in range(model.sums.count):
        row = move * rows + model.row_start[SUM_GROUP] + index
        summed = total(model.effect[row])
        model.effect[row] = 0.0
        model.effect[row, 0] = summed
        model.move_cost[move] += model.sums.price * summed * (index == model.sums.count - 1)
    return move


@kernel
def _linearise_site(model: Model, site: int) -> int:
    """Work out what all the options of a site share, and return the slot that holds it."""
    sites, rows = model.sites, model.row_start[model.groups]
    if model.slots == len(model.slot_site):  # the last slot is used again and again
        model.slots -= 1
        model.slot_of[model.slot_site[model.slots]] = -1
    slot, step, twin = model.slots, sites.step[site, 0], sites.step[site, 1]
    model.slots, model.slot_of[site], model.slot_site[slot] = slot + 1, slot, site
    for group in range(model.groups):
        block = model.blocks[group]
        graph = block.system.graph
        edge, around, conductance = graph.step_edge[step], narrow(_ENDLESS), narrow(0.0)
        is_looped, is_watched = edge < len(graph.edge_from), False
        if is_looped:
            conductance = block.conductance[edge]
            rest = larger(block.gradient[edge] - block.step_gradient[step], 0.0)
            if twin >= 0:
                conductance += block.conductance[graph.step_edge[twin]]
                rest = narrow(0.0)
            around = rest + _resistance_around(model, group, edge, conductance)
        for row in range(model.row_start[group], model.row_start[group + 1]):
            order = model.draw_order[row]
            leads_there = (order >= sites.enter[step]) & (order < sites.leave[step])
            response = where(leads_there, model.draw[row], 0.0)
            is_on_edge = model.push_edge[row] == edge
            if is_looped:
                fall = model.rise[row, graph.edge_from[edge]] - model.rise[row, graph.edge_to[edge]]
                push = where(is_on_edge, model.push[row], 0.0)
                response += conductance * narrow(fall) - block.conductance[edge] * push
            model.response[slot * rows + row] = response
            is_watched |= any_lane(is_on_edge & (model.limit[row] >= SPEED << KIND_SHIFT))
        model.around[slot * model.groups + group] = around
        model.is_watched[slot * model.groups + group] = is_watched or twin >= 0
    return int(slot)


@inline
def _add_site(model: Model, group: int, slot: int, option: int, move: int) -> None:
    block, rows, site = model.blocks[group], model.row_start[model.groups], model.slot_site[slot]
    graph, bounds = block.system.graph, block.system.bounds
    step, twin = model.sites.step[site, 0], model.sites.step[site, 1]
    flow, loss, gradient = block.step_flow[step], block.step_loss[step], block.step_gradient[step]
    if twin >= 0:
        both = block.conductance[graph.step_edge[step]] + block.conductance[graph.step_edge[twin]]
        flow, gradient = flow + block.step_flow[twin], 1.0 / both
    around = model.around[slot * model.groups + group]
    drive, new_flow, share = loss + around * flow, flow, narrow(0.0 if twin < 0 else 0.5)
    for _ in range(1 if twin < 0 else 2):  # the twin's share of the flow takes a second pass
        steepness = _steepness(block, step, option, new_flow * (1.0 - share))
        if twin >= 0:
            ratio = root(steepness / _steepness(block, twin, option, new_flow * share))
            share = ratio / (1.0 + ratio)
            steepness /= (1.0 + ratio) * (1.0 + ratio)
        new_flow = 2.0 * drive / (around + root(around * around + 4.0 * steepness * abs(drive)))
    new_loss = steepness * new_flow * abs(new_flow)
    spared = loss + gradient * (new_flow - flow) - new_loss
    for row in range(model.row_start[group], model.row_start[group + 1]):
        effect = larger(spared * model.response[slot * rows + row], -_LARGEST_EFFECT)
        model.effect[move * rows + row] += smaller(effect, _LARGEST_EFFECT)

    for side in range((1 if twin < 0 else 2) if bounds.has_speed or bounds.has_loss else 0):
        own = model.sites.step[site, side]
        variant = block.system.pipes.first[own] + option
        speed = block.system.pipes.speed[variant]
        velocity = abs(new_flow) * (share if side else 1.0 - share) * speed
        for kind in range(SPEED, PRICE):
            if not (bounds.has_speed, bounds.has_loss, bounds.has_slow)[kind - SPEED]:
                continue
            if kind == SPEED:
                slack = bound_in_lanes(block, bounds.speed, own) + relief(block, SPEED, own)
                slack = (slack - velocity) * HEAD_PER_SPEED
            elif kind == LOSS:
                slack = bound_in_lanes(block, bounds.loss, own) + relief(block, LOSS, own)
                if speed > 0:
                    slack -= abs(new_loss)
            else:
                slack = (velocity - bound_in_lanes(block, bounds.slow, own)) * HEAD_PER_SPEED
                if bounds.is_held[variant] == 0:
                    slack = narrow(_LARGEST_EFFECT)
                slack = where(_is_shut(block, own), _LARGEST_EFFECT, slack)
            is_unseen = any_lane(slack < 0.0)
            last = model.row_start[group + model.is_watched[slot * model.groups + group]]
            for row in range(model.row_start[group], last):
                is_own = model.limit[row] == (kind << KIND_SHIFT) + own
                change = slack - model.slack[row]
                index = move * rows + row
                model.effect[index] = where(is_own, change, model.effect[index])
                is_unseen &= not any_lane(is_own)
            if is_unseen and model.violation < 1.0:
                model.move_cost[move] = BARRED


@inline
def _resistance_around(model: Model, group: int, edge: int, conductance: Vector) -> Vector:
    """Between the edge's ends, by every way but the given conductance."""
    graph, inverse = model.blocks[group].system.graph, model.inverse[group]
    start, end = graph.edge_from[edge], graph.edge_to[edge]
    across = wide(0.0)
    if start != end and start < graph.hubs:
        across += inverse[start]
    if start != end and end < graph.hubs:
        across += inverse[end]
    if start != end and start < graph.hubs and end < graph.hubs:
        across -= 2.0 * inverse[graph.edge_slot[edge]]
    bypassing = larger(narrow(1.0 - wide(conductance) * across), 1e-7)
    return smaller(larger(narrow(across), 0.0) / bypassing, _ENDLESS)


@inline
def _steepness(block: Block, step: int, option: int, flow: Vector) -> Vector:
    """Head loss over flow², near the given flow, for the step in that option."""
    pipes = block.system.pipes
    variant = pipes.first[step] + option
    if pipes.resistance[variant] < 0:
        return narrow(_SHUT)
    size = larger(abs(flow), 0.01 / pipes.speed[variant])
    resistance, shape = narrow(pipes.resistance[variant]), narrow(pipes.shape[variant])
    if pipes.law == ONE_POWER_LAW:
        slope = resistance * raise_to(size, pipes.power)
    else:
        slope, _ = friction(pipes, size, resistance, shape, narrow(pipes.reynolds[variant]))
    return where(_is_shut(block, step), _SHUT, slope * (1.0 / size) + pipes.minor[variant])


@inline
def _is_shut(block: Block, step: int) -> Vector:
    """Closed by its load, not by its design."""
    pipes = block.system.pipes
    return (block.resistance[step] < 0.0) & (
        pipes.resistance[pipes.first[step] + block.choice[pipes.gene[step], 0]] > 0
    )

"""Solves pairs of a design and a load, a block at a time, in runs that threads take in turn."""

from hydraulics.kernel.block import COLD, FROM_MEAN, FROM_OWN
from hydraulics.kernel.parking import park, resume
from hydraulics.kernel.structures import Batch, Block, Parked
from hydraulics.model.loads import CLOSED
from hydraulics.simd.compiler import call, entry, inline, kernel
from hydraulics.simd.lanes import WIDTH, count_lanes
from hydraulics.simd.records import take_turn
from hydraulics.simd.spans import Indices, Reals, column, deal_bytes, prefetch

_MOST_STRAGGLERS = 6  # of a block: for more, another iteration costs less than parking them
_MOST_EARLY_ITERATIONS = 3
_LONGEST_RUN = 64  # blocks


@entry
def solve_runs(block: Block, stragglers: Parked, batch: Batch, enough: int) -> bool:
    """Solve the pilot if it is due, and then take runs until `enough` pairs are done.

    Each run starts afresh, so that an answer owes nothing to the thread's past. Returns False,
    and does nothing, if the batch names a load that does not exist.
    """
    for place in range(0 if batch.first_run else len(batch.loads)):
        if not 0 <= batch.loads[place] < len(block.system.loads.snapshot):
            return False
    if batch.first_run == 0 and batch.count > 4 * batch.shortest_run:
        batch.pilot.count = 0
        _solve_run(block, stragglers, batch, 0, WIDTH)
        batch.first_run = WIDTH
        for lane in range(WIDTH if count_lanes(block.error[0] < 1.0) == WIDTH else 0):
            park(block, lane, batch.pilot)
    first, stop, runs = 0, batch.first_run, 0
    while enough > 0 and stop < batch.count:
        turn = take_turn(batch)
        while runs <= turn:
            first, stop, runs = stop, _end_of_run(batch, stop), runs + 1
        _solve_run(block, stragglers, batch, first, stop)
        enough -= stop - first
    return True


@inline
def _end_of_run(batch: Batch, first: int) -> int:
    """Runs shorten towards the end, so that the threads finish together."""
    left = batch.count - first
    size = max(WIDTH * min(left // (6 * WIDTH), _LONGEST_RUN), batch.shortest_run)
    return int(first + (size if left >= size + batch.shortest_run else left))


@kernel
def _solve_run(block: Block, stragglers: Parked, batch: Batch, first: int, stop: int) -> None:
    """The few lanes that would hold up a block are parked, and later finish together."""
    block.laid_load[0], block.keeps_designs, stragglers.count, start = -1, False, 0, COLD
    early = -1
    if batch.first_run and batch.pilot.count:
        _line_up(block, batch.pilot.pair, 0, WIDTH)
        resume(block, batch.pilot)
        start = FROM_MEAN
    for offset in range(first, stop, WIDTH):
        lanes, is_last = min(WIDTH, stop - offset), offset + WIDTH >= stop
        _line_up(block, batch.pairs, offset, lanes)
        if batch.resumes:
            resume(block, batch.doubts)
            start = FROM_OWN
        may_park = stragglers.count > 0 or offset + 2 * WIDTH < stop
        block.may_leave = _MOST_STRAGGLERS if may_park else 0
        block.early_iterations, before = max(early, 0), block.iterations
        unsettled = _solve_lanes(block, stragglers, batch, lanes, start)
        if early < 0 and start == FROM_MEAN:  # the first warm block speaks for the rest
            early = min(block.iterations - before - 1, _MOST_EARLY_ITERATIONS)
        block.may_leave = block.early_iterations = 0
        if block.may_give_up and 2 * unsettled > WIDTH:  # float32 does not suit this network
            _give_up(stragglers, batch, offset + lanes, stop)
            break
        start = FROM_MEAN if unsettled <= _MOST_STRAGGLERS * may_park else COLD
        if is_last or stragglers.count + _MOST_STRAGGLERS > len(stragglers.pair):
            for row in range(0, stragglers.count, WIDTH):
                lanes = min(WIDTH, stragglers.count - row)
                _line_up(block, stragglers.pair, row, lanes)
                resume(block, stragglers)
                unsettled = _solve_lanes(block, stragglers, batch, lanes, FROM_OWN)
                start = COLD if unsettled else FROM_MEAN
            stragglers.count = 0


@kernel
def _line_up(block: Block, pairs: Indices, first: int, lanes: int) -> None:
    """With no list, pairs go by their numbers. Spare lanes repeat the last."""
    for lane in range(WIDTH):
        place = first + min(lane, lanes - 1)
        block.pair[lane] = pairs[place] if len(pairs) else place


@kernel
def _solve_lanes(block: Block, stragglers: Parked, batch: Batch, lanes: int, start: int) -> int:
    """Solve the pairs that are lined up, and file or park each. Returns how many are unsettled."""
    _deal(block, batch)
    call(block.solve, block, start)
    block.keeps_designs = len(batch.genes) == 1
    unsettled = count_lanes(~(block.error[0] < 1.0))
    for lane in range(lanes):
        pair, is_settled = block.pair[lane], block.error[0, lane] < 1.0
        if not is_settled and unsettled <= block.may_leave:
            park(block, lane, stragglers)
            continue
        is_doubtful = batch.is_decisive and block.doubt[0, lane] > 0.0
        batch.flags[0, pair] = is_settled
        batch.flags[1, pair] = block.may_give_up and (is_doubtful or not is_settled)
        if batch.flags[1, pair] and is_settled:
            park(block, lane, batch.doubts)
        elif batch.flags[1, pair]:
            batch.has_failures = True
        batch.scores[0, pair] = block.margin[0, lane]
        batch.scores[1, pair] = block.violation[0, lane]
        batch.scores[2, pair] = block.weighted_head[0, lane]
        if len(batch.head):
            copy_state(block, lane, batch.head[pair], batch.flow[pair], batch.mode[pair])
    return int(unsettled)


@inline
def _give_up(stragglers: Parked, batch: Batch, first: int, stop: int) -> None:
    batch.has_failures = True
    for pair in range(first, stop):
        batch.flags[1, pair] = True
    for row in range(stragglers.count):
        batch.flags[1, stragglers.pair[row]] = True


@inline
def _deal(block: Block, batch: Batch) -> None:
    """Give each lane its pair's design and load."""
    designs, genes = len(batch.genes), 0 if block.keeps_designs else len(block.choice)
    for lane in range(WIDTH):
        pair = block.pair[lane]
        block.design[lane] = pair if pair < designs else pair % designs
        block.load[lane] = batch.loads[0 if pair < batch.repeat else pair // batch.repeat]
    for gene in range(genes if genes < WIDTH else 0):
        block.choice[gene] = column(batch.genes, block.design, gene)
    for gene in range(0, genes if genes >= WIDTH else 0, WIDTH):
        deal_bytes(block.choice, batch.genes, block.design, min(gene, genes - WIDTH))
    for byte in range(0, WIDTH * genes, 64):  # the next block's, most likely
        prefetch(batch.genes[block.design[WIDTH - 1]], genes + byte)


@kernel
def copy_state(block: Block, lane: int, head: Reals, flow: Reals, mode: Indices) -> None:
    """One lane's answer, in the network's order."""
    graph, devices = block.system.graph, block.system.devices
    for node in range(len(head)):
        head[node] = block.head[graph.place[node], lane]
    for step in range(len(graph.step_edge)):
        along = block.flow[graph.step_edge[step], lane] + block.beyond[step, lane]
        is_open = block.resistance[step, lane] > 0
        flow[graph.step_link[step]] = graph.step_sign[step] * along if is_open else 0.0
    for device in range(len(devices.kind)):
        mode[device] = block.mode[device, lane]
        link = devices.link[device]
        if link >= 0 and block.mode[device, lane] == CLOSED:
            flow[link] = 0.0
        elif link >= len(graph.step_edge):
            flow[link] = block.flow[devices.edge[device], lane]

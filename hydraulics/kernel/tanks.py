"""Tanks in one lane: their volumes and levels, and the links that they shut when empty or full."""

from hydraulics.kernel.devices import BACKWARD, EITHER_WAY, FORWARD, NO_WAY
from hydraulics.kernel.modes import start_device
from hydraulics.kernel.structures import Block
from hydraulics.kernel.timetable import Clocks, Tanks
from hydraulics.model.loads import CLOSED
from hydraulics.simd.compiler import inline, kernel
from hydraulics.simd.spans import Reals

STILL = 2.832e-8  # m³/s: EPANET takes less for no flow


@kernel
def interpolate(xs: Reals, ys: Reals, first: int, stop: int, x: float) -> float:
    """Along the points from `first` up to `stop`, and level beyond them."""
    if x <= xs[first]:
        return float(ys[first])
    for point in range(first + 1, stop):
        if x <= xs[point]:
            share = (xs[point] - x) / (xs[point] - xs[point - 1])
            return float(ys[point] - share * (ys[point] - ys[point - 1]))
    return float(ys[stop - 1])


@inline
def volume_at(tanks: Tanks, tank: int, head: float) -> float:
    first, stop = tanks.curve_first[tank], tanks.curve_first[tank + 1]
    return interpolate(tanks.curve_head, tanks.curve_volume, first, stop, head)


@inline
def whole_seconds(time: float) -> int:
    return int(min(max(time, -1.0), 1e9) + 0.5)


@inline
def measure_inflows(block: Block, clocks: Clocks, lane: int) -> None:
    tanks, devices = clocks.timetable.tanks, block.system.devices
    for tank in range(len(tanks.node)):
        clocks.inflow[tank, lane] = 0.0
    for gate in range(len(tanks.gate)):
        device, step = tanks.gate[gate], tanks.gate_step[gate]
        if block.mode[device, lane] == CLOSED or (step >= 0 and block.resistance[step, lane] < 0):
            continue
        flow = block.flow[devices.edge[device], lane]
        if tanks.gate_from[gate] >= 0:
            clocks.inflow[tanks.gate_from[gate], lane] -= flow
        if tanks.gate_to[gate] >= 0:
            clocks.inflow[tanks.gate_to[gate], lane] += flow


@inline
def until_full_or_empty(clocks: Clocks, lane: int, step: int) -> int:
    """The step, cut short where a tank would reach its top or bottom."""
    tanks = clocks.timetable.tanks
    for tank in range(len(tanks.node)):
        inflow = clocks.inflow[tank, lane]
        if abs(inflow) > STILL:
            goal = tanks.most[tank] if inflow > 0 else tanks.least[tank]
            time = whole_seconds((goal - clocks.volume[tank, lane]) / inflow)
            step = time if 0 < time < step else step
    return step


@kernel
def note_surplus(clocks: Clocks, lane: int, step: int, uncut: int) -> None:
    """A tank that fills with time to spare would fill in a more exact run too."""
    tanks = clocks.timetable.tanks
    for tank in range(len(tanks.node)):
        inflow, room = clocks.inflow[tank, lane], tanks.most[tank] - clocks.volume[tank, lane]
        if 0.0 < room <= inflow * (step + 1):
            surplus = (inflow * uncut - room) / tanks.area[tank]
            clocks.surplus[tank, lane] = max(surplus, clocks.surplus[tank, lane])


@kernel
def move_levels(clocks: Clocks, lane: int, seconds: int) -> None:
    """By explicit Euler, with EPANET's margin of a second's flow at either end."""
    tanks = clocks.timetable.tanks
    for tank in range(len(tanks.node)):
        inflow = clocks.inflow[tank, lane]
        if abs(inflow) <= STILL:
            continue
        volume = clocks.volume[tank, lane] + inflow * seconds
        if volume + inflow >= tanks.most[tank]:
            volume, head = tanks.most[tank], tanks.highest[tank]
        elif volume - inflow <= tanks.least[tank]:
            volume, head = tanks.least[tank], tanks.lowest[tank]
        else:
            first, stop = tanks.curve_first[tank], tanks.curve_first[tank + 1]
            head = interpolate(tanks.curve_volume, tanks.curve_head, first, stop, volume)
        clocks.volume[tank, lane], clocks.head[tank, lane] = volume, head


@inline
def _is_empty(clocks: Clocks, tank: int, lane: int) -> bool:
    return tank >= 0 and clocks.head[tank, lane] <= clocks.timetable.tanks.lowest[tank]


@inline
def _is_full(clocks: Clocks, tank: int, lane: int) -> bool:
    tanks = clocks.timetable.tanks
    return (
        tank >= 0 and clocks.head[tank, lane] >= tanks.highest[tank] and not tanks.overflows[tank]
    )


@inline
def set_gates(block: Block, clocks: Clocks, lane: int) -> None:
    """Let no water out of an empty tank, or into a full one."""
    tanks, devices = clocks.timetable.tanks, block.system.devices
    for gate in range(len(tanks.gate)):
        device, start, end = tanks.gate[gate], tanks.gate_from[gate], tanks.gate_to[gate]
        forward = not (_is_empty(clocks, start, lane) or _is_full(clocks, end, lane))
        backward = not (_is_full(clocks, start, lane) or _is_empty(clocks, end, lane))
        backward &= tanks.is_one_way[gate] == 0
        way = (EITHER_WAY if backward else FORWARD) if forward else BACKWARD if backward else NO_WAY
        if way == block.way[device, lane]:
            continue
        block.way[device, lane], edge = way, devices.edge[device]
        if way == NO_WAY or way * block.flow[edge, lane] < 0:
            block.mode[device, lane], block.flow[edge, lane] = CLOSED, 0.0
        elif block.mode[device, lane] == CLOSED:
            start_device(block, device, lane)

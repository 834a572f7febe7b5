"""The arrays of a run through time. Times are whole seconds, and pattern 0 is constant."""

from hydraulics.simd.records import Record
from hydraulics.simd.spans import (
    ByteRows,
    Bytes,
    IndexRows,
    Indices,
    RealRows,
    Reals,
    WholeLanes,
    WideLanes,
)

# What sets a control off, and what a rule's condition looks at.
AT_TIME, AT_CLOCK, ABOVE, BELOW, ALWAYS = range(5)
TIME, CLOCK, DEMAND_AT, HEAD, FILL_TIME, DRAIN_TIME, FLOW, STATUS, SETTING = range(9)
# How a run ends.
LASTED, STOPPED, UNSETTLED_STEP, CHATTERED = range(4)


class Patterns(Record):
    step: int
    offset: int
    first: Indices  # [pattern + 1] into `factor`
    factor: Reals
    demand_node: Indices  # [demand]
    demand_pattern: Indices  # [demand]
    demand_flow: Reals  # [demand]
    source_head: Reals  # [fixed head]
    source_pattern: Indices  # [fixed head]
    speed_pattern: Indices  # [device] or -1


class Tanks(Record):
    node: Indices  # [tank]
    lowest: Reals  # [tank] head
    highest: Reals  # [tank] head
    least: Reals  # [tank] volume
    most: Reals  # [tank] volume
    area: Reals  # [tank] on average; never zero
    start: Reals  # [tank] head
    overflows: Bytes  # [tank]
    reserve: Reals  # [tank] the head that it must keep; -inf for none
    refill: Reals  # [tank] the head that it must reach in the second half; -inf for none
    curve_first: Indices  # [tank + 1] point
    curve_head: Reals  # [point]
    curve_volume: Reals  # [point]
    # The devices that touch a tank, as every link that does is one.
    gate: Indices  # [gate] device
    gate_from: Indices  # [gate] tank or -1
    gate_to: Indices  # [gate] tank or -1
    gate_step: Indices  # [gate] -1 for a pump or a valve
    is_one_way: Bytes  # [gate]


class Controls(Record):
    """Those on the time or on a tank. The solver itself applies those on a pressure."""

    device: Indices  # [control]
    trigger: Indices  # [control]
    tank: Indices  # [control]
    value: Reals  # [control] the time, or the tank's volume
    status: Indices  # [control]
    setting: Reals  # [control] NaN leaves it


class RuleTable(Record):
    """Rules, from the highest priority down."""

    step: int
    first_condition: Indices  # [rule + 1]
    first_action: Indices  # [2 × rule + 1] its THEN actions, and then its ELSE actions
    quantity: Indices  # [condition]
    subject: Indices  # [condition] a node, a device, or -1 for the system
    tank: Indices  # [condition] or -1
    low: Reals  # [condition]
    high: Reals  # [condition]
    negated: Bytes  # [condition]
    is_alternative: Bytes  # [condition]
    device: Indices  # [action]
    status: Indices  # [action] -1 where it gives a setting
    setting: Reals  # [action]
    tolerance: Reals  # [action] within which a setting counts as made


class Pumps(Record):
    """Pumps are the first devices."""

    weight: float  # of the water, in N/m³
    price: Reals  # [pump] per joule
    price_pattern: Indices  # [pump]
    curve_first: Indices  # [pump + 1] point
    curve_flow: Reals  # [point]
    curve_efficiency: Reals  # [point]


class Timetable(Record):
    load: int  # gives the limits, and the pipes that are closed throughout
    start_status: Indices  # [device] -1 for an outlet
    start_setting: Reals  # [device]
    start_way: Indices  # [device]
    duration: int
    hydraulic_step: int
    report_step: int
    start_clock: int
    most_steps: int
    patterns: Patterns
    tanks: Tanks
    controls: Controls
    rules: RuleTable
    pumps: Pumps


class Trace(Record):
    """The steps of a batch's first design. The simulation pauses when it is full."""

    count: int
    time: Indices  # [step]
    head: RealRows  # [step, node]
    flow: RealRows  # [step, link]
    mode: IndexRows  # [step, device]
    status: IndexRows  # [step, device]
    setting: RealRows  # [step, device]
    way: IndexRows  # [step, device]
    inflow: RealRows  # [step, tank]
    power: RealRows  # [step, pump]
    price: RealRows  # [step, pump]


class PeriodBatch(Record):
    """Designs to run, and where their answers go."""

    genes: ByteRows  # [design, gene]
    demand_factor: Reals  # [design]
    allowance: Reals  # [design] by how much a limit may be broken
    stop_above: float  # the violation at which a run is not worth finishing
    next: int
    stop: int
    ending: Bytes  # [design]
    margin: Reals  # [design]
    nearest: Reals  # [design] the least slack that an error could use up
    violation: Reals  # [design]
    energy_cost: Reals  # [design]
    steps: Indices  # [design]
    trace: Trace
    halt: Bytes  # [1] set from outside to end the work early


class Clocks(Record):
    """One thread's work arrays. Each lane runs one design, by its own clock."""

    timetable: Timetable
    is_cold: bool
    design: Indices  # [lane] -1 where it is idle
    time: Indices  # [lane]
    steps: Indices  # [lane]
    demand_factor: WideLanes  # [1]
    factor: WideLanes  # [pattern]
    period: WholeLanes  # [1] of the patterns, that `factor` is for
    volume: WideLanes  # [tank]
    head: WideLanes  # [tank]
    inflow: WideLanes  # [tank]
    refilled: WideLanes  # [tank] its highest head so far in the second half
    surplus: WideLanes  # [tank] how far past its top a step in that half would have taken it
    chosen: Indices  # [device] the action that the rules have picked for it, or -1
    margin: Reals  # [lane]
    nearest: Reals  # [lane]
    worst: Reals  # [lane] the violation of the worst step
    lasting: Reals  # [lane] violation × days
    energy_cost: Reals  # [lane]

"""The arrays that the solver's kernels share. `hydraulics.solver.skeleton` explains their words.

Nodes are numbered by place: the hubs in elimination order, then the fixed heads, then the rest.
"""

from typing import Annotated, Any

from hydraulics.simd.records import Record
from hydraulics.simd.spans import (
    ByteLanes,
    ByteRows,
    IndexRows,
    Indices,
    NarrowLanes,
    RealRows,
    Reals,
    SingleRows,
    Singles,
    Span,
    WholeLanes,
    WideLanes,
)


class Pattern(Record):
    """The symbolic factorisation.

    The matrix is one array of slots: each hub's conductance to the fixed heads, the entries
    below the diagonal column by column, and a last slot for what needs no entry.
    """

    column_start: Indices  # [hub + 1] slot
    row: Indices  # [slot] hub
    update: Indices  # the slot that each pair of a column's entries fills
    panel: Indices  # [hub] how many more of four columns that are eliminated together follow; or -1


class Graph(Record):
    hubs: int
    anchors: int  # hubs and fixed heads
    first_pipe: int  # the edges before it are devices with no step
    first_chain: int  # the edges between the two have one step each
    edge_from: Indices  # [edge] node
    edge_to: Indices  # [edge] node
    edge_slot: Indices  # [edge]
    edge_start: Indices  # [edge + 2] step; the branches follow as if they were one more edge
    step_from: Indices  # [step] node
    step_to: Indices  # [step] node
    step_edge: Indices  # [step]
    step_link: Indices  # [step]
    step_sign: Reals  # [step] -1 where the step runs against its pipe
    feed: Indices  # [node] the step that arrives there; -1 at an anchor
    place: Indices  # [node in the network's order]


class Pipes(Record):
    """Each step's variants, one for each value of its gene, as coefficients of the law."""

    law: int
    has_minor: bool
    power: Singles  # for `friction.raise_to`: of the flow, or under Darcy's law of Re
    gene: Indices  # [step] the column of a design that picks the variant, or -1
    first: Indices  # [step + 1] variant
    resistance: Singles  # [variant]
    shape: Singles  # [variant]
    reynolds: Singles  # [variant] per unit of flow
    minor: Singles  # [variant] loss per flow²
    speed: Singles  # [variant] velocity per unit of flow


class Devices(Record):
    """Every edge that does more than lose head by friction, and the controls on pressure."""

    kind: Indices  # [device]
    edge: Indices  # [device]
    link: Indices  # [device] -1 for an outlet
    gene: Indices  # [device] for the leak of a pipe that a design may omit; else -1
    omitted_by: Indices  # [device] the value of that gene which omits it
    datum: Reals  # [device] a pump's shut-off head; the level from which a pressure counts
    factor: Reals  # [device] of flow^exponent, in the head loss
    exponent: Reals  # [device]
    minor: Reals  # [device] loss per flow² in an open valve, or at the usual flow of the rest
    usual_flow: Reals  # [device] where to start
    curve_start: Indices  # [device + 1] point
    curve_x: Reals  # [point]
    curve_y: Reals  # [point]
    control_device: Indices  # [control]
    control_node: Indices  # [control]
    control_side: Reals  # [control] 1 for above, -1 for below
    control_head: Reals  # [control]
    control_status: Indices  # [control]
    control_setting: Reals  # [control] NaN leaves it


class LoadTable(Record):
    demand: RealRows  # [snapshot, node]
    fixed_head: RealRows  # [snapshot, fixed head]
    status: IndexRows  # [snapshot, device]
    setting: RealRows  # [snapshot, device]
    way: IndexRows  # [snapshot, device] EITHER_WAY, FORWARD, BACKWARD or NO_WAY
    closed_start: Indices  # [snapshot + 1] into `closed_steps`
    closed_steps: Indices
    snapshot: Indices  # [load]
    draw_node: IndexRows  # [load, draw] or -1
    draw_flow: RealRows  # [load, draw]
    closed_step: Indices  # [load] or -1
    closed_device: Indices  # [load] or -1


class Bounds(Record):
    """Limits on heads, velocities and losses, in a few sets that the loads share."""

    has_high: bool
    has_speed: bool  # on either side
    has_slow: bool
    has_loss: bool
    has_relief: bool
    has_gap: bool
    set_of_load: Indices  # [load]
    low: RealRows  # [set, node] head
    high: RealRows  # [set, node] head
    low_gap: SingleRows  # [set, node] from `low` down to the bound that the margin counts
    high_gap: SingleRows  # [set, node]
    speed: SingleRows  # [set, step]
    loss: SingleRows  # [set, step]
    slow: SingleRows  # [set, step] the least velocity, in a variant that `is_held`, while open
    is_held: Singles  # [variant] 1 or 0
    step_device: Indices  # [step] or -1
    # A load may ease a few of its set's bounds. Each bound that any load eases has a slot.
    relief_slot: IndexRows  # [kind of bound, node or step] 0 where it is never eased
    relief_scale: SingleRows  # [kind of bound, node or step] of the amount, to the bound's unit
    relief_row: Indices  # [load]
    relief_start: Indices  # [row + 1] entry
    entry_slot: Indices  # [entry]
    entry_amount: Singles  # [entry]
    weighted_node: Indices  # the nodes whose heads are summed, with...
    head_weight: Reals  # ...these weights


class System(Record):
    graph: Graph
    pattern: Pattern
    pipes: Pipes
    devices: Devices
    loads: LoadTable
    bounds: Bounds


class Block(Record):
    """One thread's work arrays. Each lane holds one design in one load."""

    system: System
    solve: int  # the address of `solve_block`
    tolerance: float  # m, in any one edge
    pipe_tolerance: float  # m, over all pipes together
    may_give_up: bool
    keeps_designs: bool  # whether `choice` is as it was in the last solve
    may_leave: int  # how many lanes a solve may leave unsettled, for its caller to park
    early_iterations: int  # how many are not tested for convergence
    most_iterations: int
    # In m per m³/s. Outside these, rounding a head would move flows, or rounding a flow heads.
    least_slope: float  # that Newton's step gives an edge
    most_resistance: float  # from a hub to the rest, in an answer that counts
    iterations: int  # a running count
    pair: Indices  # [lane] in a batch
    design: Indices  # [lane] in a batch
    load: Indices  # [lane]
    laid_load: Indices  # [lane] the load that `draw` and `beyond` were made for
    limit_set: Indices  # [lane]
    choice: ByteLanes  # [gene]
    resistance: NarrowLanes  # [step]
    shape: NarrowLanes  # [step]
    reynolds: NarrowLanes  # [step]
    minor: NarrowLanes  # [step]
    speed: NarrowLanes  # [step] only if velocities are bounded
    is_held: NarrowLanes  # [step] only if they are bounded from below
    relief: NarrowLanes  # [slot] in each lane's load
    draw: WideLanes  # [node] its demand and all that is drawn from the steps beyond it
    beyond: WideLanes  # [step] what is drawn further along; the edge's flow comes on top
    step_flow: NarrowLanes  # [step]
    step_loss: NarrowLanes  # [step]
    step_gradient: NarrowLanes  # [step]
    tile: NarrowLanes  # the flows in as many steps as the fastest cache has room for
    even_power: Singles  # [step + WIDTH] of the flow, while that is the same in every lane
    flow: WideLanes  # [edge + 1] where the edge ends
    change: NarrowLanes  # [edge + 1] of flow, in the last iteration
    loss: NarrowLanes  # [edge + 1] once assembled, the residual: the loss less the fall in head
    gradient: NarrowLanes  # [edge + 1]
    stiffness: NarrowLanes  # [edge + 1] about √(loss / flow²)
    conductance: NarrowLanes  # [edge + 1]
    head: WideLanes  # [node]
    correction: WideLanes  # [anchor] first the imbalance of flow, then the change of head
    matrix: WideLanes  # [slot] once factorised, it has 1 / pivot in each hub's own slot
    status: WholeLanes  # [device] as commanded
    way: WholeLanes  # [device] that water may pass, whatever is commanded
    mode: WholeLanes  # [device] as the hydraulics leave it
    setting: WideLanes  # [device]
    last_flow: WideLanes  # [device] where a curve was last linearised; a held valve's last step
    error: WideLanes  # [1] in tolerances; under 1 is converged
    uncertainty: NarrowLanes  # [1] m: the residuals that may be left, summed over all edges
    allowance: NarrowLanes  # [1] by how much a bound may be passed
    margin: WideLanes  # [1] the least slack to a bound on head
    nearest: NarrowLanes  # [1] and to any bound, less the error that may be left
    doubt: NarrowLanes  # [1] the error left, where it could decide feasibility; else 0
    violation: WideLanes  # [1]
    weighted_head: WideLanes  # [1]


class Float32Block(Block):
    """The same in float32, for loose solves: twice the lanes to an instruction and a cache line.

    It gives up on what it cannot be trusted with, and a Block takes over.
    """

    draw: NarrowLanes
    beyond: NarrowLanes
    flow: NarrowLanes
    head: NarrowLanes
    correction: NarrowLanes
    matrix: NarrowLanes
    setting: NarrowLanes
    last_flow: NarrowLanes


Blocks = Annotated[Any, Span(Block._numba_type_)]


class Parked(Record):
    """Iterates that were set aside, a row each."""

    count: int  # first, for `take_turn`
    pair: Indices  # [row]
    flow: SingleRows  # [row, edge]
    head: SingleRows  # [row, hub]
    mode: IndexRows  # [row, device]
    last_flow: SingleRows  # [row, device]


class Batch(Record):
    """Pairs of a design and a load to solve, and where the answers go.

    Pair p takes design `p % len(genes)`, and load `loads[p // repeat]`.
    """

    runs_taken: int  # first, for `take_turn`
    genes: ByteRows  # [design, gene]
    loads: Indices
    repeat: int
    pairs: Indices  # those to solve; empty for all
    count: int  # of those to solve
    shortest_run: int  # in pairs
    pilot: Parked  # among many runs, one block goes first to give the others a start
    first_run: int  # where it begins: after the pilot, once that is solved
    is_decisive: bool  # whether a pair is solved again if its error could decide its feasibility
    doubts: Parked  # those pairs
    has_failures: bool  # whether float32 gave up on any pair
    resumes: bool  # whether every pair to solve is among the doubts
    flags: ByteRows  # [converged or to be solved again, pair]
    scores: RealRows  # [margin, violation or weighted head; pair]
    head: RealRows  # [pair, node]; empty if the states are not wanted
    flow: RealRows  # [pair, link]
    mode: IndexRows  # [pair, device]

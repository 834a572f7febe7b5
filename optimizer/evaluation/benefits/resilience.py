"""Prasad and Park's network resilience: the share of the spare power that reaches the users,
discounted at each junction whose pipes differ in bore."""

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.simd.compiler import entry
from hydraulics.simd.records import Record
from hydraulics.simd.spans import ByteRows, Indices, RealRows, Reals
from hydraulics.solver.solver import Answers
from optimizer.evaluation.superstructure import Superstructure

_NO_POWER = 1e-9  # m⁴/s


class _Layout(Record):
    first: Indices  # [junction + 1] where its pipes begin in the next two
    gene: Indices
    bore: RealRows  # [pipe end, option] 0 where the pipe is not there
    link: Indices  # [term] the power put in is the sum of sign × flow in link × head at node
    node: Indices
    sign: Reals


class _Job(Record):
    layout: _Layout
    genes: ByteRows
    demand: RealRows  # [load, junction]
    required: RealRows  # [load, junction] head
    head: RealRows  # [load and design, node]
    flow: RealRows
    uniformity: Reals  # [junction] work space
    index: RealRows  # [load, design]


class Resilience:
    def __init__(self, superstructure: Superstructure) -> None:
        network, case = superstructure.network, superstructure.case
        junctions, pipes = len(network.junctions), len(network.pipes)
        gene, bore = superstructure.bores
        pipe_ends = network.ends[:pipes].ravel()
        by_node = np.argsort(pipe_ends, kind="stable")
        # A source gives its head to what leaves it, and a pump the difference across it.
        sign = (network.ends >= junctions) * np.array([1.0, -1.0])
        sign[pipes : pipes + len(network.pumps)] += [-1.0, 1.0]
        link, side = np.nonzero(sign)
        self._layout = _Layout(
            first=np.searchsorted(pipe_ends[by_node], np.arange(junctions + 1)),
            gene=gene[by_node // 2],
            bore=bore[by_node // 2],
            link=link,
            node=network.ends[link, side],
            sign=sign[link, side],
        )
        minimum = np.array([limits.min_pressure for limits in case.limits])
        self._required = network.elevation + np.where(np.isfinite(minimum), minimum, 0.0)
        self._demand = np.array([snapshot.demand for snapshot in case.loads.snapshots])
        self._case = case

    def of(self, genes: Ints, loads: Ints, answers: Answers) -> Floats:
        """[load, design] Infinite in a load that draws no water, which therefore never governs."""
        table = self._case.loads
        demand = self._demand[table.snapshot[loads]]
        row, draw = np.nonzero(table.draw_node[loads] >= 0)
        np.add.at(
            demand, (row, table.draw_node[loads[row], draw]), table.draw_flow[loads[row], draw]
        )
        job = _Job(
            layout=self._layout,
            genes=genes if genes.size else np.zeros((len(genes), 1), np.uint8),
            demand=demand,
            required=self._required[self._case.load_limits[loads]],
            head=answers.head,
            flow=answers.flow,
            uniformity=np.empty(demand.shape[1]),
            index=np.empty((len(loads), len(genes))),
        )
        _index(job)
        return np.where((demand > 0).any(axis=1, keepdims=True), job.index, np.inf)


@entry
def _index(job: _Job) -> None:
    layout, uniformity = job.layout, job.uniformity
    for design in range(len(job.genes)):
        genes = job.genes[design]
        for node in range(len(uniformity)):
            total = widest = count = 0.0
            for end in range(layout.first[node], layout.first[node + 1]):
                bore = layout.bore[end, genes[layout.gene[end]]]
                total += bore
                count += bore > 0.0
                widest = max(widest, bore)
            uniformity[node] = total / (count * widest) if count else 1.0
        for load in range(len(job.demand)):
            pair = load * len(job.genes) + design
            head, flow = job.head[pair], job.flow[pair]
            demand, required = job.demand[load], job.required[load]
            surplus = spare = 0.0
            for node in range(len(uniformity)):
                surplus += uniformity[node] * demand[node] * (head[node] - required[node])
                spare -= demand[node] * required[node]
            for term in range(len(layout.link)):
                spare += layout.sign[term] * flow[layout.link[term]] * head[layout.node[term]]
            job.index[load, design] = surplus / spare if spare > _NO_POWER else 0.0

"""The profile of the ground and the hydraulic grade, from a source to the governing junction."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from optimizer.design.analysis.solved import SolvedDesign
from optimizer.output.content.wording import number, quantity
from optimizer.output.report.charts import BLUE, EARTH, VERMILION, line, literal
from optimizer.output.report.parts import Chart
from optimizer.problem.limits.kind import BOILS

_NAMED_APART = 1 / 13  # of the profile's length


def supply_path(solved: SolvedDesign, node: int, load: int) -> tuple[list[int], list[float]]:
    """The nodes from a source to `node` along the largest inflows, and the distance to each."""
    network, state = solved.network, solved.state(load)
    ends = network.ends.ravel()
    order = np.argsort(ends, kind="stable")
    starts = np.searchsorted(ends[order], np.arange(len(network.nodes) + 1))
    path, lengths, seen = [node], [], np.zeros(len(network.nodes), bool)
    while (here := path[-1]) < len(network.junctions):
        seen[here] = True
        links, side = np.divmod(order[starts[here] : starts[here + 1]], 2)
        inflow = np.where(side == 1, state.flow[links], -state.flow[links])
        beyond = network.ends[links, 1 - side]
        # With no flow at a dead end, the head is level and any way back will do.
        level = np.abs(state.head[beyond] - state.head[here]) < 1e-6
        open_ways = ~seen[beyond] & ((inflow > 0) | level)
        if not open_ways.any():
            break
        way = np.where(open_ways, inflow, -np.inf).argmax()
        path.append(int(beyond[way]))
        lengths.append(getattr(network.links[links[way]], "length", 0.0))
    return path[::-1], [0.0, *np.cumsum(lengths[::-1]).tolist()]


def profile(solved: SolvedDesign, governs: bool = False) -> Iterator[Chart]:
    case, network, units = solved.case, solved.network, solved.case.units
    finding, low = solved.verdict.governing, solved.verdict.min_pressure
    if not network.junctions:
        return
    # The node nearest its minimum is what the grade must reach, even if another limit governs.
    node = int(np.lexsort((low.value, low.slack))[0])
    load = int(low.load[node])
    if solved.verdict.period and solved.is_period(load):
        solved = solved.at_step(solved.verdict.period.step_at(np.nan_to_num(low.hour[node])))
    if not solved.state(load).converged:
        return
    governs &= finding is not None and finding.limit == "min_pressure"
    path, distance = supply_path(solved, node, load)
    blank = np.full(len(network.sources), np.nan)
    floors = np.array([each.floor for each in network.sources], dtype=float)
    ground = np.append(network.elevation, floors)[path]
    least = np.append(case.limits_in(load).min_pressure, blank)[path]
    x, head, ground, needed = (
        units.from_si("length", np.asarray(values))
        for values in (distance, solved.solution("head", load)[path], ground, ground + least)
    )
    ids = [network.nodes[each].id for each in path]

    def trace(name: str, values: np.ndarray, colour: str, **stroke: Any) -> dict[str, Any]:
        pairs = zip(ids, values, strict=True)
        hover = [f"{at}\n{name}: {number(value)} {units.length}" for at, value in pairs]
        dots = {"mode": "lines+markers", "marker": {"size": 5 if len(path) < 40 else 3}}
        return line(name, x, values, colour, hover, **stroke) | dots | {"connectgaps": True}

    traces = [
        trace("hydraulic grade", head, BLUE, width=2.5),
        trace("required", needed, VERMILION, dash="dash", width=1.5),
        trace("ground", ground, EARTH, width=1.5) | {"fill": "tozeroy", "fillcolor": f"{EARTH}22"},
    ]
    caption = f'From "{ids[0]}" to "{ids[-1]}" along the main flow, in {solved.in_load(load)}'
    if (pressure := solved.pressure(load)[node]) < BOILS:
        caption += ". The grade falls far below the ground, so this flow cannot be delivered"
    elif np.isfinite(pressure):
        caption += f". The pressure at the end is {quantity(units, 'pressure', pressure)}"
        if np.isfinite(least[-1]):
            caption += f", against {quantity(units, 'pressure', least[-1])}"
    if path[0] >= len(network.junctions) and np.isfinite(ground[0]):
        caption += ". The ground at the tank is drawn at its floor"
    lowest = np.nanmin(ground) + units.from_si("length", BOILS)  # a grade below it means nothing
    levels = np.concatenate([head.clip(min=lowest), ground, needed])
    bottom, top = (extreme(levels[np.isfinite(levels)]) for extreme in (np.min, np.max))
    room = 0.08 * (top - bottom) or 1.0
    yield Chart(
        f"Profile to the {'governing' if governs else 'worst served'} junction",
        f"distance ({units.length})",
        f"level ({units.length})",
        [each for each in traces if any(value is not None for value in each["y"])],
        f"{caption}.",
        {"yaxis": {"range": [bottom - 2.5 * room, top + room]}, "annotations": _names(ids, x)},
        is_wide=True,
    )


def _names(ids: list[str], x: np.ndarray) -> list[dict[str, Any]]:
    """Along the foot: both ends, and those between that have room."""
    apart, named = x[-1] * _NAMED_APART, [0]
    for index in range(1, len(ids) - 1):
        if x[index] - x[named[-1]] > apart and x[-1] - x[index] > apart:
            named.append(index)
    style = {"y": 0, "yref": "paper", "yanchor": "bottom", "showarrow": False}
    return [{"x": float(x[n]), "text": literal(ids[n]), **style} for n in {*named, len(ids) - 1}]

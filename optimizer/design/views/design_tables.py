"""The tables of one design, in the case's units."""

from collections import defaultdict
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from optimizer.design.analysis.solved import Choice, SolvedDesign, size_label
from optimizer.design.views.period_files import hour_column
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import is_starved, listed, record
from optimizer.problem.case import Case
from optimizer.problem.decisions import Option

_MOST_IDLE_LOADS = 1000  # listed although they govern no node
_MOST_NODES_NAMED = 10
_NO_FIGURES = dict.fromkeys(("value", "bound", "slack", "unit"))  # where no water arrives


def design_table(solved: SolvedDesign) -> Table:
    case, choices = solved.case, solved.choices
    options = [choice.option for choice in choices]
    return Table(
        "design",
        [
            Column.of("pipe", [choice.name for choice in choices]),
            Column.of("action", [option.action for option in options]),
            *_size_columns(case, options),
            Column.measured("length", [each.pipe.length for each in choices], case.units, "length"),
            Column.of("cost", [choice.cost for choice in choices], case.currency),
            Column.of("catalogue", [each.size and each.size.catalogue for each in options]),
            *_nominal_column(options),
            *(_piece_columns(solved) if case.stated.may_split else ()),
        ],
    )


def _piece_columns(solved: SolvedDesign) -> list[Column]:
    """Where each row lies, by the ids of design.inp. A split pipe's run from its wider end."""
    links = [solved.network.links[choice.link] for choice in solved.choices]
    ends = [
        (link.end, link.start) if each.joint and each.joint.is_backward else (link.start, link.end)
        for link, each in zip(links, solved.choices, strict=True)
    ]
    return [
        Column.of("link", [link.id for link in links]),
        Column.of("from", [start for start, _ in ends]),
        Column.of("to", [end for _, end in ends]),
    ]


def bill_table(solved: SolvedDesign) -> Table:
    """What is to be bought. A twin and a new pipe of one size are the same purchase."""
    case = solved.case
    bought: dict[Option, list[Choice]] = defaultdict(list)
    for choice in solved.choices:
        option = choice.option
        if option.size or option.action == "reline":
            bought[Option("new" if option.size else "reline", option.cost, option.size)].append(
                choice
            )
    items = sorted(bought, key=lambda each: (each.size.bore if each.size else np.inf, each.cost))
    lengths = [sum(choice.pipe.length for choice in bought[item]) for item in items]
    prices = [item.cost * case.units.to_si("length", 1.0) for item in items]
    return Table(
        "bill",
        [
            Column.of("size", [size_label(case, item) for item in items]),
            Column.of("catalogue", [item.size and item.size.catalogue for item in items]),
            _size_columns(case, items)[0],
            Column.of("pipes", [len(bought[item]) for item in items]),
            Column.measured("length", lengths, case.units, "length"),
            Column.of("price", prices, f"{case.currency} per {case.units.length}".strip()),
            Column.of("cost", [sum(each.cost for each in bought[i]) for i in items], case.currency),
            *_nominal_column(items),
        ],
    )


def node_table(solved: SolvedDesign) -> Table:
    case, network, units = solved.case, solved.network, solved.case.units
    count = len(network.junctions)
    return Table(
        "nodes",
        [
            Column.of("node", [junction.id for junction in network.junctions]),
            Column.measured("elevation", network.elevation, units, "length"),
            Column.measured("demand", solved.solution("demand")[:count], units, "flow"),
            Column.measured("head", solved.solution("head")[:count], units, "length"),
            Column.measured("pressure", solved.pressure(), units, "pressure"),
            Column.measured("worst_pressure", solved.worst("value"), units, "pressure"),
            Column.measured("margin", solved.worst("slack"), units, "pressure"),
            Column.of("load", _load_names(case, solved.worst("load"))),
            Column.measured("static_pressure", solved.verdict.static_pressure, units, "pressure"),
            *_hours(solved, count, hour=solved.worst("hour")),
        ],
    )


def link_table(solved: SolvedDesign) -> Table:
    case, network, units = solved.case, solved.network, solved.case.units
    links = network.links
    devices = len(links) - len(network.pipes)
    velocity, gradient = (solved.verdict.worst[x] for x in ("max_velocity", "max_gradient"))
    blank = np.full(devices, nan)
    return Table(
        "links",
        [
            Column.of("link", [link.id for link in links]),
            Column.measured("flow", solved.solution("flow"), units, "flow"),
            Column.measured("velocity", solved.solution("velocity"), units, "velocity"),
            Column.measured("headloss", solved.solution("headloss"), units, "length"),
            Column.measured("worst_velocity", np.append(velocity.value, blank), units, "velocity"),
            Column.of("load", _load_names(case, velocity.load) + [None] * devices),
            Column.measured("worst_gradient", np.append(gradient.value, blank), units, "gradient"),
            Column.of("gradient_load", _load_names(case, gradient.load) + [None] * devices),
            Column.of("kind", [type(link).__name__.lower() for link in links]),
            Column.of("from", [link.start for link in links]),
            Column.of("to", [link.end for link in links]),
            Column.measured(
                "diameter", [getattr(x, "bore", nan) for x in links], units, "diameter"
            ),
            *_hours(
                solved,
                len(links),
                hour=np.append(velocity.hour, blank),
                gradient_hour=np.append(gradient.hour, blank),
            ),
        ],
    )


def load_table(solved: SolvedDesign) -> Table:
    """Which loads govern which nodes, the tightest first."""
    case, verdict = solved.case, solved.verdict
    slack = np.minimum(verdict.min_pressure.slack, verdict.max_pressure.slack)
    worst_load = solved.worst("load")
    governed: dict[int, list[str]] = defaultdict(list)
    for node in np.argsort(slack, kind="stable"):
        if slack[node] < np.inf:
            governed[int(worst_load[node])].append(case.network.junctions[node].id)
    order = solved.tightest_loads
    is_shown = np.isin(order, [*governed, *range(len(case.load_names))])
    is_shown[:_MOST_IDLE_LOADS] = True
    loads = order[is_shown].tolist()
    return Table(
        "loads",
        [
            Column.of("load", _load_names(case, loads)),
            Column.of("feasible", np.where(verdict.load_violation[loads] == 0, "yes", "no")),
            Column.measured("margin", verdict.load_margin[loads], case.units, "pressure"),
            Column.measured("demand", list(map(solved.total_demand, loads)), case.units, "flow"),
            Column.of("nodes_governed", [len(governed[load]) for load in loads]),
            Column.of("nodes", [listed(governed[load], _MOST_NODES_NAMED) for load in loads]),
            *([hour_column("hour", list(map(solved.hour, loads)))] if case.period else []),
        ],
    )


def _hours(solved: SolvedDesign, rows: int, **hours: ArrayLike) -> list[Column]:
    """With a period: when each worst value comes, and the hour that the first load stands for."""
    if solved.is_period(0):
        hours["first_load_hour"] = np.full(rows, solved.hour(0), dtype=float)
    return [hour_column(*each) for each in hours.items()] if solved.case.period else []


def failure_table(solved: SolvedDesign) -> Table:
    names: tuple[str, ...] = ("limit", "id", "load", "value", "bound", "slack", "unit")
    names += ("hour", "demand_factor") if solved.case.period else ()
    records = [
        record(solved.case, each) | (_NO_FIGURES if is_starved(each) else {})
        for each in solved.verdict.failures
    ]
    return Table.of_records("failures", dict.fromkeys(names, ""), records)


def _size_columns(case: Case, options: list[Option]) -> list[Column]:
    bores = [option.size.bore if option.size else nan for option in options]
    return [
        Column.of("diameter", case.units.from_si("diameter", np.array(bores)), case.units.diameter),
        Column.of("size", [option.size and size_label(case, option) for option in options]),
    ]


def _nominal_column(options: list[Option]) -> list[Column]:
    """Only where a catalogue gives nominal sizes."""
    names = [(option.size and option.size.nominal_name) or None for option in options]
    return [Column.of("nominal", names)] if any(names) else []


def _load_names(case: Case, loads: ArrayLike) -> list[str | None]:
    distinct, which = np.unique(np.asarray(loads, dtype=int), return_inverse=True)
    names = [case.load_name(load) if load >= 0 else None for load in distinct.tolist()]
    return [names[index] for index in which.tolist()]

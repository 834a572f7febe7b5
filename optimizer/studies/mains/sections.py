"""The report of `main`."""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any

from optimizer.output.content.table import Table
from optimizer.output.content.wording import counted, quantity
from optimizer.output.report.charts import (
    BLUE,
    EARTH,
    GREY,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    bars,
    line,
    points,
)
from optimizer.output.report.inputs import head_loss_law, versions_text
from optimizer.output.report.parts import Chart, Pairs, Part, Rows, Section
from optimizer.studies.mains.case import MainCase

_HEAD_LINES = {
    "head": ("head line", BLUE, "solid"),
    "head_one_size": ("head line, one size", BLUE, "solid"),
    "head_two_sizes": ("head line, two sizes", VERMILION, "dash"),
    "static_head": ("static level", GREY, "dot"),
}


def main_sections(case: MainCase, tables: Mapping[str, Table]) -> list[Section]:
    profile: list[Part] = [_profile(case, tables["profile"])]
    if "reaches" in tables and len(tables["reaches"]):
        profile.append(Rows(tables["stretches"], "Where each size is laid"))
        profile.append(Rows(tables["reaches"], "Reaches, each ending in a valve"))
    profile.append(Rows(tables["profile"], "The profile in figures", folded=True))
    sections = [Section("Profile", profile)]
    if len(sizes := tables["sizes"]):
        charts = [_life_cycle(case, sizes)] if case.pumps else _pipe_costs(case, sizes)
        every = Rows(sizes, "Every size in figures", folded=bool(case.pumps))
        sections.append(Section("Cost by size", [*charts, every]))
    if case.pumps and case.pumps.curve:
        duties = Rows(tables["duty_points"], "Duty points, by the number of pumps running")
        sections.append(Section("Pumps", [_curves(case, tables), duties]))
    return [*sections, _inputs(case)]


def _profile(case: MainCase, profile: Table) -> Chart:
    distance, unit = profile["distance"], case.units.length
    traces = [line("pipe", distance, profile["ground"], EARTH, width=3)]
    names = [column.name for column in profile.columns]
    traces += [
        line(label, distance, profile[name], colour, dash=dash)
        for name, (label, colour, dash) in _HEAD_LINES.items()
        if name in names
    ]
    static = profile["static_head"]
    if breaks := [row for row in range(1, len(profile)) if static[row] != static[row - 1]]:
        spots = profile.take(breaks)
        traces.append(points("chamber", spots["distance"], spots["ground"], INK, symbol="square"))
    caption = "A drop in a head line is head that a valve burns."
    if case.pumps:
        caption = "While the pumps run. Surge is not included."
    axes = f"distance ({unit})", f"level ({unit})"
    return Chart("Head line over the ground", *axes, traces, caption)


def _cost_axis(case: MainCase, what: str) -> str:
    return f"{what} ({case.currency})" if case.currency else what


def _pipe_costs(case: MainCase, sizes: Table) -> Iterator[Chart]:
    reaches = list(dict.fromkeys(sizes["reach"]))
    kinds = (("too small", "too small", GREY), ("cheapest", "cheapest", ORANGE))
    for reach in reaches:
        rows = [row for row in sizes.records() if row["reach"] == reach]
        traces = []
        for label, verdict, colour in (*kinds, ("delivers", None, BLUE)):
            if some := [row for row in rows if row["verdict"] == verdict]:
                bores, costs = ([row[name] for row in some] for name in ("diameter", "cost"))
                hover = [f"{row['size']}: {row['cost']:,.0f}" for row in some]
                symbol = {GREY: "x", ORANGE: "star", BLUE: "circle"}[colour]
                size = 16 if verdict == "cheapest" else 10
                traces.append(points(label, bores, costs, colour, hover, symbol=symbol, size=size))
        title = "Cost of the pipe" + f", reach {reach}" * (len(reaches) > 1)
        axes = f"bore ({case.units.diameter})", _cost_axis(case, "cost")
        yield Chart(title, *axes, traces, layout={"yaxis": {"rangemode": "tozero"}})


def _life_cycle(case: MainCase, sizes: Table) -> Chart:
    fit = [row for row, verdict in enumerate(sizes["verdict"]) if verdict in (None, "cheapest")]
    shown = sizes.take(fit) if fit else sizes
    places = list(range(len(shown)))
    traces: list[dict[str, Any]] = [
        bars(label, places, shown[f"{name}_cost"], colour)
        for label, name, colour in (
            ("pipe", "pipe", BLUE),
            ("pumps", "pump", SKY),
            ("energy", "energy", ORANGE),
        )
    ]
    if fit:
        best = shown["verdict"].index("cheapest")
        traces.append(
            points("cheapest", [best], [shown["cost"][best]], INK, symbol="star", size=16)
        )
    left_out = len(sizes) - len(shown)
    caption = f"Left out: {counted(left_out, 'size')} that will not do." if left_out else ""
    names = bars("", shown["size"], [])["x"]  # escaped, as Plotly needs them
    layout = {
        "barmode": "stack",
        "xaxis": {"tickvals": places, "ticktext": names, "zeroline": False},
    }
    axis = _cost_axis(case, "present value")
    return Chart("Life-cycle cost", "size", axis, traces, caption, layout)


def _curves(case: MainCase, tables: Mapping[str, Table]) -> Chart:
    curves, duties = tables["curves"], tables["duty_points"]
    *stations, system = dict.fromkeys(curves["curve"])
    styles = dict.fromkeys(stations, (SKY, "dot")) | {system: (VERMILION, "dash")}
    styles |= dict.fromkeys(stations[-1:], (BLUE, "solid"))
    traces = []
    for name, (colour, dash) in styles.items():
        curve = curves.take([row for row, each in enumerate(curves["curve"]) if each == name])
        traces.append(line(name, curve["flow"], curve["head"], colour, dash=dash))
    traces.append(points("duty point", duties["flow"], duties["head"], INK, size=10))
    axes = f"flow ({case.units.flow})", f"head ({case.units.length})"
    return Chart("Pump and system curves", *axes, traces, layout={"yaxis": {"rangemode": "tozero"}})


def _inputs(case: MainCase) -> Section:
    main, units = case.main, case.units
    source = dict.fromkeys(quantity(units, "length", x) for x in (main.source, main.source_top))
    pairs = {
        "Input files": ", ".join(path.name for path in case.files),
        "Hash of the case": case.digest,
        "Length": quantity(units, "length", main.route.length),
        "Source level": " to ".join(source),
        "Delivery level": quantity(units, "length", main.delivery),
        "Head loss": head_loss_law(main.formula.law, main.formula.friction),
    }
    if isfinite(case.max_velocity):
        pairs["Maximum velocity"] = quantity(units, "velocity", case.max_velocity)
    if isfinite(case.max_pressure):
        pairs["Maximum pressure"] = quantity(units, "pressure", case.max_pressure)
    if main.summit_pressure:
        pairs["Pressure at summits"] = quantity(units, "pressure", main.summit_pressure)
    if pumps := case.pumps:
        pairs["Mean flow"] = quantity(units, "flow", case.mean_day)
        pairs["Pumps"] = f"renewed every {pumps.life:g} years"
    pairs["Assumptions"] = (
        "Steady flow, with the source at its lowest level. The pipe runs straight between the "
        "points of its profile. Surge is not checked, and valves and chambers are not priced."
    )
    pairs["Versions"] = versions_text()
    return Section("Inputs", [Pairs(pairs)])

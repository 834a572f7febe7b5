"""The section on the extended period: tanks, pumps, the least pressure, and a map by the hour."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.common.units import HOUR
from hydraulics.model.period import step_lengths, tanks_of
from optimizer.design.analysis.period.history import History
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.design.report.material import CRITERIA, Material
from optimizer.design.views.design_map import hour_map
from optimizer.design.views.period_files import supplied, tank_limits
from optimizer.output.content.measures import clock
from optimizer.output.content.table import Table
from optimizer.output.content.wording import at_hour, counted, hour_text, number
from optimizer.output.report.charts import BLUE, GREEN, GREY, INK, VERMILION, line, literal, points
from optimizer.output.report.parts import Chart, Pairs, Paragraph, Part, Rows, Section
from optimizer.problem.scenarios.period import NUDGE

TITLE = "Through the period"
_MOST_TANKS, _MOST_PUMPS = 12, 12
_SLICES = 400  # of a long run, each drawn by its lowest and its highest point
_MOST_RUNS = 400  # of one pump, that are drawn apart
_HOURS = "hours from the start"


def criteria(material: Material) -> Iterator[Section]:
    case = material.solved.case
    if case.period is None:
        return
    period = case.period.period
    network = period.applied_to(case.network)
    pattern = " ".join(f"{factor:g}" for factor in period.pattern)
    logic = {"control": network.controls, "rule": network.operation.rules}
    pairs = {
        "Duration": f"{period.duration / HOUR:g} hours from {clock(network.start_clock)}, in "
        f"steps of at most {step_lengths(network)[0] / 60:g} minutes",
        "Hourly factors": pattern and f"{pattern}, from midnight, where a demand has no pattern",
        "Operation": " and ".join(counted(len(x), noun) for noun, x in logic.items() if x),
        "Limits": "They hold at every step."
        + " Each tank stays at or above its reserve, and is at or above its refill level at some "
        "step in the second half." * bool(tanks_of(network)),
        "Robustness": f"The run is repeated with demands up to {NUDGE:.1%} higher and lower, so "
        "that no pass hangs on the second at which a pump switches.",
    }
    yield Section(CRITERIA, [Pairs({x: text for x, text in pairs.items() if text}, "The period")])


def section(material: Material) -> Iterator[Section]:
    solved, run, before = material.solved, material.run, material.run_as_built
    if run is None:
        return
    text = f"The run has {counted(len(run.hour), 'step')}, each a row of period.csv, and "
    text += "period.inp repeats it in EPANET."
    text += " “As built” is the same run with the model's own sizes." * bool(before)
    for name, history in (("It", run), ("As built, it", before)):
        if history and not history.has_lasted:
            text += f" {name} cannot go on after hour {hour_text(history.hour[-1])}."
    parts: list[Part] = [Paragraph(text)]
    if len(tanks := material.tables["tanks"]):
        note = "Levels are above each tank's floor. “Refilled” is the highest in the second half."
        if len(tanks) > _MOST_TANKS:
            note += f" The {_MOST_TANKS} that come nearest to their limits are drawn."
        parts += [Rows(_for_reading(tanks), "Tanks", note=note), *_tanks(solved, run, before)]
    if len(pumps := material.tables["pumps"]):
        note = "For this one period. A pump that runs from the outset has not been started."
        parts += [Rows(_for_reading(pumps), "Pumps", note=note), _pump_runs(run, before)]
    parts += [_least_pressure(solved, run, before), hour_map(solved, material.governs)]
    yield Section(TITLE, parts)


def _for_reading(table: Table) -> Table:
    columns = [replace(x, name="at hour") if x.name == "hour" else x for x in table.columns]
    return Table(table.name, columns).filled()


def _outline(values: Floats) -> Ints:
    """The steps to draw. No peak or trough is lost."""
    if len(values) <= 2 * _SLICES:
        return np.arange(len(values))
    slices = np.array_split(np.arange(len(values)), _SLICES)
    ends = [each[pick(values[each])] for each in slices for pick in (np.argmin, np.argmax)]
    return np.unique([0, *ends, len(values) - 1])


def _series(name: str, hour: Floats, values: Floats, **stroke: Any) -> dict[str, Any]:
    steps = _outline(values)
    colour, width = (GREY, 1.2) if name == "as built" else (BLUE, 1.8)
    return line(name, hour[steps].round(3), values[steps].round(3), colour, width=width, **stroke)


def _time_axis(run: History) -> dict[str, Any]:
    span = max(run.hour[-1], 1.0)
    tick = next((n for n in (1, 3, 6, 12, 24, 48, 168) if span / n <= 9), 168 * (span // 1512 + 1))
    return {"range": [0, float(span)], "dtick": float(tick)}


def _tanks(solved: SolvedDesign, run: History, before: History | None) -> Iterator[Chart]:
    units, tanks = solved.case.units, list(tanks_of(solved.network).values())
    earlier = [tank.id for tank in tanks_of(before.network).values()] if before else []
    reserve, refill = tank_limits(solved)
    slack = np.minimum(run.level.min(axis=0) - reserve, run.level.max(axis=0) - refill)
    scale, end = units.from_si("length", 1.0), run.hour[-1]
    half = solved.case.period.period.duration / HOUR / 2 if solved.case.period else 0.0
    for index in np.sort(np.argsort(slack, kind="stable")[:_MOST_TANKS]).tolist():
        tank, traces = tanks[index], []
        if before and tank.id in earlier:
            level = before.level[:, earlier.index(tank.id)]
            traces.append(_series("as built", before.hour, level * scale))
        traces.append(_series("level", run.hour, run.level[:, index] * scale))
        top, bottom = ((x or 0.0) - (tank.floor or 0.0) for x in (tank.top, tank.lowest))
        for name, level, start, colour, dash in (
            ("reserve", reserve[index], 0.0, VERMILION, "dash"),
            ("refill", refill[index], half, GREEN, "dashdot"),
        ):
            if np.isfinite(level) and start < end:
                y = [level * scale] * 2
                traces.append(line(name, [start, end], y, colour, dash=dash, width=1.4))
        ends = [x * scale for x in (bottom, None, top) if x is not None]
        y = [ends[0], ends[0], None, ends[1], ends[1]]
        traces.append(line("empty, full", [0, end, None, 0, end], y, INK, dash="dot", width=0.8))
        yield Chart(
            f"Tank {tank.id}",
            _HOURS,
            f"level ({units.length})",
            traces,
            layout={"xaxis": _time_axis(run)},
            is_wide=len(tanks) == 1,
        )


def _pump_runs(run: History, before: History | None) -> Chart:
    busiest = np.sort(np.argsort(-run.energy, kind="stable")[:_MOST_PUMPS]).tolist()
    names = [run.network.pumps[pump].id for pump in busiest]
    thickness, traces = min(16, 110 / len(names)), []
    for name, history, colour, width, shift in (
        ("as built", before, GREY, thickness / 2, 0.27),
        ("running", run, BLUE, thickness, 0.0),
    ):
        if history:
            ids = [pump.id for pump in history.network.pumps]
            spans = [
                (hour, row + shift)
                for row, pump in enumerate(names)
                for span in (_runs(history, ids.index(pump)) if pump in ids else ())
                for hour in (*span, None)
            ]
            x, y = [hour for hour, _ in spans], [row for _, row in spans]
            traces.append(line(name, x, y, colour, width=width) | {"hoverinfo": "x+name"})
    caption = ""
    if len(names) < len(run.network.pumps):
        caption = f"The {len(names)} that use most energy. "
    if run.starts[busiest].max() > _MOST_RUNS:
        caption += "The shortest stops are not drawn."
    axis = {
        "tickvals": list(range(len(names))),
        "ticktext": [f"{literal(name)} " for name in names],
        "range": [len(names) - 0.4, -0.6],
        "zeroline": False,
        "showgrid": False,
    }
    layout = {"xaxis": _time_axis(run), "yaxis": axis}
    return Chart("When the pumps run", _HOURS, "pump", traces, caption, layout, is_wide=True)


def _runs(history: History, pump: int) -> list[list[float]]:
    """The hours at which it starts and stops."""
    switches = np.flatnonzero(np.diff(history.is_running[:, pump], prepend=False, append=False))
    hours = history.hour[np.minimum(switches, len(history.hour) - 1)]
    if len(hours) > 2 * _MOST_RUNS:
        stops = hours[1:-1].reshape(-1, 2)
        longest = np.sort(np.argsort(stops[:, 0] - stops[:, 1], kind="stable")[: _MOST_RUNS - 1])
        hours = np.concatenate([hours[:1], stops[longest].ravel(), hours[-1:]])
    return list(hours.reshape(-1, 2).round(3).tolist())


def _least_pressure(solved: SolvedDesign, run: History, before: History | None) -> Chart:
    case, record = solved.case, solved.verdict.period
    assert record is not None and case.period is not None
    units, scale = case.units, case.units.from_si("pressure", 1.0)
    traces = [
        _series(name, each.hour, supplied(each.least_pressure) * scale, shape="hv")
        for name, each in (("as built", before), ("least pressure", run))
        if each
    ]
    required = case.limits_in(case.period.load).min_pressure[record.least_junction]
    if np.isfinite(required).any() and not case.relief:
        limit = _series("required there", run.hour, required * scale, shape="hv", dash="dash")
        limit["line"] |= {"color": VERMILION, "width": 1.4}
        traces.append(limit)
    steps = solved.mapped_steps
    pressure = supplied(run.least_pressure[steps]) * scale
    hover = [
        f"{at_hour(run.hour[step]).strip()}: {number(value)} {units.pressure}\n"
        f"node {solved.network.junctions[record.least_junction[step]].id}"
        for step, value in zip(steps, pressure, strict=True)
    ]
    dots = points("hours to choose", run.hour[steps], pressure, INK, hover, size=5)
    return Chart(
        "The least pressure at any junction with a demand",
        _HOURS,
        f"pressure ({units.pressure})",
        [*traces, dots | {"customdata": list(range(len(steps)))}],
        "Each dot is an hour that the map can show."
        + " In a gap, some demand is cut off." * bool(np.isnan(supplied(run.least_pressure)).any()),
        {"xaxis": _time_axis(run)},
        picks=True,
        is_wide=True,
    )

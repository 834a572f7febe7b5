"""The tables and figures of a period."""

from typing import Any

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.common.units import HOUR, KILOWATT_HOUR
from hydraulics.model.period import tanks_of
from hydraulics.model.reach import VACUUM
from optimizer.design.analysis.period.history import History
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.output.content.table import Column, Table


def hour_column(name: str, hours: Any) -> Column:
    """To better than a second."""
    return Column.of(name, np.asarray(hours, dtype=float).round(5))


def supplied(pressure: Floats) -> Floats:
    """Blank where it only says that no water arrives."""
    return np.where(pressure > VACUUM, pressure, np.nan)


def tank_limits(solved: SolvedDesign) -> tuple[Floats, Floats]:
    """[tank] Its reserve and its refill, as levels."""
    period, tanks = solved.case.period, tanks_of(solved.network).values()
    assert period is not None
    floors = np.array([tank.floor for tank in tanks], dtype=float)
    return period.reserve - floors, period.refill - floors


def tank_table(solved: SolvedDesign, run: History | None, before: History | None) -> Table:
    case, names = solved.case, [tank.id for tank in tanks_of(solved.network).values()]
    if run is None or case.period is None:
        names = []
    level = run.level if run else np.zeros((1, 0))
    hour = run.hour if run else np.zeros(1)
    reserve, refill = tank_limits(solved) if run else (level[0], level[0])
    is_late = 2 * hour * HOUR >= (case.period.period.duration if case.period else 0) - 1e-3
    broken = {each.id for each in solved.verdict.failures if each.kind.element == "tank"}
    unbroken = "yes" if run and run.has_lasted else None

    def levels(name: str, values: Any) -> Column:
        return Column.measured(name, values, case.units, "length")

    columns = [
        Column.of("tank", names),
        levels("lowest", level.min(axis=0)),
        hour_column("hour", hour[level.argmin(axis=0)]),
        levels("highest", level.max(axis=0)),
        levels("reserve", reserve),
        levels("refill", refill),
        levels("refilled", level[is_late].max(axis=0, initial=-np.inf)),
        Column.of("met", ["no" if name in broken else unbroken for name in names]),
        levels("lowest_as_built", _by_id(names, before, "tanks", before and before.level.min(0))),
    ]
    return Table("tanks", columns)


def pump_table(solved: SolvedDesign, run: History | None, before: History | None) -> Table:
    names = [pump.id for pump in solved.network.pumps] if run else []
    columns = [Column.of("pump", names)]
    for history, suffix in ((run, ""), (before, "_as_built")):
        figures: list[tuple[str, str, Any]] = [
            ("running", "h", history and history.seconds @ history.is_running / HOUR),
            ("starts", "", history and history.starts),
            ("energy", "kWh", history and history.energy / KILOWATT_HOUR),
            ("cost", solved.case.currency, history and history.pump_price.any() and history.cost),
        ]
        for name, unit, values in figures:
            cells = _by_id(names, history, "pumps", values)
            columns.append(Column.of(name + suffix, [round(x, 4) for x in cells], unit))
    return Table("pumps", columns)


def _by_id(names: list[str], history: History | None, group: str, values: Any) -> list[float]:
    if history is None or not isinstance(values, np.ndarray):
        return [np.nan] * len(names)
    network = history.network
    elements = network.pumps if group == "pumps" else tanks_of(network).values()
    known = dict(zip((each.id for each in elements), values.tolist(), strict=True))
    return [known.get(name, np.nan) for name in names]


def step_table(solved: SolvedDesign, run: History | None) -> Table:
    network, units, record = solved.network, solved.case.units, solved.verdict.period
    if run is None or record is None:
        return Table("period", [Column("hour", [])])
    tanks = zip(tanks_of(network).values(), run.level.T, strict=True)
    pumps = zip(network.pumps, run.pump_flow.T, strict=True)
    columns = [
        hour_column("hour", run.hour),
        *(Column.measured(f"level {tank.id}", level, units, "length") for tank, level in tanks),
        *(Column.measured(f"flow {pump.id}", flow, units, "flow") for pump, flow in pumps),
        Column.measured("least_pressure", supplied(run.least_pressure), units, "pressure"),
        Column.of("node", [network.junctions[node].id for node in record.least_junction]),
    ]
    return Table("period", columns)


def period_figures(solved: SolvedDesign, run: History | None) -> dict[str, Any]:
    """For result.json: nothing without a period."""
    if (period := solved.case.period) is None:
        return {}
    figures = {
        "hours": period.period.duration / HOUR,
        "lasted": bool(run and run.has_lasted),
        "steps": len(run.hour) if run else 0,
        "worst_hour": solved.hour(period.load),
        "energy_kwh": run and run.energy.sum() / KILOWATT_HOUR,
        "pump_starts": run and run.starts.sum(),
    }
    return {"period": figures}

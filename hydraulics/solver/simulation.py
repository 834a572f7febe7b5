"""One network, run through time."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING
from warnings import warn

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.common.clock import parse_duration
from hydraulics.common.errors import InputError, Problem, some
from hydraulics.common.units import HOUR
from hydraulics.model.checks import network_errors
from hydraulics.model.loads import Loads
from hydraulics.model.network import Network
from hydraulics.model.period import Period, chattering, period_errors, tanks_of
from hydraulics.model.reach import VACUUM
from hydraulics.model.snapshot import snapshot
from hydraulics.solver.simulator import CHATTERED, LASTED, Simulator, Steps
from hydraulics.solver.solver import Solver

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Simulation:
    """Tables with a row for each step, indexed by the hour, and a column for each id.

    They are in SI. The steps are EPANET's, so there is one wherever a control acts or a tank fills.

    Attributes
    ----------
    network : Network
        What was run.
    """

    network: Network = field(repr=False)
    _steps: Steps = field(repr=False)

    @cached_property
    def heads(self) -> "pd.DataFrame":
        """At every node, in m."""
        return self._table(self._steps.head, list(self.network.node_index), "node")

    @cached_property
    def pressures(self) -> "pd.DataFrame":
        """At every node, in m. A tank's is its level, and a reservoir's is 0."""
        sources = self.network.sources
        floors = [each.floor or 0.0 for each in sources]
        pressures = self.heads - np.append(self.network.elevation, floors)
        pressures[[each.id for each in sources if each.floor is None]] = 0.0
        return pressures

    @cached_property
    def flows(self) -> "pd.DataFrame":
        """In every link, from its start to its end, in m³/s."""
        return self._table(self._steps.flow, list(self.network.link_index), "link")

    @cached_property
    def levels(self) -> "pd.DataFrame":
        """Of every tank, above its floor, in m."""
        tanks = [tank.id for tank in tanks_of(self.network).values()]
        return self.pressures[tanks].rename_axis(columns="tank")

    @cached_property
    def power(self) -> "pd.DataFrame":
        """That every pump draws until the next step, in W."""
        return self._table(self._steps.power, [x.id for x in self.network.pumps], "pump")

    def _table(self, values: Floats, ids: list[str], noun: str) -> "pd.DataFrame":
        import pandas as pd

        hours = pd.Index(self._steps.time / HOUR, name="hour")
        return pd.DataFrame(values, hours, pd.Index(ids, name=noun))


def simulate(network: Network, duration: str | float | None = None) -> Simulation:
    """Run a network through time, as EPANET does.

    Where an empty tank or a closed link cuts off a demand, this warns, and gives NaN heads.

    Parameters
    ----------
    network
        As `read_inp` gives it.
    duration
        Such as `"72 h"` or `"7 d"`. A bare number is hours. The default is the file's.

    Returns
    -------
    Simulation
        The heads, flows, tank levels and pump power at each step.

    Raises
    ------
    InputError
        If the network makes no sense, or cannot be run to the end.
    """
    try:
        seconds = network.operation.duration if duration is None else parse_duration(str(duration))
    except ValueError as error:
        raise InputError(Problem(str(error))) from None
    period = Period(seconds)
    if problems := network_errors(network) or period_errors(period.applied_to(network)):
        raise InputError(*problems)
    solver = Solver(network, Loads.of(snapshot(network)), through_time=True)
    slices, answers = Simulator(solver, period).trace(np.zeros((1, 0), np.uint8))
    steps = Steps.joined(list(slices))
    if answers.ending[0] == LASTED:
        _blank_cut_off(network, steps)
        return Simulation(network, steps)
    hour = steps.time[-1] / HOUR if len(steps.time) else 0
    if answers.ending[0] == CHATTERED:
        links, position = solver.system.devices.link, steps.position
        switches = (position[1:] != position[:-1]).sum(axis=0) * (links >= 0)
        names = some(network.links[link].id for link in links[chattering(switches)])
        message = (
            f"the controls on {names} chatter: they had switched {switches.max():,} times by hour "
            f"{hour:.1f}. Set their levels further apart."
        )
    else:
        message = (
            f"the network has no solution after hour {hour:.2f}. Look for demand that an empty "
            "tank or a closed link cuts off, or valves that conflict."
        )
    raise InputError(Problem(message, network.file))


def _blank_cut_off(network: Network, steps: Steps) -> None:
    heads = steps.head[:, : len(network.junctions)]
    if len(rows := np.flatnonzero((is_dry := heads - network.elevation < VACUUM).any(axis=1))):
        names = some(network.junctions[node].id for node in np.flatnonzero(is_dry[rows[0]]))
        message = f"at hour {steps.time[rows[0]] / HOUR:.2f}, no water reaches {names}."
        warn(f"{network.file}: {message} The heads there are unknown.".lstrip(": "), stacklevel=3)
        heads[is_dry] = np.nan

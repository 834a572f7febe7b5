"""Which junctions water can get to."""

from pathlib import Path

import numpy as np

from hydraulics.common.arrays import Bools, Ints
from hydraulics.common.errors import some
from hydraulics.model.loads import ACTIVE, CLOSED, Snapshot
from hydraulics.model.network import Network

# m: a closed link passes a demand at a loss of kilometres, so less means that no water arrives.
VACUUM = -1000.0


def joined(network: Network, usable: Bools) -> Bools:
    """[junction] Whether the `usable` links join it to a source, whichever way they run."""
    return connected(network, usable, np.arange(len(network.junctions), len(network.nodes)))


def connected(network: Network, usable: Bools, nodes: Ints) -> Bools:
    """[junction] Whether the `usable` links join it to one of `nodes`."""
    ends = network.ends[usable]
    return _reached(network, np.vstack([ends, ends[:, ::-1]]), nodes)


def passable(network: Network, snapshot: Snapshot) -> tuple[Bools, Bools]:
    """[link] Whether it may carry water, and whether only from its start to its end.

    A link that a control on a junction's pressure may yet open counts as open.
    """
    junctions, first_valve = len(network.junctions), len(network.links) - len(network.valves)
    usable = snapshot.status != CLOSED
    regulates = np.array([valve.kind in ("prv", "psv") for valve in network.valves], dtype=bool)
    one_way = np.ones(len(network.links), dtype=bool)
    one_way[: len(network.pipes)] = [pipe.check_valve for pipe in network.pipes]
    one_way[first_valve:] = regulates & (snapshot.status[first_valve:] == ACTIVE)
    for control in network.controls:
        on_pressure = network.node_index.get(control.node, junctions) < junctions
        link = network.link_index[control.link]
        if on_pressure and control.status != "closed" and link not in snapshot.isolated:
            usable[link] = True
            one_way[link] &= link < first_valve
    return usable, one_way


def cut_off(network: Network, snapshot: Snapshot) -> list[str]:
    """The junctions with a demand that no source can meet, for closed or one-way links."""
    dry = np.flatnonzero((snapshot.demand != 0) & ~fed(network, snapshot))
    return [network.junctions[node].id for node in dry]


def cut_off_cause(network: Network, snapshot: Snapshot) -> str:
    """A sentence, after a space, on the links that keep water from the `cut_off` junctions."""
    usable, one_way = passable(network, snapshot)
    junctions = len(network.junctions)
    is_fed = np.append(fed(network, snapshot), np.ones(len(network.sources), dtype=bool))
    dry = np.flatnonzero((snapshot.demand != 0) & ~is_fed[:junctions])
    behind = np.zeros_like(is_fed)
    behind[:junctions] = connected(network, np.asarray(~is_fed[network.ends].any(axis=1)), dry)
    starts, ends = behind[network.ends].T
    causes = []
    for index in np.flatnonzero((starts != ends) & (~usable | (one_way & starts))).tolist():
        link = network.links[index]
        lines = [
            control.line
            for control in network.controls
            if (control.link, control.status) == (link.id, "closed") and control.line
        ]
        cause = "lets water pass only the other way" if usable[index] else "is closed"
        if lines and not usable[index] and index not in snapshot.isolated:
            place = f"line {lines[0]} of {Path(network.file).name}"
            cause += f" (see the control on {place})"
        causes.append(f"link {some([link.id])} {cause}")
    rest = f", and {len(causes) - 3:,} more" if len(causes) > 3 else ""
    return f" On the way there, {', '.join(causes[:3])}{rest}." if causes else ""


def fed(network: Network, snapshot: Snapshot) -> Bools:
    """[junction] Whether water can get to it."""
    usable, one_way = passable(network, snapshot)
    inflows = snapshot.demand < 0
    if inflows.any():
        inflows &= joined(network, usable)
    gives = ~np.isin(np.arange(len(network.sources)), snapshot.empty)
    passes_on = np.concatenate([np.ones_like(inflows), gives])
    arcs = np.vstack([network.ends[usable], network.ends[usable & ~one_way, ::-1]])
    supplies = np.flatnonzero(np.concatenate([inflows, gives]))
    return _reached(network, arcs[passes_on[arcs[:, 0]]], supplies)


def _reached(network: Network, arcs: Ints, starts: Ints) -> Bools:
    """[junction] Whether a path of (from, to) arcs leads to it from one of `starts`.

    SciPy's search would take longer to import than this takes on all but the largest networks.
    """
    tails, heads = arcs[np.argsort(arcs[:, 0])].T
    first = np.searchsorted(tails, np.arange(len(network.nodes) + 1)).tolist()
    neighbours, waiting = heads.tolist(), starts.tolist()
    reached = [False] * len(network.nodes)
    while waiting:
        node = waiting.pop()
        if not reached[node]:
            reached[node] = True
            waiting += neighbours[first[node] : first[node + 1]]
    return np.array(reached[: len(network.junctions)], dtype=bool)

"""The head at each node when nothing flows and the sources stand at their top levels."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.device_table import list_devices
from hydraulics.kernel.devices import PIECEWISE_PUMP, POWER_PUMP, PRV, SMOOTH_PUMP
from hydraulics.loads import ACTIVE, CLOSED, Snapshot
from hydraulics.network import Network, Pipe


def static_head(network: Network, snapshots: Sequence[Snapshot]) -> Floats:
    """[node] The highest head that any source can pass on in any snapshot; -inf if none can.

    A running pump adds its shut-off head, and a PRV passes no more than its setting. A
    constant-power pump has no shut-off head, so it adds its head at the network's whole demand.
    """
    distinct = {(s.head.tobytes(), s.status.tobytes(), s.setting.tobytes()): s for s in snapshots}
    return np.asarray(np.max([_in_snapshot(network, s) for s in distinct.values()], axis=0))


def _in_snapshot(network: Network, load: Snapshot) -> Floats:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    junctions, nodes = len(network.junctions), len(network.nodes)
    gates = {  # link: the lift that it adds, and the most that it passes
        index: (0.0, np.inf)
        for index, link in enumerate(network.links)
        if isinstance(link, Pipe) and link.check_valve
    }
    for device in list_devices(network):
        setting = load.setting[device.link]
        if device.kind in (SMOOTH_PUMP, PIECEWISE_PUMP):
            gates[device.link] = device.datum * setting**2, np.inf
        elif device.kind == POWER_PUMP:
            flow = max(load.demand.clip(min=0).sum(), device.usual_flow / 10)
            gates[device.link] = device.factor * setting**3 / flow, np.inf
        elif device.kind == PRV and load.status[device.link] == ACTIVE:
            gates[device.link] = 0.0, device.datum + setting
    is_open = load.status != CLOSED
    is_plain = is_open & (network.ends.max(axis=1) < junctions)
    is_plain[list(gates)] = False
    joined = coo_array((np.ones(is_plain.sum()), tuple(network.ends[is_plain].T)), (nodes, nodes))
    zones, zone_of = connected_components(joined, directed=False)
    onward = defaultdict(list)
    for link in np.flatnonzero(is_open & ~is_plain).tolist():
        start, end = network.ends[link].tolist()
        for here, there in [(start, end)] if link in gates else [(start, end), (end, start)]:
            if there < junctions:
                onward[zone_of[here]].append((zone_of[there], *gates.get(link, (0.0, np.inf))))
    head = np.full(zones, -np.inf)
    tops = [max(s.top or now, now) for s, now in zip(network.sources, load.head, strict=True)]
    waiting: list[tuple[float, tuple[int, ...]]] = [
        (top, (zone,)) for top, zone in zip(tops, zone_of[junctions:], strict=True)
    ]
    while waiting:
        level, path = waiting.pop()
        if level > head[path[-1]]:
            head[path[-1]] = level
            waiting += [
                (min(level + lift, most), (*path, zone))
                for zone, lift, most in onward[path[-1]]
                if zone not in path  # a pump cannot lift its own water again
            ]
    return np.asarray(head[zone_of])

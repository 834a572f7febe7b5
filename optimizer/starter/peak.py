"""The busiest moment of a network's day. A model's time 0 is often midnight."""

import numpy as np

from hydraulics.network import Network
from hydraulics.units import DAY

_WORTH_A_LOAD = 1.01  # times the demand at time 0
_FINEST_STEP = 60.0  # s


def peak_time(network: Network) -> float:
    """Seconds from the start to the first day's greatest demand: 0 if none is clearly greater."""
    times = np.arange(0, DAY, max(network.pattern_step, _FINEST_STEP))
    periods = ((times + network.pattern_start) // network.pattern_step).astype(int)
    factors: dict[str | None, np.ndarray] = {
        name: np.take(values or (1.0,), periods, mode="wrap")
        for name, values in network.patterns.items()
    }
    total = np.zeros(len(times))
    for junction in network.junctions:
        drawn = sum(each.flow * factors.get(each.pattern, 1.0) for each in junction.demands)
        total += np.maximum(drawn, 0)  # an inflow is a supply
    return float(times[total.argmax()]) if total.max() > _WORTH_A_LOAD * total[0] else 0.0

"""The network while the case's other keys are still changing it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hydraulics.model.network import Network
from optimizer.problem.plans import Allocation


@dataclass(frozen=True)
class Draft:
    network: Network  # not checked yet
    minimums: Mapping[str, float] = field(default_factory=dict)  # pressure, by junction id
    fixed: Mapping[str, float] = field(default_factory=dict)  # minimums that nothing overrides
    allocation: Allocation | None = None

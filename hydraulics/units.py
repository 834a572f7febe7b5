"""Units of measure. Values are SI inside, with pressure in metres of water."""

from dataclasses import dataclass
from typing import Any, Literal

FOOT = 0.3048
INCH = 0.0254
GALLON = 0.003785411784
HOUR = 3600.0
DAY = 86400.0
# EPANET's rounded constants, so that heads and pressures agree with it to the millimetre.
GRAVITY = 32.2 * FOOT
PSI = FOOT / 0.4333
KILOPASCAL = PSI / 6.895
WATER_VISCOSITY = 1.1e-5 * FOOT**2

Kind = Literal["length", "diameter", "flow", "pressure", "velocity", "gradient", "roughness"]

_LENGTHS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": FOOT, "in": INCH}

# The SI value of one of each unit.
FACTORS: dict[str, dict[str, float]] = {
    "length": _LENGTHS,
    "diameter": _LENGTHS,
    "roughness": {**_LENGTHS, "mft": FOOT / 1000},
    "flow": {"L/s": 1e-3, "m3/s": 1.0, "m3/h": 1 / HOUR, "m3/d": 1 / DAY, "gpm": GALLON / 60},
    "pressure": {"m": 1.0, "ft": FOOT, "psi": PSI, "kPa": KILOPASCAL, "bar": 100 * KILOPASCAL},
    "velocity": {"m/s": 1.0, "ft/s": FOOT},
    "gradient": {"m/m": 1.0, "m/km": 1e-3, "ft/kft": 1e-3},
}


@dataclass(frozen=True)
class Units:
    """The unit in which a case gives, and its results show, each kind of quantity."""

    length: str = "m"  # also heads, elevations, and the length that prices are for
    diameter: str = "mm"
    flow: str = "L/s"
    pressure: str = "m"
    velocity: str = "m/s"
    gradient: str = "m/km"
    roughness: str = "mm"

    def label(self, kind: Kind) -> str:
        return str(getattr(self, kind))

    def to_si(self, kind: Kind, value: Any) -> Any:
        return value * FACTORS[kind][self.label(kind)]

    def from_si(self, kind: Kind, value: Any) -> Any:
        return value / FACTORS[kind][self.label(kind)]


SI = Units()
US = Units("ft", "in", "gpm", "psi", "ft/s", "ft/kft", "mft")

"""The standard catalogues, read from the data files beside this module."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from hydraulics.common.units import FACTORS
from hydraulics.model.network import HEIGHT_LAWS, Law
from optimizer.case.text.nominal import nominal_name
from optimizer.problem.decisions import Size

_MILLIMETRE = 1e-3


@dataclass(frozen=True)
class StandardSize:
    """In metres."""

    nominal: float
    outside: float
    wall: float
    lining: float

    @property
    def bore(self) -> float:
        return round(self.outside - 2 * (self.wall + self.lining), 9)


@dataclass(frozen=True)
class Standard:
    """A range of pipe of one material and class, with all but its prices."""

    name: str
    title: str
    material: str
    suffix: str  # follows the nominal size in a size's name
    pressure_class: str
    rating_text: str
    lining: str
    nominal_unit: str
    roughness: dict[str, float]  # by law: C, ε in mm, and n
    note: str
    sources: dict[str, str]  # by the figures that each gave
    dimensions: tuple[StandardSize, ...]

    @property
    def rating(self) -> float:
        number, unit = self.rating_text.split()
        return float(number) * FACTORS["pressure"][unit]

    def roughness_under(self, law: Law) -> float:
        if law not in HEIGHT_LAWS:
            return float(self.roughness[law])
        return self.roughness["darcy-weisbach"] * _MILLIMETRE

    def sizes(self, law: Law) -> list[Size]:
        """From the smallest, and as yet at no cost."""
        labels = [nominal_name(x.nominal, self.nominal_unit == "in") for x in self.dimensions]
        return [
            Size(
                f"{label} {self.suffix}",
                each.bore,
                0.0,
                self.roughness_under(law),
                self.rating,
                nominal=each.nominal,
                nominal_name=label,
                material=self.material,
                pressure_class=self.pressure_class,
                lining=self.lining,
            )
            for each, label in zip(self.dimensions, labels, strict=True)
        ]


@cache
def standards() -> dict[str, Standard]:
    """By name."""
    found = {
        file.name.removesuffix(".yaml"): yaml.safe_load(file.read_text("utf-8"))
        for file in files("optimizer.case.catalogues").iterdir()
        if file.name.endswith(".yaml")
    }
    return {name: _standard(name, found[name]) for name in sorted(found)}


def standard_named(name: str) -> Standard | None:
    """In any letter case, and with spaces or underscores for its hyphens."""

    def bare(text: str) -> str:
        return "".join(filter(str.isalnum, text.lower()))

    return next((each for each in standards().values() if bare(each.name) == bare(name)), None)


def _standard(name: str, data: dict[str, Any]) -> Standard:
    unit = FACTORS["diameter"][data["nominal_unit"]]
    dimensions = tuple(
        StandardSize(nominal * unit, *(mm * _MILLIMETRE for mm in (outside, wall, sum(lining))))
        for nominal, outside, wall, *lining in data.pop("sizes")
    )
    renamed = {"pressure_class": data.pop("class"), "rating_text": data.pop("rating")}
    return Standard(name=name, dimensions=dimensions, **renamed, **data)

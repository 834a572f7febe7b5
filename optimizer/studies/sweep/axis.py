"""The values of one swept key, as a column: numbers in one unit where they can be, or else text."""

from collections.abc import Sequence

from hydraulics.common.units import FACTORS, Kind, unit_named
from optimizer.case.text.numerals import NumberError, split_number, to_float
from optimizer.output.content.table import Column
from optimizer.problem.case import Case
from optimizer.studies.sweep.grid import SweepPoint

# By how a key ends, what a bare number measures.
_KINDS: dict[str, Kind] = {
    "pressure": "pressure",
    "flow": "flow",
    "demand": "flow",
    "head": "length",
    "top": "length",
    "elevation": "length",
    "length": "length",
    "within": "length",
    "diameter": "diameter",
    "velocity": "velocity",
    "gradient": "gradient",
}


def _kind_of(key: str, case: Case) -> Kind | None:
    section, *rest = parts = key.split(".")
    if {"demands", "extra_demands", "heads"} & {*parts[:-1]}:  # it ends in an id
        return None
    kind = _KINDS.get(parts[-1].rsplit("_", 1)[-1])
    is_tank = parts[:2] == ["network", "tanks"]
    if section == "equipment" and kind == "diameter":
        is_tank = case.equipment[int(rest[0]) if rest[0].isdigit() else 0].kind == "tank"
    return "length" if is_tank and kind == "diameter" else kind


def axis_of(key: str, points: Sequence[SweepPoint]) -> Column:
    texts, units = [point.values[key] for point in points], points[0].case.units
    kind = _kind_of(key, points[0].case)
    numbers = []
    for text in texts:
        before, digits, spelling = split_number(text) or ("?", "", "")
        unit = unit_named(kind, spelling) if kind and spelling else None
        try:
            if before or (spelling and not unit):
                raise NumberError
            number = to_float(digits, ".")
        except NumberError:
            return Column.of(key, texts)
        numbers.append(
            units.from_si(kind, number * FACTORS[kind][unit]) if kind and unit else number
        )
    return Column.of(key, numbers, units.label(kind) if kind else "")

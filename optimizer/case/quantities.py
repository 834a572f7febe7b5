"""A typed value, with or without its unit, to a number in SI."""

import math
import re
from typing import Literal

from hydraulics.network import Law
from hydraulics.units import FACTORS, unit_named
from optimizer.case import caps
from optimizer.case.numerals import NumberError, is_currency, split_number, to_float
from optimizer.case.reading import Reading
from optimizer.case.tree import ABSENT, Cell, Node, Text, describe

Sign = Literal["any", "positive", "not negative"]

NUMBER = "number"  # the kind that has no unit
PRICE = "price"  # money for a length of pipe
PERCENT = "percent"
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_BARE_UNITS = {"viscosity": "m2/s"}  # for kinds that `units` does not set


def quantity(node: Node, kind: str, reading: Reading, sign: Sign = "any") -> float:
    """The value in SI, or NaN and an error. `kind` is NUMBER, PRICE or a key of `FACTORS`."""
    if node is ABSENT:
        return math.nan
    try:
        value = _convert(node, kind, reading)
        if not abs(value) <= caps.LARGEST_NUMBER:
            raise NumberError("which is too large")
        if sign == "positive" and value < 1 / caps.LARGEST_NUMBER:
            raise NumberError("but must be above zero")
        if sign == "not negative" and value < 0:
            raise NumberError("but cannot be negative")
    except NumberError as error:
        reading.error(node.place, f"{node.place.label} is {describe(node)}, {error}.")
        return math.nan
    return value


def _convert(node: Node, kind: str, reading: Reading) -> float:
    if isinstance(node, Text) and kind != PRICE and _PLAIN.fullmatch(node):  # most values, quickly
        unit = node.unit if isinstance(node, Cell) else ""
        if getattr(node, "decimal", ".") in (".", "") or "." not in node:
            return float(node) * _factor(kind, unit, reading)
    parts = split_number(node) if isinstance(node, Text) else None
    if parts is None:
        raise NumberError("but must be a finite number")
    before, number, unit = parts
    if unit == "-":
        raise NumberError("but a minus sign must come first")
    if isinstance(node, Cell):
        value, header = to_float(number, node.decimal), node.unit
    elif "," in number:
        raise NumberError("but a number here takes no comma. Write 4.2 or 1200, not 4,2 or 1,200")
    else:
        value, header = to_float(number, "."), ""
    if kind == PRICE:
        if not is_currency(before, reading.currency):
            raise NumberError(f'but "{before}" is not a currency')
        lengths = _priced_length(unit, reading), _priced_length(header, reading)
        return value / _factor("length", lengths[0] or lengths[1], reading)
    if kind == "pressure" and before.upper() == "PN" and not unit:
        unit = "bar"
    elif before and not (kind == "diameter" and before in "Øø⌀Φφ"):
        raise NumberError("which is not a number")
    return value * _factor(kind, unit or header, reading)


def _priced_length(unit: str, reading: Reading) -> str:
    """The length in a price's unit: `ft` from `$/ft` or `per ft`."""
    money, _, length = re.sub(r"(?i)\bper\b", "/", unit).partition("/")
    if not is_currency(money.strip(), reading.currency):
        raise NumberError(f'but "{unit}" is not a unit of price, such as EUR/m or $/ft')
    return length.strip()


def _factor(kind: str, spelling: str, reading: Reading) -> float:
    if kind in (NUMBER, PERCENT):
        if spelling in ("", "-") or (kind, spelling) == (PERCENT, "%"):
            return 1.0
        raise NumberError(f'but must be a plain number, without "{spelling}"')
    if not spelling:
        return FACTORS[kind][_BARE_UNITS.get(kind) or getattr(reading.units, kind)]
    if unit := unit_named(kind, spelling):
        return FACTORS[kind][unit]
    raise NumberError(f"but {unit_fault(kind, spelling)}")


def unit_fault(kind: str, spelling: str) -> str:
    other = next((other for other in FACTORS if unit_named(other, spelling)), None)
    what = f"a unit of {other}, not" if other else "not a unit"
    return f'"{spelling}" is {what} of {kind}. Use one of {", ".join(FACTORS[kind])}'


def roughness(text: Text | None, law: Law, reading: Reading) -> float | None:
    """C, n or ε, as the head-loss law has it."""
    if text is None:
        return None
    if law in ("darcy-weisbach", "generalized-manning"):
        return quantity(text, "roughness", reading, "not negative")
    parts = split_number(text)
    if parts and unit_named("roughness", parts[2] or getattr(text, "unit", "")):
        coefficient = "C, such as 130" if law == "hazen-williams" else "n, such as 0.011"
        message = f"{text.place.label} is {describe(text)} as a length, but {law} takes"
        reading.error(text.place, f"{message} {coefficient}. Change it, or the `headloss`.")
        return math.nan
    return quantity(text, NUMBER, reading, "positive")

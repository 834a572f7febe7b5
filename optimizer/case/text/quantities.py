"""A typed value, with or without its unit, to a number in SI."""

import math
import re
from typing import Literal, get_args

from hydraulics.common.units import FACTORS, unit_named
from hydraulics.model.network import HEIGHT_LAWS, Law
from optimizer.case.text import caps
from optimizer.case.text.currencies import is_currency, owns_its_point
from optimizer.case.text.numerals import (
    NumberError,
    is_ambiguous,
    split_amount,
    split_number,
    to_float,
)
from optimizer.case.text.reading import Reading
from optimizer.case.text.tree import ABSENT, Cell, Node, Text, describe

Sign = Literal["any", "positive", "not negative"]

NUMBER = "number"  # the kind that has no unit
PRICE = "price"  # money for a length of pipe
PERCENT = "percent"
LUMP_SUM, PER_KW, PER_KWH = "money", "money/kW", "money/kWh"
_MONEY = (PRICE, LUMP_SUM, PER_KW, PER_KWH)
_RUNNING_METRE = {"lm", "ml", "rm", "rmt", "mtr", "lfm", "mb", "м", "米"}
_MONTH = r"(?:jan|feb|fev|m[aä]r|mrz|a[pbv]r|ma[iy]|jun|jul|aug|ago|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"(?i)\d\d?[-./ ]+{_MONTH}(?:[-/ ]\d+)?|{_MONTH}[-/ ]\d+|\d+月\d+日"
    r"|\d\d?([-/.])\d\d?\1\d\d(?:\d\d)?|\d{4}([-/])\d\d?\2\d\d?(?:[ T][\d:]+)?"
)
DATE_ADVICE = (
    "A spreadsheet makes one of 3/4 or 1.5: format the column as text, and type the value again"
)
_NOT_A_BORE = re.compile(r"(?i)\b(?:dn|nb|nd|nps|o\.?d|de|da)\b")
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_BARE_UNITS = {"viscosity": "m2/s"}  # for kinds that `units` does not set


def quantity(node: Node, kind: str, reading: Reading, sign: Sign = "any") -> float:
    """The value in SI, or NaN and an error. `kind` is one named above, or in `FACTORS`."""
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
    if isinstance(node, Text) and kind not in _MONEY and _PLAIN.fullmatch(node):  # most values
        unit = node.unit if isinstance(node, Cell) else ""
        if getattr(node, "decimal", ".") in (".", "") or "." not in node:
            return float(node) * _factor(kind, unit, reading)
    if not isinstance(node, Text):
        raise NumberError("but must be a finite number")
    if node.startswith("="):
        raise NumberError("which is a formula, and formulas are never run. Write its value")
    if _DATE.fullmatch(node):
        raise NumberError(f"which is a date. {DATE_ADVICE}")
    parts = split_amount(node) if kind in _MONEY else split_number(node)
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
    if kind in _MONEY:
        _check_amount(node, parts, reading)
        per = _priced_unit(unit, reading), _priced_unit(header, reading)
        return value / _amount_bought(kind, per[0] or per[1], reading)
    if kind == "diameter" and _NOT_A_BORE.search(f"{before} {unit}"):
        raise NumberError("which is a nominal or outside size. Give the inside diameter")
    if kind == "pressure" and before.upper().rstrip(".") == "PN" and not unit:
        unit = "bar"
    elif before and not (kind == "diameter" and before in "Øø⌀Φφ"):
        raise NumberError("which is not a number")
    factor = _factor(kind, unit or header, reading)
    if kind == "diameter" and "/" in number and not unit and factor != FACTORS[kind]["in"]:
        raise NumberError(f"but diameters here are not in inches. Write {number} in")
    return value * factor


def _check_amount(node: Text, parts: tuple[str, str, str], reading: Reading) -> None:
    before, number, unit = parts
    if not is_currency(before, reading.currency, leading=True):
        raise NumberError(f'but "{before}" is not a currency. Leave it out, or set `currency`')
    if "/" in number:
        raise NumberError("but a price is one amount. Write it as in 12.50 or 12.50/m")
    loose_point = before.endswith(".") and not owns_its_point(before)
    if loose_point and re.search(r"\.\d+(?![\d.,])", node) and number.isdigit():
        number = "." + number  # USD.50
    is_cents = before[-1:] in "$£€" and len(number) <= 3
    if before and number[0] in ".," and not is_cents:
        raise NumberError(
            f'which is ambiguous: the "{number[0]}" may end the currency or mark decimals. '
            f"Write {number[1:]} or 0.{number[1:]}"
        )
    # A table's cells are judged by their whole column.
    is_suspect = before or unit or number.endswith("00")
    if not isinstance(node, Cell) and is_ambiguous(number) and is_suspect:
        message = f"{node.place.label} is {describe(node)}, {read_as_decimals(number)}"
        reading.warn_once("thousands in a price", node.place, message)


def read_as_decimals(number: str) -> str:
    """Completes a warning about the likes of 45.000."""
    value, mark = float(number.replace(",", ".")), number[-4]
    return (
        f'which is read as {value:g}. If the "{mark}" marks thousands, write '
        f"{number.replace(mark, '')}, and the others likewise."
    )


def _priced_unit(unit: str, reading: Reading) -> str:
    """What a price's unit buys: `ft` from `$/ft` or `per ft`."""
    if is_currency(unit, reading.currency):
        return ""
    money, slash, bought = re.sub(r"(?i)\bper\b", "/", unit).rpartition("/")
    if not (slash and is_currency(money.strip(), reading.currency)):
        raise NumberError(f'but "{unit}" is not a unit of price, such as EUR/m or $/ft')
    return bought.strip()


def _amount_bought(kind: str, per: str, reading: Reading) -> float:
    if kind == PRICE:
        is_metre = per.lower().replace(".", "") in _RUNNING_METRE
        return _factor("length", "m" if is_metre else per, reading)
    own = kind.partition("/")[2]
    if per.lower() not in ("", own.lower()):
        raise NumberError(f'but must be the cost of one {own or "item"}, not per "{per}"')
    return 1.0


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
    if isinstance(text, Cell) and text.unit in get_args(Law):  # its header names a law
        if text.unit != law:
            message = f"{text.place.label} is for {text.unit}, by its header, but the law is {law}."
            reading.error(text.place, f"{message} Set `headloss`, or give another column.")
            return math.nan
        plain = Cell(text)
        plain.place, plain.decimal, plain.unit = text.place, text.decimal, ""
        text = plain
    if law in HEIGHT_LAWS:
        return quantity(text, "roughness", reading, "not negative")
    parts = split_number(text)
    if parts and unit_named("roughness", parts[2] or getattr(text, "unit", "")):
        coefficient = "C, such as 130" if law == "hazen-williams" else "n, such as 0.011"
        message = f"{text.place.label} is {describe(text)} as a length, but {law} takes"
        reading.error(text.place, f"{message} {coefficient}. Change it, or the `headloss`.")
        return math.nan
    return quantity(text, NUMBER, reading, "positive")

"""Numbers as people write them: decimal commas, grouped thousands, a sign or unit alongside."""

import re
import unicodedata

_GROUPING = " '’\xa0\u202f\u2009"
_NUMBER = re.compile(
    rf"(?P<before>[^\d.,+-]*)(?P<number>[+-]?[.,]?\d(?:\d|[.,]\d|[{_GROUPING}]\d{{3}})*"
    r"(?:\.(?!\S))?(?:[eE][+-]?\d+)?)(?P<after>.*)",
    re.ASCII | re.DOTALL,
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    decimal: re.compile(
        # One kind of mark groups a number, so the comma in "1 250,500" is a decimal one.
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[{_GROUPING}]\d{{3}})+)"
        rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"  # lakhs and crores
        rf"(?:{re.escape(decimal)}\d*)?(?:[eE][+-]?\d+)?"
    )
    for decimal, group in ((".", ","), (",", r"\."))
}
_CURRENCY_WORDS = {"eur", "euro", "euros", "usd", "gbp", "kr", "zł", "kč", "rs", "fr", "lei", "r"}
_LONGEST = 100
# The typographer's minus, and the full-width forms of East Asian keyboards.
_TO_ASCII = {ord("−"): ord("-")} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class NumberError(ValueError):
    """Completes a sentence that starts with the value's name and text."""


def split_number(text: str) -> tuple[str, str, str] | None:
    """What stands before the number, the number, and what follows it."""
    found = len(text) <= _LONGEST and _NUMBER.fullmatch(text.strip().translate(_TO_ASCII))
    return (found["before"].strip(), found["number"], found["after"].strip()) if found else None


def decimal_mark(text: str) -> str:
    """The decimal mark that this text proves to be in use, if it proves one."""
    if ("." not in text and "," not in text) or not (parts := split_number(text)):
        return ""
    marks = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(parts[1])]
    return marks[0] if len(marks) == 1 else ""


def to_float(number: str, decimal: str) -> float:
    """Read digits and marks. `decimal`, as in a `Cell`, settles the likes of 1,200."""
    if _EITHER_WAY.fullmatch(number):
        if decimal == "?" or (not decimal and "," in number):
            whole, rest = re.split("[.,]", number)
            plain = rest.rstrip("0") if rest.endswith("0") else rest + "0"
            raise NumberError(
                f'which is ambiguous: the "{number[-4]}" may mark thousands or decimals. '
                f"Write {whole}{rest} or {whole}{number[-4]}{plain or '0'}"
            )
        marks = decimal or "."
    else:
        marks = ".,"
    for mark in marks:
        if _WRITTEN_WITH[mark].fullmatch(number):
            return float(re.sub(rf"[^\deE+\-{mark}]", "", number).replace(",", "."))
    raise NumberError("which is not a number")


def is_currency(text: str, own: str) -> bool:
    """A sign such as € or US$, a code such as CHF, or the case's own label."""
    word = text.lower().rstrip(".")
    if not word or word == own.lower() or word in _CURRENCY_WORDS:
        return True
    if unicodedata.category(text[-1]) == "Sc":
        return bool(re.fullmatch("(?![KM]$)[A-Z]{0,3}", text[:-1]))  # K$ and M€ are multiples
    return bool(re.fullmatch("[A-Z]{3}", text))

"""Plotly traces as plain data, so that writing a report need not import Plotly."""

from collections.abc import Iterable
from html import escape
from typing import Any

from optimizer.output.content.table import Column

# Okabe and Ito's colours, which stay apart in every common kind of colour-blindness.
BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#009e73"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
INK, GREY, EARTH = "#1c2733", "#8b96a1", "#8a6d4b"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, INK)


def literal(text: str) -> str:
    """Text that Plotly shows as it is: it would otherwise read tags and entities."""
    return escape(text, quote=False)


def trace(
    name: str,
    x: Iterable[Any],
    y: Iterable[Any],
    hover: Iterable[str] | None = None,
    **style: Any,
) -> dict[str, Any]:
    """A scatter trace, unless `type` says otherwise. `hover` is plain text, a line to a row."""
    data = {"type": "scatter", "name": literal(name), "x": _axis(x), "y": _axis(y)}
    if hover is None:
        return data | style
    texts = [literal(text).replace("\n", "<br>") for text in hover]
    return data | {"hovertext": texts, "hoverinfo": "text"} | style


def line(
    name: str, x: Any, y: Any, colour: str = BLUE, hover: Any = None, **stroke: Any
) -> dict[str, Any]:
    return trace(name, x, y, hover, mode="lines", line={"color": colour, "width": 2, **stroke})


def points(
    name: str, x: Any, y: Any, colour: str = BLUE, hover: Any = None, **marker: Any
) -> dict[str, Any]:
    return trace(name, x, y, hover, mode="markers", marker={"color": colour, "size": 8, **marker})


def bars(name: str, x: Any, y: Any, colour: str = BLUE, hover: Any = None) -> dict[str, Any]:
    return trace(name, x, y, hover, type="bar", marker={"color": colour})


def _axis(values: Iterable[Any]) -> list[Any]:
    cells = Column.of("", values).values
    return [literal(each) if isinstance(each, str) else each for each in cells]

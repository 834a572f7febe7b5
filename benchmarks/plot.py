"""Draws the figures of `python -m benchmarks.speed --json FILE` as the manual's bar chart."""

import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

_LEFT, _LONGEST, _ROW = 190, 380, 28  # pixels


def chart(rows: list[dict[str, Any]]) -> str:
    scale, height = _LONGEST / max(row["ratio"] for row in rows), _ROW * (len(rows) + 1) + 12
    shapes = [
        f'<rect width="100%" height="{height}" fill="white"/>',
        f'<text x="{_LEFT}" y="20" font-weight="bold">Times as fast as EPANET, one thread</text>',
    ]
    for number, row in enumerate(rows, 1):
        top, length = _ROW * number + 6, round(scale * row["ratio"])
        name = f"{row['name']}, {row['pipes']:,} pipes"
        shapes += [
            f'<text x="{_LEFT - 8}" y="{top + 15}" text-anchor="end">{name}</text>',
            f'<rect x="{_LEFT}" y="{top}" width="{length}" height="20" fill="#0b6aa2"/>',
            f'<text x="{_LEFT + length + 6}" y="{top + 15}">{row["ratio"]:.0f}</text>',
        ]
    size = f'width="{_LEFT + _LONGEST + 40}" height="{height}"'
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    )
    return "\n".join([opening, *shapes, "</svg>\n"])


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path)
    parser.add_argument("picture", type=Path, help="an .svg file")
    arguments = parser.parse_args()
    arguments.picture.write_text(chart(json.loads(arguments.figures.read_text())["rows"]))


if __name__ == "__main__":
    main()

"""The manual's pages, and the code blocks in them."""

import re
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
FENCE = re.compile(r"^ *```([^\n]*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    language: str
    marks: dict[str, str]
    text: str


def text_of(page):
    return PAGES[page].read_text("utf-8")


def blocks_of(page):
    for heading, text in FENCE.findall(text_of(page)):
        language, *marks = heading.split() or [""]
        yield Block(language, dict(mark.partition("=")[::2] for mark in marks), dedent(text))

"""Changes to the text of a file that leave the rest of it as it was."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable

from hydraulics.inp.read.tokens import FIELD, LINK_SECTIONS, NODE_SECTIONS, Sections


def spelled(fields: list[str]) -> str:
    return _guarded(" " + " ".join(_quoted(field).ljust(15) for field in fields).rstrip(" "))


def comment(text: str) -> list[str]:
    return [f"; {line}" for line in textwrap.wrap(printable(text), 90)]


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(field: str) -> str:
    return f'"{field}"' if " " in field or "\t" in field else field


def _guarded(data: str) -> str:
    """EPANET miscounts a quoted field and reads on past the row's end: let it find blanks there."""
    if '"' not in data:
        return data
    quoted = sum(len(field) for field in FIELD.findall(data) if field.startswith('"'))
    return data + " " * 8 + ";" + " " * quoted if quoted else data


class Editor:
    """Lines keep their numbers until `text` is called."""

    def __init__(self, sections: Sections) -> None:
        self._sections = sections
        self._lines = list(sections.lines)
        self._return = "\r" if self._lines[0].endswith("\r") else ""
        self._added: dict[str, list[str]] = defaultdict(list)

    def comment_out(self, line: int) -> None:
        self._lines[line - 1] = ";" + self._lines[line - 1]

    def set_line(self, line: int, parts: list[str]) -> None:
        ending = "\r" if self._lines[line - 1].endswith("\r") else ""
        self._lines[line - 1] = f"{self._return}\n".join(parts) + ending

    def set_fields(self, line: int, changes: dict[int, str], count: int | None = None) -> None:
        """Replace or add fields by position, keep only the first `count`, and keep the columns."""
        data, mark, remark = self._lines[line - 1].removesuffix("\r").partition(";")
        spans = [m.span() for m in FIELD.finditer(data, len(data) - len(data.lstrip()))]
        if count is not None and count < len(spans):
            data = data[: spans[count - 1][1]] + data[spans[-1][1] :]
            del spans[count:]
        extra = "".join(f" {_quoted(changes[at])}" for at in sorted(changes) if at >= len(spans))
        data = data[: spans[-1][1]] + extra + data[spans[-1][1] :]
        for position in sorted((at for at in changes if at < len(spans)), reverse=True):
            start, end = spans[position]
            new, rest = _quoted(changes[position]), data[end:]
            padding = len(rest) - len(rest.lstrip(" "))
            if padding > 1:
                new, rest = f"{new} ".ljust(end - start + padding), rest[padding:]
            data = data[:start] + new + rest
        self.set_line(line, [_guarded(data) + mark + remark])

    def add(self, section: str, rows: Iterable[list[str]]) -> None:
        self._added[section] += map(spelled, rows)

    def add_comment(self, section: str, text: str) -> None:
        self._added[section] += comment(text)

    def text(self) -> str:
        below: dict[int, list[str]] = defaultdict(list)  # what to put under each line
        rank = dict.fromkeys(NODE_SECTIONS, 0) | dict.fromkeys(LINK_SECTIONS, 1)
        places = [(name, *self._place(name)) for name, rows in self._added.items() if rows]
        for name, line, is_new in sorted(places, key=lambda p: (p[2], rank.get(p[0], 2))):
            rows = [f"[{name}]", *self._added[name], ""] if is_new else self._added[name]
            below[line] += [row + self._return for row in rows]
        lines = below[0]
        for number, text in enumerate(self._lines, start=1):
            lines += [text, *below.get(number, ())]
        return "\n".join(lines) + self._sections.padding

    def _place(self, name: str) -> tuple[int, bool]:
        """The line that added rows go under, and whether they need a header.

        EPANET reads in one pass, so nodes go above every link, and the rest below every node and
        every link that they might name.
        """
        blocks = self._sections.blocks
        own = [block for block in blocks if block.name == name]
        links = [block for block in blocks if block.name in LINK_SECTIONS]
        defining = [block for block in blocks if block.name in NODE_SECTIONS + LINK_SECTIONS]
        if name in NODE_SECTIONS:
            first_link = links[0].header if links else defining[0].header
            own = [block for block in own if block.header < first_link]
            fallback = first_link - 1
        else:
            needed = [b for b in defining if b.name in NODE_SECTIONS or name not in LINK_SECTIONS]
            if name not in ("OPTIONS", "TIMES", "PATTERNS", "CURVES"):
                own = [block for block in own if all(block.header > b.header for b in needed)]
            last = defining[-1] if name in LINK_SECTIONS else blocks[-1]
            following = [block.header for block in blocks if block.header > last.header]
            fallback = min([*following, self._sections.end]) - 1
            fallback -= fallback == len(self._lines) and not self._lines[-1]
        if not own:
            return fallback, True
        line = own[-1].last
        if not own[-1].lines:  # go under the column headings
            while line < len(self._lines) and re.match(r"\s*;", self._lines[line]):
                line += 1
        return line, False

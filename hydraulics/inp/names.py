"""Ids that EPANET accepts."""

import re
from collections.abc import Container
from itertools import count

MAX_ID_BYTES = 31

_FORBIDDEN = re.compile(r'^\[|[\s;"\x00-\x1f\x7f]')


def file_encoding(encoding: str) -> str:
    """The encoding that a file is written back in: EPANET reads neither UTF-16 nor UTF-32."""
    return "utf-8" if encoding.startswith("utf") else encoding


def plain_id(name: str, encoding: str = "utf-8") -> str:
    """The name without the characters that would break a row, or that the encoding lacks."""
    return _FORBIDDEN.sub("_", name).encode(encoding, "replace").decode(encoding) or "_"


def unique_id(name: str, *taken: Container[str], suffix: str = "", encoding: str = "utf-8") -> str:
    """The nearest id to `name + suffix` that is legal, short enough and not taken."""
    stem = plain_id(name, encoding).encode(encoding)
    for attempt in count(1):
        tail = suffix if attempt == 1 else f"{suffix}~{attempt}"
        candidate = stem[: MAX_ID_BYTES - len(tail)].decode(encoding, "ignore") + tail
        if not any(candidate in ids for ids in taken):
            break
    return candidate

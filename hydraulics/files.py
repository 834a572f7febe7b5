"""Reading and replacing files, and the text encodings that people save them in."""

import codecs
import os
import re
import secrets
import stat
from dataclasses import dataclass
from pathlib import Path

from hydraulics.codepages import likely_code_pages
from hydraulics.errors import InputError, Problem, did_you_mean

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


@dataclass(frozen=True)
class Decoded:
    """A file's text. `bom + text.encode(encoding)` gives back its bytes."""

    text: str
    encoding: str
    bom: bytes = b""
    guessed: bool = False  # a code page, which nothing in a file declares


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    try:
        mode = os.stat(path).st_mode
        if stat.S_ISDIR(mode):
            fault = "this is a folder. Name a file in it."
        elif not stat.S_ISREG(mode):
            fault = "this is not an ordinary file. Save its contents to one."
        else:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                if size <= limit:
                    return file.read(limit)
            fault = f"the file has {size / 1e6:,.1f} MB, and the limit is {limit / 1e6:,.1f} MB."
    except FileNotFoundError:
        fault = "there is no such file." + _similar_name(Path(path))
    except OSError as error:
        fault = f"the file cannot be read: {error.strerror}."
    except ValueError:
        fault = "this cannot be the name of a file."
    raise InputError(Problem(fault, os.fspath(path)))


def _similar_name(path: Path) -> str:
    try:
        return did_you_mean(path.name, os.listdir(path.parent)[:2000])
    except OSError:
        return ""


def decode(data: bytes) -> Decoded:
    """Decode any bytes, in a way that can be undone exactly."""
    bom, declared = next(((b, name) for b, name in _MARKS if data.startswith(b)), (b"", ""))
    body = data[len(bom) :]
    for encoding in (declared or _unmarked_utf16(body), "utf-8"):
        if encoding and (text := _reversibly(body, encoding)) is not None:
            return Decoded(text, encoding, bom)
    for encoding in likely_code_pages(body):
        if (text := _reversibly(body, encoding)) is not None:
            return Decoded(text, encoding, bom, guessed=True)
    return Decoded(body.decode("latin-1"), "latin-1", bom, guessed=True)


def _reversibly(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding)
        return text if encoding.startswith("utf") or text.encode(encoding) == data else None
    except UnicodeError:
        return None


def _unmarked_utf16(data: bytes) -> str:
    """In UTF-16, digits, spaces and line ends put a zero in every other byte."""
    start = re.split(b"\0\0\0", data[:4096])[0]  # some 8-bit files are padded with zeros
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) < max(2, len(start) / 20) or min(even, odd) > max(even, odd) / 4:
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def replace_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file in one step. On `OSError`, as from a full disk, the old one is still whole."""
    target = Path(path)
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(target)) from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()

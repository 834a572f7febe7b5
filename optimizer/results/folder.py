"""The results folder, whose files are replaced as a set.

Every file is first written in full to a staging folder beside it, so a full disk changes nothing.
result.json moves in last and lists the set, which tells the next run what is ours to clear away.
"""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hydraulics.errors import InputError, Problem
from hydraulics.files import replace_file

FORMAT = 1
INDEX = "result.json"
_MOST_COPIES = 100


@dataclass(frozen=True)
class Saved:
    folder: Path
    files: dict[str, Path]  # by usual name: a file that could not be replaced is under another
    notes: tuple[str, ...]


def prepare_folder(folder: Path) -> None:
    """Fail now, not after a long search, if results cannot go there. Leaves nothing behind."""
    try:
        nearest = next(
            path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)
        )
        if not nearest.is_dir():
            raise InputError(
                Problem(f'"{nearest}" is not a folder. Give a folder for results.', str(folder))
            )
        with tempfile.TemporaryDirectory(prefix=".saving-", dir=nearest) as trial:
            (Path(trial) / folder.absolute().name.strip(".")).mkdir(exist_ok=True)
            (Path(trial) / ".trial").write_bytes(b"trial")
    except OSError as error:
        raise _unwritable(folder, error) from None
    _earlier_files(folder)


def save_set(
    folder: Path,
    contents: Mapping[str, bytes],
    index: Callable[[list[str]], bytes],
    inputs: Iterable[Path],
) -> Saved:
    """Write `contents`, by relative path, and the result.json that `index` makes of their names."""
    prepare_folder(folder)
    earlier = _earlier_files(folder)
    protected = {_identity(path) for path in inputs} - {None}
    files: dict[str, Path] = {}
    notes: list[str] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".saving-", dir=folder) as name:
            staging = Path(name)
            for name, content in {**contents, INDEX: index(list(contents))}.items():
                for root in (staging, folder):
                    (root / name).parent.mkdir(parents=True, exist_ok=True)
                replace_file(staging / name, content)
            for name in contents:
                files[name] = _move(staging / name, folder / name, protected, earlier, notes)
            names = [path.relative_to(folder).as_posix() for path in files.values()]
            if names != list(contents):
                replace_file(staging / INDEX, index(names))
            files[INDEX] = _move(staging / INDEX, folder / INDEX, protected, earlier, notes)
    except OSError as error:
        raise _unwritable(folder, error) from None
    for path in sorted(earlier - set(files.values())):
        if _identity(path) not in protected and path.relative_to(folder).as_posix() not in files:
            _remove_stale(path, folder, notes)
    return Saved(folder, files, tuple(notes))


def _move(
    staged: Path, target: Path, protected: set[object], earlier: set[Path], notes: list[str]
) -> Path:
    """Put a file in its place or, where that is taken for good, beside it."""
    if _identity(target) in protected:
        if target.read_bytes() == staged.read_bytes():
            return target
        reason = "is an input of this run"
    else:
        try:
            os.replace(staged, target)
            return target
        except (PermissionError, IsADirectoryError):
            reason = "could not be replaced (is it open in another program?)"
    for copy in range(2, _MOST_COPIES):
        beside = target.with_stem(f"{target.stem}-{copy}")
        if not beside.exists() or (beside in earlier and _identity(beside) not in protected):
            with suppress(PermissionError):
                os.replace(staged, beside)
                notes.append(f"{target} {reason}, so this result's is {beside.name}.")
                return beside
    raise PermissionError(f"{target.name} {reason}")


def _remove_stale(path: Path, folder: Path, notes: list[str]) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        notes.append(f"{path} is from an earlier run and could not be removed.")
    if path.parent != folder:
        with suppress(OSError):
            path.parent.rmdir()


def _earlier_files(folder: Path) -> set[Path]:
    """What the result.json already there lists, as far as that lies within the folder."""
    try:
        document = json.loads((folder / INDEX).read_bytes())
        if "pipesize" not in document["versions"]:  # another program's list is not ours to clear
            return set()
        newer = document["format"] > FORMAT
        paths = [folder / name for name in ([] if newer else document["files"])]
        ours = {path for path in paths if folder.resolve() in path.resolve().parents}
    except (OSError, ValueError, TypeError, KeyError):
        return set()
    if newer:
        message = (
            f"these results are in format {document['format']}, and this pipesize writes format "
            f"{FORMAT}. Upgrade pipesize, or give another folder."
        )
        raise InputError(Problem(message, str(folder / INDEX)))
    return ours


def _identity(path: Path) -> object:
    """The same for two names of one file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _unwritable(folder: Path, error: OSError) -> InputError:
    reason = error.strerror or error
    message = f"results cannot be written here: {reason}. Mend that, or give another folder."
    return InputError(Problem(message, str(folder)))

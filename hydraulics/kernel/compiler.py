"""How kernels are compiled, and where the machine code is kept between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.misc.appdirs import AppDirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is off. Fast-math flags that assume there is no
# NaN stay off too: a solve that blows up must be seen to.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    "nogil": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    if folder is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


def is_compiled(entry_point: Callable[..., Any] | None = None) -> bool:
    """Whether an earlier run left this entry point, or else the solver, on disk."""
    source = Path(entry_point.__wrapped__.__code__.co_filename if entry_point else __file__)  # type: ignore[attr-defined]
    folder = _cache_folder(source.parent)
    pattern = f"*/*.{entry_point.__name__}-*.nbc" if entry_point else "*/*.nbc"
    return folder is not None and any(folder.glob(pattern))


@cache
def _cache_folder(package: Path) -> Path | None:
    """A folder named after the sources of the solver and of the package that builds on it.

    Numba only watches the file of the entry point itself, so it would run stale code after a
    change to anything that the entry point calls.
    """
    digest = hashlib.sha256(f"{numba.__version__}{package}".encode())
    for source in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(source.read_bytes())
    homes = [os.environ.get("NUMBA_CACHE_DIR"), AppDirs("pipesize", False).user_cache_dir]
    for home in filter(None, [*homes, package / "__pycache__"]):
        folder = Path(home) / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None

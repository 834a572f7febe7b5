"""Decisions: case files, evaluation, search and results. Only the names here are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydraulics.errors import InputError
    from optimizer.api import check, optimize
    from optimizer.case.load import load_case
    from optimizer.evaluation.evaluator import Evaluator
    from optimizer.results.result import Result
    from optimizer.studies.compare import compare
    from optimizer.studies.hydrant_result import rate_hydrants
    from optimizer.studies.main import size_main
    from optimizer.studies.sweep import sweep
    from optimizer.studies.tank_result import size_tank
    from optimizer.studies.tradeoff import tradeoff

__version__ = "0.1.0"
__all__ = [
    "Evaluator",
    "InputError",
    "Result",
    "check",
    "compare",
    "load_case",
    "optimize",
    "rate_hydrants",
    "size_main",
    "size_tank",
    "sweep",
    "tradeoff",
]

_HOMES = {
    "Evaluator": "optimizer.evaluation.evaluator",
    "InputError": "hydraulics.errors",
    "Result": "optimizer.results.result",
    "check": "optimizer.api",
    "load_case": "optimizer.case.load",
    "optimize": "optimizer.api",
    "compare": "optimizer.studies.compare",
    "sweep": "optimizer.studies.sweep",
    "tradeoff": "optimizer.studies.tradeoff",
    "rate_hydrants": "optimizer.studies.hydrant_result",
    "size_main": "optimizer.studies.main",
    "size_tank": "optimizer.studies.tank_result",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `pipesize --help` does not wait for Numba.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)

"""The case and design that `tank` and `hydrants` work on."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.arrays import Ints
from optimizer.api import FilePath, as_design, require_sizes
from optimizer.case.design_file import read_design
from optimizer.case.model import Case


@dataclass(frozen=True)
class GivenDesign:
    case: Case  # with no rules on which sizes may be laid: that is settled
    design: Ints
    file: Path | None

    @classmethod
    def of(cls, case: Case, design: FilePath | ArrayLike | None) -> "GivenDesign":
        """`design` is as for `check`: None is the network as it stands."""
        case = replace(case, taper=False, max_sizes=None)
        if isinstance(design, str | PathLike):
            return cls(case, read_design(case, Path(design)), Path(design).absolute())
        if design is not None:
            return cls(case, as_design(case, design), None)
        require_sizes(case)
        return cls(replace(case, decisions=()), np.zeros(0, int), None)

    @property
    def inputs(self) -> tuple[Path, ...]:
        return (*self.case.files, *([self.file] if self.file else []))

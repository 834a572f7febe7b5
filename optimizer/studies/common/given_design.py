"""The case and design that `tank` and `hydrants` work on."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.case.equipment_file import beside
from optimizer.case.given import DesignLike, chosen_design, require_sizes
from optimizer.evaluation.joints import as_laid
from optimizer.problem.case import Case
from optimizer.problem.configurations import as_configured
from optimizer.problem.decisions import PipeDecision


@dataclass(frozen=True)
class GivenDesign:
    case: Case  # each decision has only its chosen option, and no rule on sizes is left
    design: Ints
    file: Path | None

    @classmethod
    def of(cls, case: Case, design: "DesignLike | None") -> "GivenDesign":
        """`design` is as for `check`: None is the network as it stands."""
        if design is None:
            require_sizes(case)
            return cls(case.settled(), np.zeros(0, int), None)
        chosen, file = chosen_design(case, design)
        case, chosen = as_configured(case, chosen)
        case, chosen = as_laid(case, chosen)
        # Tabulating the options that were not taken would cost more than the solves.
        taken = zip(case.pipe_decisions, chosen.tolist(), strict=True)
        alone = cache(lambda option: (option,))  # decisions that share options are quicker too
        decisions = tuple(PipeDecision(each.pipes, alone(each.options[n])) for each, n in taken)
        return cls(case.settled(decisions), 0 * chosen, file)

    @property
    def inputs(self) -> tuple[Path, ...]:
        equipment = beside(self.file) if self.file and self.case.installed else None
        return (*self.case.files, *filter(None, (self.file, equipment)))

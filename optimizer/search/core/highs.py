"""Sets up HiGHS, which is slow to import and so is loaded only when a search needs it."""

from typing import Any

import numpy as np

from hydraulics.common.arrays import Floats, Ints


def new_highs(**options: object) -> Any:
    """An empty programme that prints nothing."""
    import highspy

    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def add_columns(
    highs: Any, cost: Floats, least: Floats | float, most: Floats | float, integral: int = 0
) -> Ints:
    """Returns their indices. The first `integral` of them take only whole values."""
    count = len(cost)
    columns: Ints = highs.getNumCol() + np.arange(count, dtype=np.int32)
    highs.addVars(count, np.full(count, least, float), np.full(count, most, float))
    highs.changeColsCost(count, columns, cost)
    if integral:
        highs.changeColsIntegrality(integral, columns[:integral], np.ones(integral, np.uint8))
    return columns


def add_rows(highs: Any, matrix: Any, least: Floats, most: Floats) -> None:
    """`matrix` is SciPy's, compressed by rows."""
    highs.addRows(len(most), least, most, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

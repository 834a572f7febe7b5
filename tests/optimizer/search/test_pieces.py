import numpy as np
import pytest

from optimizer.search.core.pieces import whole_pieces


@pytest.mark.parametrize(
    ("narrow", "length", "expected"),
    [
        (40.7, 100, [40, 37, 43]),
        (10.6, 100, [11, 11, 14]),  # 10 m would be too short
        (89.9, 100, [89, 86, 89]),  # and 90 m would leave too little
        (10.5, 21.2, [0, 0, 0]),
        (0, 100, [0, 0, 0]),
    ],
)
def test_both_pieces_stay_long_enough(narrow, length, expected):
    pieces = whole_pieces(np.array([narrow]), np.array([length]), np.array([10.5]), 1.0)
    assert np.ravel(pieces).tolist() == expected

"""Rounds the narrow pieces of split pipes to whole metres or feet."""

from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats

_LEEWAY = 3  # units by which a piece may move when it is rounded


class WholePieces(NamedTuple):
    """Each is [pipe], in whole units. All are 0 where a pipe has no room for two pieces."""

    down: Floats  # the piece rounded down, or else the nearest length that is allowed
    fewest: Floats  # that a programme may choose instead
    most: Floats


def whole_pieces(narrow: Floats, length: Floats, shortest: Floats, unit: float) -> WholePieces:
    """Neither the `narrow` piece nor the rest of the pipe's `length` may be under `shortest`."""
    fewest, most = np.ceil(shortest / unit - 1e-9), np.floor((length - shortest) / unit + 1e-9)
    down = np.floor(narrow / unit + 1e-6).clip(fewest, most)
    ends = (end.clip(down - _LEEWAY, down + _LEEWAY) for end in (fewest, most))
    return WholePieces(*(np.where((narrow > 0) & (fewest <= most), x, 0.0) for x in (down, *ends)))

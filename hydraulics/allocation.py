"""Which junctions serve which zones: along the streets, or by Thiessen areas."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.network import Network

Sides = tuple[str | None, str | None]  # the zone on each side of a street; None has no users

_SLIVER = 1e-9  # of a zone's area: what rounding leaves where a cell only touches it


class Patch(NamedTuple):
    """A part of a zone that one junction serves."""

    junction: int
    zone: str
    extent: float  # its equivalent length, or its area, at a density of 1
    pipe: str = ""


@dataclass(frozen=True)
class Service:
    junctions: int
    patches: tuple[Patch, ...]

    def extents(self, density: Mapping[str, float]) -> Floats:
        """[junction] The equivalent length or area, which over their sum is its weight."""
        extents = np.zeros(self.junctions)
        for patch in self.patches:
            extents[patch.junction] += patch.extent * density.get(patch.zone, 0.0)
        return extents


def along_pipes(
    network: Network, sides: Mapping[str, Sides], skipped: Collection[int] = ()
) -> Service:
    """Each side counts for half of a pipe's length, and each end takes half of that.

    Where one end is a source, or is skipped, the other serves the whole street.
    """
    count = len(network.junctions)
    patches = []
    for pipe, ends in zip(network.pipes, network.ends.tolist(), strict=False):
        served = [node for node in ends if node < count and node not in skipped]
        zones = [zone for zone in sides.get(pipe.id, ()) if zone is not None]
        patches += [
            Patch(node, zone, pipe.length / 2 / len(served), pipe.id)
            for node in served
            for zone in zones
        ]
    return Service(count, tuple(patches))


def by_areas(network: Network, zones: Mapping[str, Any], skipped: Collection[int] = ()) -> Service:
    """Each junction serves the ground that is nearer to it than to any other.

    `zones` holds valid Shapely polygons. Junctions at one spot share its cell equally.
    """
    import shapely

    serving = np.array([n for n in range(len(network.junctions)) if n not in skipped], dtype=int)
    xy = np.array([network.junctions[node].xy for node in serving], dtype=float)
    origin = xy.mean(axis=0)  # map coordinates run to millions, which would cost digits
    outlines = {name: shapely.transform(zone, lambda p: p - origin) for name, zone in zones.items()}
    span = np.abs(np.append(shapely.total_bounds(list(outlines.values())), xy - origin)).max()
    # Spots that all but coincide would leave the diagram without a cell for one of them.
    grid = span * 1e-9
    spots, spot_of = np.unique(((xy - origin) / grid).round() * grid, axis=0, return_inverse=True)
    frame = shapely.box(-2 * span, -2 * span, 2 * span, 2 * span)
    cells = np.array([frame])
    if len(spots) > 1:
        diagram = shapely.voronoi_polygons(
            shapely.multipoints(spots), extend_to=frame, ordered=True
        )
        cells = shapely.make_valid(shapely.get_parts(diagram))
    tree, sharers = shapely.STRtree(cells), np.bincount(spot_of)
    patches = []
    for name, outline in outlines.items():
        near, area = tree.query(outline, "intersects"), np.zeros(len(cells))
        area[near] = shapely.area(shapely.intersection(cells[near], outline))
        share = (area / sharers)[spot_of]
        inside = np.flatnonzero(share > _SLIVER * outline.area)
        patches += [Patch(int(serving[n]), name, float(share[n])) for n in inside]
    return Service(len(network.junctions), tuple(sorted(patches)))

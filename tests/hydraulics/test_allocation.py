import numpy as np
import pytest
import shapely

from hydraulics.allocation import by_areas
from hydraulics.network import Junction, Network

ZONE = shapely.Polygon([(0, 0), (100, 0), (100, 40), (40, 40), (40, 100), (0, 100)])


def areas(spots, zone=ZONE):
    junctions = tuple(Junction(str(n), 0.0, xy=tuple(xy)) for n, xy in enumerate(spots))
    return by_areas(Network(junctions, (), ()), {"zone": zone}).extents({"zone": 1.0})


@pytest.mark.parametrize("seed", range(5))
def test_each_cell_is_the_ground_nearest_to_its_junction(seed):
    spots = np.random.default_rng(seed).uniform(-10, 110, (12, 2))
    ground = np.mgrid[0.125:100:0.25, 0.125:100:0.25].reshape(2, -1).T
    ground = ground[shapely.contains_xy(ZONE, *ground.T)]
    nearest = np.linalg.norm(ground[:, None] - spots, axis=2).argmin(axis=1)
    assert areas(spots) == pytest.approx(np.bincount(nearest, minlength=12) / 16, abs=3)


@pytest.mark.parametrize(
    ("spots", "expected"),
    [
        ([(5, 5)], [6400]),
        ([(20, 20), (20, 20), (60, 20)], [2000, 2000, 2400]),
        ([(20, 20), (20, 20 + 1e-12), (60, 20)], [2000, 2000, 2400]),
        ([(10, 20), (30, 20), (50, 20), (500, 20)], [2000, 2000, 2400, 0]),
    ],
)
def test_one_junction_and_junctions_at_one_spot_or_in_a_line(spots, expected):
    assert areas(spots) == pytest.approx(expected)


def test_a_grid_far_from_the_origin_loses_no_area():
    origin = np.array([482_000.123, 4_205_000.456])
    spots = np.mgrid[5:100:10, 5:100:10].reshape(2, -1).T + origin
    assert areas(spots, shapely.box(*origin, *origin + 100)) == pytest.approx([100] * 100)

"""Regions of a small network, worked out by hand."""

import numpy as np
import pytest

from optimizer.search.local.regions import Regions

#  R -0- A -1- B -2- C -3- D
#        |           |
#        +-4-- E --5-+
ENDS = ("RA", "AB", "BC", "CD", "AE", "CE")
NETWORK = {
    "roughness": 100,
    "reservoirs": {"R": {"head": 85}},
    "junctions": {name: {"elevation": 10, "demand": 1} for name in "ABCDE"},
    "pipes": {ends: {"from": ends[0], "to": ends[1], "length": 100} for ends in ENDS},
}
D = 3


@pytest.mark.parametrize(("size", "near"), [(1, {3}), (3, {2, 3, 5}), (99, set(range(6)))])
def test_a_region_grows_outward(subject, size, near):
    assert set(Regions(subject(network=NETWORK).evaluator).around(D, size)[0]) == near


@pytest.mark.parametrize(
    ("flow", "region"),
    [([5, 2.5, 1.5, 1, 1.5, -0.5], [0, 1, 2, 3]), ([5, 1.5, 0.5, 1, 2.5, -1.5], [0, 3, 4, 5])],
)
def test_its_supply_follows_the_largest_inflow(subject, flow, region):
    regions = Regions(subject(network=NETWORK).evaluator)
    assert list(regions.with_supply(D, 1, regions.feeders(np.array(flow)))) == region


def test_regions_that_are_found_together_owe_nothing_to_each_other(subject):
    regions = Regions(subject(network=NETWORK).evaluator)
    feeders = regions.feeders(np.array([5, 2.5, 1.5, 1, 1.5, -0.5]))
    found = regions.each_with_supply([(D, 1), (D, 99), (1, 1), (D, 1)], feeders)
    assert list(map(list, found)) == [[0, 1, 2, 3], [0, 1, 2, 3, 4, 5], [0, 1, 2], [0, 1, 2, 3]]


def test_a_region_is_touched_by_the_named_loads_and_by_its_own_fires_and_outages(subject):
    one = subject(network=NETWORK, fire={"hydrants": "all", "flow": 1}, outages={"pipes": "looped"})
    loads = np.arange(len(one.case.loads))
    touched = Regions(one.evaluator).touched_by(np.array([2]), one.case.loads, loads)
    names = {one.case.load_name(load) for load in loads[touched]}
    assert names == {"base", "fire B", "fire C", "outage BC"}

"""A case that uses every kind of key, with its tables."""

from tests.support.case_files import LOOP

FULL = (
    LOOP
    + """\
  headloss: hazen-williams
  viscosity: 1.1 cSt
  emitter_exponent: 0.6
  tanks:
    T: {elevation: 80, level: 2, min_level: 1, max_level: 3, xy: [1, 2]}
  pumps:
    P: {from: T, to: A, curve: [[0, 40], [10, 30], [20, 10]], speed: 0.9}
  valves:
    V: {from: B, to: D, type: prv, diameter: 4 in, setting: 3 bar, vertices: [[0, 1]]}
    G: {from: A, to: D, type: gpv, diameter: 100, curve: [[0, 0], [10, 2]], status: closed}
format: 1
name: Everything
currency: EUR
units: {system: si, flow: L/s}
catalogues:
  pe: prices.csv
  iron: [{name: 300, diameter: 300, cost: 118, roughness: 120, rating: 16 bar}]
design:
  - {pipes: all, catalogue: [pe, iron]}
  - {pipes: {tag: main}, catalogue: pe, same_size: true, min_diameter: 90}
  - pipes: [3, 4]
    catalogue: iron
    actions: [omit, keep, reline, parallel, new]
    reline: {cost: 55, roughness: 120}
limits:
  floors: 4
  max_pressure: 90
  max_static_pressure: 95
  max_gradient: 10 m/km
  taper: true
  max_sizes: 5
  exempt: [A]
  nodes: {B: {min_pressure: 2.5 bar}}
  pipes: {1: {max_velocity: 2.5}}
loads:
  peak:
  night: &night {demand_factor: 0.2, heads: {R: 99}, time: 3:00}
  depot: {<<: *night, demands: {C: 8}, closed: [3], limits: {max_gradient: none}}
fire: {hydrants: {B: 5, C: 9, D: 5}, simultaneous: 2, within: 400 m, during: night}
outages: {pipes: looped, limits: {min_pressure: 10}}
"""
)
PRICES = 'name,diameter (mm),cost,rating\nDN90,79.2,21,10 bar\n"DN,110",96.8,"1,025.5",10 bar\n'

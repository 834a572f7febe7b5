# The two-loop network of Alperovits and Shamir (1977), from their published figures.
# The least cost known is 419,000. The coordinates are schematic.
format: 1
name: Two-loop
units: {flow: m3/h}  # otherwise SI: m, mm, and cost per m

network:
  headloss: hazen-williams
  roughness: 130
  reservoirs:
    1: {head: 210, xy: [2000, 2000]}
  junctions:
    2: {elevation: 150, demand: 100, xy: [1000, 2000]}
    3: {elevation: 160, demand: 100, xy: [0, 2000]}
    4: {elevation: 155, demand: 120, xy: [1000, 1000]}
    5: {elevation: 150, demand: 270, xy: [0, 1000]}
    6: {elevation: 165, demand: 330, xy: [1000, 0]}
    7: {elevation: 160, demand: 200, xy: [0, 0]}
  pipes:
    1: {from: 1, to: 2, length: 1000}
    2: {from: 2, to: 3, length: 1000}
    3: {from: 2, to: 4, length: 1000}
    4: {from: 4, to: 5, length: 1000}
    5: {from: 4, to: 6, length: 1000}
    6: {from: 6, to: 7, length: 1000}
    7: {from: 3, to: 5, length: 1000}
    8: {from: 5, to: 7, length: 1000}

catalogues:
  standard:
    - {name: 1 in, diameter: 1 in, cost: 2}
    - {name: 2 in, diameter: 2 in, cost: 5}
    - {name: 3 in, diameter: 3 in, cost: 8}
    - {name: 4 in, diameter: 4 in, cost: 11}
    - {name: 6 in, diameter: 6 in, cost: 16}
    - {name: 8 in, diameter: 8 in, cost: 23}
    - {name: 10 in, diameter: 10 in, cost: 32}
    - {name: 12 in, diameter: 12 in, cost: 50}
    - {name: 14 in, diameter: 14 in, cost: 60}
    - {name: 16 in, diameter: 16 in, cost: 90}
    - {name: 18 in, diameter: 18 in, cost: 130}
    - {name: 20 in, diameter: 20 in, cost: 170}
    - {name: 22 in, diameter: 22 in, cost: 300}
    - {name: 24 in, diameter: 24 in, cost: 550}

design:
  - {pipes: all, catalogue: standard}

limits:
  min_pressure: 30

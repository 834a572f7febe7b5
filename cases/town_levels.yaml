# The town of town.yaml, with a choice of how high its tank stands.
# Levels, elevations, coordinates and prices are illustrative.
format: 1
name: Town with a choice of tank level
currency: EUR

network:
  headloss: generalized-manning
  roughness: 1.0 mm
  reservoirs:
    T: {head: 95, top: 99, xy: [-300, 800]}
  junctions:
    1: {elevation: 62, demand: 0.80, xy: [0, 800]}
    2: {elevation: 55, demand: 4.20, xy: [570, 1370]}
    3: {elevation: 52, demand: 4.80, xy: [570, 230]}
    4: {elevation: 50, demand: 3.70, xy: [1140, 800]}
    5: {elevation: 44, demand: 7.80, xy: [1940, 800]}
    6: {elevation: 41, demand: 7.35, xy: [1300, -720]}
    7: {elevation: 38, demand: 7.35, xy: [2800, -40]}
  pipes:
    T-1: {from: T, to: 1, length: 300}
    1-2: {from: 1, to: 2, length: 800}
    1-3: {from: 1, to: 3, length: 800}
    2-4: {from: 2, to: 4, length: 800}
    2-5: {from: 2, to: 5, length: 2000}
    3-4: {from: 3, to: 4, length: 800}
    3-6: {from: 3, to: 6, length: 1200}
    4-5: {from: 4, to: 5, length: 800}
    5-7: {from: 5, to: 7, length: 1200}
    6-7: {from: 6, to: 7, length: 1600}

catalogues:
  pe100:  # SDR 17; diameter is the bore, cost is per metre laid
    made_up_prices: true  # delete this line once the prices are your own
    sizes:
      - {name: DN90, diameter: 79.2, cost: 21, rating: 10 bar}
      - {name: DN110, diameter: 96.8, cost: 25, rating: 10 bar}
      - {name: DN125, diameter: 110.2, cost: 29, rating: 10 bar}
      - {name: DN140, diameter: 123.4, cost: 34, rating: 10 bar}
      - {name: DN160, diameter: 141.0, cost: 41, rating: 10 bar}
      - {name: DN200, diameter: 176.2, cost: 57, rating: 10 bar}
      - {name: DN225, diameter: 198.2, cost: 69, rating: 10 bar}
      - {name: DN250, diameter: 220.4, cost: 83, rating: 10 bar}

design:
  - {pipes: all, catalogue: pe100}

equipment:
  - reservoir: T
    options:  # the cost is that of the taller tower and of pumping up to it
      - {name: 5 m lower, head: 90, cost: 0}
      - {name: as planned, cost: 10000}
      - {name: 3 m higher, head: 98, cost: 14000}
      - {name: 6 m higher, head: 101, cost: 18000}
      - {name: 9 m higher, head: 104, cost: 28000}

limits:
  min_pressure: 20
  max_static_pressure: 70
  max_velocity: 2
  nodes:
    1: {floors: 2}
    2: {floors: 3}

fire:
  hydrants: [4, 6, 7]
  flow: 5
  simultaneous: 2

# The town, with its demands and minimum pressures worked out from its uses and zones.
# Layout, peak flows and hydrants follow an NTUA teaching example. The rest is illustrative.
format: 1
name: Town, from its uses
currency: EUR

network:
  headloss: generalized-manning
  roughness: 1.0 mm
  reservoirs:
    T: {head: 95, top: 99, xy: [-300, 800]}
  junctions:
    1: {elevation: 62, xy: [0, 800]}
    2: {elevation: 55, xy: [570, 1370]}
    3: {elevation: 52, xy: [570, 230]}
    4: {elevation: 50, xy: [1140, 800]}
    5: {elevation: 44, xy: [1940, 800]}
    6: {elevation: 41, xy: [1300, -720]}
    7: {elevation: 38, xy: [2800, -40]}
  pipes:  # sides: the zone served on each side of the street
    T-1: {from: T, to: 1, length: 300}
    1-2: {from: 1, to: 2, length: 800, sides: [A, A]}
    1-3: {from: 1, to: 3, length: 800, sides: [A, A]}
    2-4: {from: 2, to: 4, length: 800, sides: [A, B]}
    2-5: {from: 2, to: 5, length: 2000, sides: [B, B]}
    3-4: {from: 3, to: 4, length: 800, sides: [A, C]}
    3-6: {from: 3, to: 6, length: 1200, sides: [C, C]}
    4-5: {from: 4, to: 5, length: 800, sides: [B, C]}
    5-7: {from: 5, to: 7, length: 1200, sides: [C, C]}
    6-7: {from: 6, to: 7, length: 1600, sides: [C, C]}

zones:  # n floors need 4 (n + 1) m
  A: {floors: 2}
  B: {floors: 3}
  C: {floors: 4}

uses:
  residents:
    population: 6400
    per_capita: 180  # L a day
    daily_peak: 1.5
    hourly_peak: 1.5
    density: {A: 0.25, B: 0.75, C: 1}
  tourists:
    flow: 6  # L/s in the peak hour
    daily_peak: 1.1
    hourly_peak: 1.5
    density: {C: 1}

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

limits:
  max_static_pressure: 70
  max_velocity: 2

fire:
  hydrants: [4, 6, 7]
  flow: 5
  simultaneous: 2

tank:
  area: 160
  profile: [6, 14, 22, 18, 25, 15]  # % of the day's use, in equal steps from midnight
  inflow:  # the first sizes the tank, and the others are compared with it
    - {start: 4, hours: 20}
    - {start: 22, hours: 16}
    - {hours: 24}
  reserve:
    fire: {flow: 10, hours: 4}
    outage: {hours: 4}

format: 1
name: Stored case
currency: EUR
units: {system: si, pressure: bar}
horizon: 30

network:
  headloss: darcy-weisbach
  roughness: 0.5 mm
  reservoirs:
    T: {head: 100, top: 104}
  junctions:
    A: {elevation: 50}
    B: {elevation: 55}
    010: {elevation: 52}
    D: {elevation: 48}
  pipes:
    1: {from: T, to: A, length: 900, diameter: 100, tag: old}
    2: {from: A, to: B, length: 400, sides: [centre, centre]}
    3: {from: B, to: 010, length: 500, sides: [centre, edge]}
    4: {from: A, to: 010, length: 600, sides: [edge, none]}
    5: {from: 010, to: D, length: 700, sides: [edge, edge]}

catalogues:
  pe: prices.csv

design:
  - {pipes: all, catalogue: pe, min_diameter: 75}
  - {pipes: {tag: old}, actions: [keep, reline, parallel], reline: {cost: 15, roughness: 0.1}}

limits:
  min_pressure: 2
  max_static_pressure: 70 m
  max_velocity: 2
  nodes: {D: {floors: 2}}

loads:
  peak: {}
  night: {demand_factor: 0.2, heads: {T: 103}}

fire: {hydrants: [B, D], flow: 8, limits: {min_pressure: 14 m}}
outages: {pipes: looped, limits: {min_pressure: 1}}

zones: {centre: {floors: 4}, edge: {}}
uses:
  residents:
    population: 2000
    per_capita: 180
    growth: {rate: 1 %}
    daily_peak: 1.5
    hourly_peak: 2
    density: {centre: 1, edge: 0.5}
ageing: {rate: 0.01 mm}

tank:
  area: 100
  profile: [4, 14, 20, 18, 30, 14]
  inflow: {start: 4, hours: 16}
  reserve: {fire: {flow: 8, hours: 3}, outage: {hours: 4}}

main:
  source: {level: 140}
  delivery: {level: 104}
  profile: [[0, 138], [1500, 80], [3000, 100]]

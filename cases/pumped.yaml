# A hillside village, pumped from a well. A tank at the top fills at night and helps by day, and a
# pressure-reducing valve feeds the low street. Every figure is illustrative.
format: 1
name: Pumped village
currency: EUR

network:
  headloss: darcy-weisbach
  roughness: 0.5 mm
  reservoirs:
    well: {head: 20, xy: [-450, 0]}
  tanks:
    tank: {elevation: 80, level: 1, max_level: 4, xy: [2300, 500]}
  junctions:
    station: {elevation: 24, xy: [-250, 0]}
    A: {elevation: 34, demand: 4, xy: [300, 0]}
    B: {elevation: 42, demand: 6, xy: [900, 400]}
    C: {elevation: 38, demand: 7, xy: [900, -300]}
    D: {elevation: 52, demand: 5, xy: [1600, 400]}
    E: {elevation: 47, demand: 6, xy: [1600, -300]}
    F: {elevation: 30, xy: [900, -550]}
    G: {elevation: 12, demand: 4, xy: [1400, -900]}
  pumps:
    pump: {from: well, to: station, curve: [[0, 85], [22, 68], [36, 40]]}  # L/s and m
  valves:
    prv: {from: C, to: F, type: prv, diameter: 100, setting: 22}
  pipes:
    rising: {from: station, to: A, length: 550}
    A-B: {from: A, to: B, length: 720}
    A-C: {from: A, to: C, length: 670}
    B-C: {from: B, to: C, length: 700}
    B-D: {from: B, to: D, length: 700}
    C-E: {from: C, to: E, length: 700}
    D-E: {from: D, to: E, length: 700}
    outlet: {from: tank, to: D, length: 710}
    F-G: {from: F, to: G, length: 610}

catalogues:
  pe100:  # SDR 17; diameter is the bore, cost is per metre laid
    made_up_prices: true  # delete this line once the prices are your own
    sizes:
      - {name: DN90, diameter: 79.2, cost: 21}
      - {name: DN110, diameter: 96.8, cost: 25}
      - {name: DN125, diameter: 110.2, cost: 29}
      - {name: DN160, diameter: 141.0, cost: 41}
      - {name: DN200, diameter: 176.2, cost: 57}
      - {name: DN250, diameter: 220.4, cost: 83}

design:
  - {pipes: all, catalogue: pe100}

limits:
  min_pressure: 20
  max_velocity: 2

loads:
  peak: {}
  night: {demand_factor: 0.2, heads: {tank: 83}, limits: {max_pressure: 75}}
  power cut: {demand_factor: 0.6, closed: [pump], limits: {min_pressure: 14}}

fire:
  hydrants: [B, E, G]
  flow: 8
  limits: {min_pressure: 14}

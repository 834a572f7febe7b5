# The Hanoi trunk network of Fujiwara and Khang (1990), from their published figures.
# The least cost known is 6.081 million. The coordinates are schematic.
format: 1
name: Hanoi
currency: USD
units: {flow: m3/h}  # otherwise SI: m, mm, and cost per m

network:
  headloss: hazen-williams
  roughness: 130
  reservoirs:
    1: {head: 100, xy: [6000, 0]}
  junctions:
    2: {elevation: 0, demand: 890, xy: [6000, 1000]}
    3: {elevation: 0, demand: 850, xy: [6000, 2000]}
    4: {elevation: 0, demand: 130, xy: [7000, 2000]}
    5: {elevation: 0, demand: 725, xy: [8000, 2000]}
    6: {elevation: 0, demand: 1005, xy: [9000, 2000]}
    7: {elevation: 0, demand: 1350, xy: [9000, 3000]}
    8: {elevation: 0, demand: 550, xy: [9000, 4000]}
    9: {elevation: 0, demand: 525, xy: [9000, 6000]}
    10: {elevation: 0, demand: 525, xy: [8250, 6000]}
    11: {elevation: 0, demand: 500, xy: [8250, 7000]}
    12: {elevation: 0, demand: 560, xy: [8250, 8000]}
    13: {elevation: 0, demand: 940, xy: [6000, 8000]}
    14: {elevation: 0, demand: 615, xy: [7500, 6000]}
    15: {elevation: 0, demand: 280, xy: [6750, 6000]}
    16: {elevation: 0, demand: 310, xy: [6000, 6000]}
    17: {elevation: 0, demand: 865, xy: [6000, 5000]}
    18: {elevation: 0, demand: 1345, xy: [6000, 4000]}
    19: {elevation: 0, demand: 60, xy: [6000, 3000]}
    20: {elevation: 0, demand: 1275, xy: [4000, 2000]}
    21: {elevation: 0, demand: 930, xy: [4000, 1000]}
    22: {elevation: 0, demand: 485, xy: [4000, 0]}
    23: {elevation: 0, demand: 1045, xy: [2000, 2000]}
    24: {elevation: 0, demand: 820, xy: [2000, 4000]}
    25: {elevation: 0, demand: 170, xy: [2000, 6000]}
    26: {elevation: 0, demand: 900, xy: [3500, 6000]}
    27: {elevation: 0, demand: 370, xy: [4750, 6000]}
    28: {elevation: 0, demand: 290, xy: [1000, 2000]}
    29: {elevation: 0, demand: 360, xy: [0, 2000]}
    30: {elevation: 0, demand: 360, xy: [0, 4000]}
    31: {elevation: 0, demand: 105, xy: [0, 6000]}
    32: {elevation: 0, demand: 805, xy: [1000, 6000]}
  pipes:
    1: {from: 1, to: 2, length: 100}
    2: {from: 2, to: 3, length: 1350}
    3: {from: 3, to: 4, length: 900}
    4: {from: 4, to: 5, length: 1150}
    5: {from: 5, to: 6, length: 1450}
    6: {from: 6, to: 7, length: 450}
    7: {from: 7, to: 8, length: 850}
    8: {from: 8, to: 9, length: 850}
    9: {from: 9, to: 10, length: 800}
    10: {from: 10, to: 11, length: 950}
    11: {from: 11, to: 12, length: 1200}
    12: {from: 12, to: 13, length: 3500}
    13: {from: 10, to: 14, length: 800}
    14: {from: 14, to: 15, length: 500}
    15: {from: 15, to: 16, length: 550}
    16: {from: 17, to: 16, length: 2730}
    17: {from: 18, to: 17, length: 1750}
    18: {from: 19, to: 18, length: 800}
    19: {from: 3, to: 19, length: 400}
    20: {from: 3, to: 20, length: 2200}
    21: {from: 20, to: 21, length: 1500}
    22: {from: 21, to: 22, length: 500}
    23: {from: 20, to: 23, length: 2650}
    24: {from: 23, to: 24, length: 1230}
    25: {from: 24, to: 25, length: 1300}
    26: {from: 26, to: 25, length: 850}
    27: {from: 27, to: 26, length: 300}
    28: {from: 16, to: 27, length: 750}
    29: {from: 23, to: 28, length: 1500}
    30: {from: 28, to: 29, length: 2000}
    31: {from: 29, to: 30, length: 1600}
    32: {from: 30, to: 31, length: 150}
    33: {from: 32, to: 31, length: 860}
    34: {from: 25, to: 32, length: 950}

catalogues:
  standard:  # a metre costs 1.1 D^1.5, with D in inches
    - {name: 12 in, diameter: 12 in, cost: 45.72614}
    - {name: 16 in, diameter: 16 in, cost: 70.4}
    - {name: 20 in, diameter: 20 in, cost: 98.38699}
    - {name: 24 in, diameter: 24 in, cost: 129.3331}
    - {name: 30 in, diameter: 30 in, cost: 180.7484}
    - {name: 40 in, diameter: 40 in, cost: 278.2804}

design:
  - {pipes: all, catalogue: standard}

limits:
  min_pressure: 30

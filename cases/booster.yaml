# A village has grown uphill, and its old main cannot keep up. Either a booster or a new main
# will do: which costs less over 30 years? Levels, lengths and prices are illustrative.
format: 1
name: Village with a booster or a new main
currency: EUR

network:
  roughness: 110
  reservoirs:
    spring: {head: 262, xy: [0, 0]}
  junctions:
    foot: {elevation: 205, xy: [2400, -200]}
    outlet: {elevation: 205, xy: [2560, -200]}
    square: {elevation: 214, demand: 3.0, xy: [3000, 100]}
    school: {elevation: 219, demand: 1.5, xy: [3400, 450]}
    farms: {elevation: 211, demand: 1.5, xy: [3600, -250]}
    hill: {elevation: 230, demand: 2.0, xy: [3900, 800]}
  pipes:
    main: {from: spring, to: foot, length: 2400, diameter: 100}
    bypass: {from: foot, to: outlet, length: 10, diameter: 100, check_valve: true,
             vertices: [[2400, -330], [2560, -330]]}
    street: {from: outlet, to: square, length: 550, diameter: 125}
    lane: {from: square, to: school, length: 550, diameter: 100}
    track: {from: square, to: farms, length: 700, diameter: 80}
    new: {from: school, to: hill, length: 620}
  pumps:
    booster: {from: foot, to: outlet, curve: [[8, 20]]}

catalogues:
  pe100:  # SDR 17; diameter is the bore, cost is per metre laid
    made_up_prices: true  # delete this line once the prices are your own
    sizes:
      - {name: DN63, diameter: 55.4, cost: 17, roughness: 140}
      - {name: DN90, diameter: 79.2, cost: 21, roughness: 140}
      - {name: DN110, diameter: 96.8, cost: 25, roughness: 140}
      - {name: DN125, diameter: 110.2, cost: 29, roughness: 140}
      - {name: DN160, diameter: 141.0, cost: 41, roughness: 140}

design:
  - {pipes: [main], actions: [keep, parallel], catalogue: pe100}
  - {pipes: [new], catalogue: pe100}

equipment:
  - pump: booster
    options:
      - {name: none, omit: true, cost: 0}
      - {name: 2.2 kW, curve: [[8, 20]], cost: 18000}
      - {name: 4 kW, curve: [[8, 36]], cost: 23000}
      - {name: 5.5 kW, curve: [[8, 48]], cost: 27000}

limits:
  min_pressure: 20

horizon: 30
energy:
  price: 0.16
  efficiency: 70 %
  pumps:
    booster: {flow: 8, hours: 10}

# A gravity main from a spring to a town's tank, after an NTUA teaching example.
# Try: pipesize main gravity_main.yaml
# The profile between its ends and lowest point, and the prices, are illustrative.
format: 1
name: Spring to town tank
currency: EUR

main:
  peak_day: 3500 m3/d
  source: {level: 155}    # its lowest level
  delivery: {level: 120}  # its highest level
  headloss: generalized-manning
  roughness: 1.0 mm
  profile:  # distance and level of the pipe
    - [0, 153]
    - [500, 138]
    - [1100, 116]
    - [1700, 124]
    - [2300, 101]
    - [2800, 90]
    - [3400, 104]
    - [4000, 117]

catalogues:
  steel:  # diameter is the bore, cost is per metre laid
    made_up_prices: true  # delete this line once the prices are your own
    sizes:
      - {name: DN150, diameter: 150, cost: 62, rating: 10 bar}
      - {name: DN200, diameter: 200, cost: 81, rating: 10 bar}
      - {name: DN250, diameter: 250, cost: 104, rating: 10 bar}
      - {name: DN300, diameter: 300, cost: 131, rating: 10 bar}
      - {name: DN350, diameter: 350, cost: 162, rating: 10 bar}

# A pumped main. Its length, lift and pump follow an NTUA teaching example.
# Try: pipesize main pumped_main.yaml
# The demand, the profile and the prices are illustrative.
format: 1
name: Intake to hill tank
currency: EUR
horizon: 40  # years

main:
  peak_day: 6500 m3/d
  mean_day: 4300 m3/d
  hours: 16
  source: {level: 20}
  delivery: {level: 50}
  headloss: generalized-manning
  roughness: 1.0 mm
  profile: [[0, 18], [600, 23], [1100, 36], [1500, 33], [2000, 47]]
  max_velocity: 2
  pumps:
    curve: [[0, 100], [100, 25]]  # of one pump, in L/s and m. Leave it out to fit pumps to each size
    duty: 2
    spare: 1
    arrangement: parallel
    cost: 18000  # each
    life: 20

energy: {price: 0.14, efficiency: 75 %, interest: 4 %}

catalogues:
  iron:  # diameter is the bore, cost is per metre laid
    made_up_prices: true  # delete this line once the prices are your own
    sizes:
      - {name: DN250, diameter: 250, cost: 104, rating: 16 bar}
      - {name: DN300, diameter: 300, cost: 131, rating: 16 bar}
      - {name: DN350, diameter: 350, cost: 162, rating: 16 bar}
      - {name: DN400, diameter: 400, cost: 197, rating: 16 bar}
      - {name: DN450, diameter: 450, cost: 236, rating: 16 bar}
      - {name: DN500, diameter: 500, cost: 279, rating: 16 bar}
      - {name: DN600, diameter: 600, cost: 372, rating: 16 bar}

# A hydrant on the supply main between a spring and a tank, after an NTUA exercise.
# Try: pipesize hydrants forest_hydrant.yaml, and pipesize tank forest_hydrant.yaml
# The coordinates, the fire flow and the day's profile are illustrative.
format: 1
name: Forest hydrant

network:
  headloss: generalized-manning
  roughness: 1.0 mm
  reservoirs:
    spring: {head: 180, xy: [0, 1500]}
    tank: {head: 160, xy: [5700, 300]}
  junctions:
    H: {elevation: 135, xy: [4750, 0]}
  pipes:
    upper: {from: spring, to: H, length: 5000, diameter: 140}
    lower: {from: H, to: tank, length: 1000, diameter: 140}

limits: {min_pressure: 20}

fire:
  hydrants: [H]
  flow: 19

tank:
  node: tank
  peak_day: 6.9  # L/s: what the main carries when the hydrant is shut
  profile: [5, 13, 21, 17, 28, 16]
  reserve:
    fire:
      - {name: forest fire, flow: 9.75, hours: 3}  # the tank's half of the hydrant's flow
      - {name: town fire, flow: 10, hours: 4}
    outage: {hours: 6}

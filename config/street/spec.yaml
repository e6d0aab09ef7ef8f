# Houses on the buses of a grid. houses.csv says what each is like, and where it is connected.
until: 1h
simulators:
  house: {command: [python3, house.py], step: 15min, copies: houses.csv, params: {peak: $peak}}
  grid: {command: [python3, grid.py], step: 15min}
dependencies:
  - {from: house.power, to: grid.$bus.load, combine: sum}
  - {from: grid.$bus.voltage, to: house.voltage}
results: [grid.*.voltage]

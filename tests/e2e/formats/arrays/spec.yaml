until: 2s
policy: conservative
simulators:
  a: {command: [python3, grids.py], step: 1s}
  b: {command: [python3, grids.py], step: 1s}
dependencies:
  - {from: "a.n*", to: "b.n*"}
  - {from: a.large, to: b.large}
  - {from: a.small, to: b.small, extrapolate: linear}
unrecorded: [b.large]

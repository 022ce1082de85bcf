variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: fuzzy, points: [2, 2.5, 3]}
models:
  high: {type: python, file: solver.py, outputs: [y]}
analyses:
  moments: {}
  pbox: {}
  sobol: {}
  failure_probability: {fails_above: 4.2}
budget: {high: 40}

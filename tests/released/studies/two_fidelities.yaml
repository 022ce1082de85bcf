variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: interval, lower: 2, upper: 3}
models:
  high: {type: python, file: solver.py, outputs: [y], cost: 5}
  low: {type: python, file: solver.py, function: low, outputs: [y], cost: 1}
budget: {high: 14, low: 22}

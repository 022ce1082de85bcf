variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: interval, lower: 2, upper: 3}
models:
  high: {type: python, file: solver.py, outputs: [y], cost: 5}
  low: {type: python, file: solver.py, function: low, outputs: [y], cost: 1}
method: {name: cokriging_aei, first_runs: {high: 6, low: 10}, candidates: 1000}
budget: {high: 8, low: 12}

variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: interval, lower: 2, upper: 3}
models:
  high: {type: python, file: solver.py, outputs: [y]}
method: {name: monte_carlo, samples: 8, inner_points: 0}

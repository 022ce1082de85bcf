variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: lognormal, mean: 2.5, cov: 0.1}
models:
  high: {type: python, file: solver.py, outputs: [y]}
method: akem
budget: {high: 9}

variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: uncertain_linear, lower: 2, upper: 3}
models:
  high: {type: python, file: solver.py, outputs: [y]}
analyses: {chance: {fails_above: 4}}
method: ud_ls

variables:
  u: {type: uniform, lower: 0, upper: 1}
  x: {type: normal, mean: 1, std: 0.1}
  c: {type: normal, mean: 1, std: 0.1}
models:
  high:
    type: expression
    outputs:
      y: "c*x*where(floor(20*u)==7,3,1)"
analyses:
  moments: {}
seed: 1

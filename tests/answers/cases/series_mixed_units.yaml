variables:
  M: {type: normal, mean: 520, cov: 0.12}
  w: {type: normal, mean: 90, std: 9}
  E: {type: lognormal, mean: 3.0e7, cov: 0.15}
  I: {type: normal, mean: 0.0025, cov: 0.05}
models:
  high:
    type: expression
    outputs:
      y: "min(M-w*25/8, 0.02-5*w*625/(384*E*I))"
analyses:
  failure_probability: {fails_below: 0}
seed: 1

variables:
  a: {type: lognormal, log_mean: 0, log_std: 0.8}
  b: {type: lognormal, log_mean: 0, log_std: 0.8}
models:
  high:
    type: expression
    outputs:
      y: "a+b"
analyses:
  moments: {}
correlation: [[a,b,0.7]]
seed: 5

variables:
  a: {type: lognormal, log_mean: 500, log_std: 270}
models:
  high:
    type: expression
    outputs:
      y: "a"
analyses:
  moments: {}

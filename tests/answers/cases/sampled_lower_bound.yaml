variables:
  x: {type: normal, mean: 0, std: 1}
  e: {type: interval, lower: 0, upper: 3}
models:
  high: {type: expression, outputs: {y: "x + e"}}
analyses:
  failure_probability: {fails_above: 3.3}
method: {name: monte_carlo, samples: 8192}

variables:
  a: {type: normal, mean: 0, std: 1}
  b: {type: normal, mean: 0, std: 1}
  c: {type: normal, mean: 0, std: 1}
models:
  high:
    type: expression
    outputs: {y: "min(4.5 - a, 20*(3.6 - b)) + 0.001*c"}
analyses:
  failure_probability: {fails_below: 0}

variables:
  x: {type: uniform, lower: 0, upper: 1}
  z: {type: normal, mean: 0, std: 1}
models:
  high:
    type: expression
    outputs:
      y: "x+0.2*z+0*sqrt(0.9-x)"
analyses:
  failure_probability: {fails_above: 1}
budget: {high: 60}

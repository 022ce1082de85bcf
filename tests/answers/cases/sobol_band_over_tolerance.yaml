variables:
  a: {type: uniform, lower: -1, upper: 1}
  b: {type: uniform, lower: -1, upper: 1}
  c: {type: uniform, lower: -1, upper: 1}
  d: {type: uniform, lower: -1, upper: 1}
  e: {type: uniform, lower: -1, upper: 1}
models:
  high:
    type: expression
    outputs:
      y: "a*b*c*d+0.1*e"
analyses:
  sobol: {}
budget: {high: 80}

variables:
  x: {type: normal, mean: 0, std: 1}
  k: {type: constant, value: 0, sweep: {lower: 0, upper: 3, count: 7}}
models:
  high:
    type: expression
    outputs: {y: "3 + sin(4*k)*(1 + 0.3*x) + 0.2*sin(x)"}

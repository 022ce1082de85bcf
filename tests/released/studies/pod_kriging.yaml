variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: interval, lower: 2, upper: 3}
models:
  high: {type: expression, outputs: {y: a * b + sin(3 * a)}}
method: {name: pod_kriging, samples: 64}

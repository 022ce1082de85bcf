variables:
  a: {type: sparse, data: [0.7, 0.9, 0.95, 1.0, 1.1, 1.15, 1.3, 1.4]}
  b: {type: interval, lower: 2, upper: 3}
models:
  high: {type: expression, outputs: {y: a * b + sin(3 * a)}}
analyses: {conservativeness: {fails_above: 3.5, target: 0.1, outer: 64, inner: 512}}
method: two_level

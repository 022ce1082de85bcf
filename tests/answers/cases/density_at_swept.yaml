variables:
  x: {type: normal, mean: 0, std: 1}
  k: {type: constant, value: 1, sweep: {lower: 0, upper: 2, count: 3}}
models:
  high: {type: expression, outputs: {y: "x + k"}}
analyses:
  pbox: {density_at: [{k: 0.5}]}

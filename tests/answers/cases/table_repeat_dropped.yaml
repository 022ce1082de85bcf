variables:
  x: {type: uniform, lower: 0, upper: 1}
models:
  high: {type: table, file: repeat.csv, outputs: [y]}

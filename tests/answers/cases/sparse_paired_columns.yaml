variables:
  a: {type: sparse, data: paired.csv}
  b: {type: sparse, data: paired.csv}
models:
  high:
    type: expression
    outputs:
      y: "a+b"
analyses:
  moments: {}

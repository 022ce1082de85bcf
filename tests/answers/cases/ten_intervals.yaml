variables:
  e0: {type: interval, lower: -1, upper: 1}
  e1: {type: interval, lower: -1, upper: 1}
  e2: {type: interval, lower: -1, upper: 1}
  e3: {type: interval, lower: -1, upper: 1}
  e4: {type: interval, lower: -1, upper: 1}
  e5: {type: interval, lower: -1, upper: 1}
  e6: {type: interval, lower: -1, upper: 1}
  e7: {type: interval, lower: -1, upper: 1}
  e8: {type: interval, lower: -1, upper: 1}
  e9: {type: interval, lower: -1, upper: 1}
models:
  high:
    type: expression
    outputs:
      y: "(e0 - 0.1)**2 + (e1 - 0.2)**2 + (e2 - 0.3)**2 + (e3 - 0.4)**2 + (e4 + 0.4)**2 + (e5 + 0.3)**2 + (e6 + 0.2)**2 + (e7 + 0.1)**2 + (e8 - 0.35)**2 + (e9 - 0.25)**2"
analyses:
  moments: {}
  failure_probability: {fails_above: 15.6}

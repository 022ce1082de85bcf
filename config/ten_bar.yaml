# Section 3.1 of Li et al.'s POD-kriging paper: how far a ten-bar truss's tip sinks (its Table 1,
# where the areas' 0.05 is a coefficient of variation).
name: ten_bar
seed: 1

variables:
  A1: &area {type: normal, mean: 0.001, std: 5.0e-5, unit: m2}
  A2: *area
  A3: *area
  A4: *area
  A5: *area
  A6: *area
  A7: *area
  A8: *area
  A9: *area
  A10: *area
  L: {type: interval, lower: 0.9, upper: 1.1, unit: m}
  F1: {type: interval, lower: 75000, upper: 95000, unit: N}
  F2: {type: interval, lower: 9000, upper: 11000, unit: N}
  F3: {type: interval, lower: 9000, upper: 11000, unit: N}
  E: {type: interval, lower: 1.4e10, upper: 2.6e10, unit: Pa}

models:
  high:
    type: python
    file: ../simulators/ten_bar.py
    function: solve
    vectorized: true   # it takes arrays, so half a million runs need only a few calls
    outputs: {displacement: {unit: m}}

analyses:
  moments: {}
  pbox: {}

method: pod_kriging
budget: {high: 495568}   # the paper's 10544 x 47; `auto` needs under 300

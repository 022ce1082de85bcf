# Example 2 of Liu et al.'s sparse-data paper: a random, a sparse and an interval input together.
name: sparse_hybrid
seed: 1

variables:
  X: {type: normal, mean: 4.7, std: 0.3}
  Y: {type: sparse, data: data/samples_10.csv, column: Y2, design_value: 1.6}
  Z: {type: interval, lower: 4.1, upper: 5.3}

models:
  high:
    type: expression   # its Eqs. 35 and 36
    define: {s: "0.9063*X + 0.4226*Y - 6", t: "0.4226*Y + 0.9063*Z - 6"}
    outputs:
      G1: "1 - X*Y*Z/20"
      G2: "-1 + s**2 + t**3 - 0.6*s**4 - (0.9063*Y - 0.4226*Z)"

analyses:
  conservativeness: {fails_above: 0, target: 0.02275}

method: two_level

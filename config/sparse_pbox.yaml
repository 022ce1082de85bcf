# Section 6.3.1 of Liu et al.'s sparse-data paper: an input whose standard deviation is itself
# random.
name: sparse_pbox
seed: 1

variables:
  X: {type: normal, mean: 4.7, std: 0.3}
  U: {type: normal, mean: 1.6, std: {type: normal, mean: 0.3, std: 0.1}}
  Z: {type: interval, lower: 4.1, upper: 5.3}

models:
  high:
    type: expression   # its Eqs. 35 and 36
    define: {s: "0.9063*X + 0.4226*U - 6", t: "0.4226*U + 0.9063*Z - 6"}
    outputs:
      G1: "1 - X*U*Z/20"
      G2: "-1 + s**2 + t**3 - 0.6*s**4 - (0.9063*U - 0.4226*Z)"

analyses:
  conservativeness: {fails_above: 0, target: 0.02275}

method: two_level

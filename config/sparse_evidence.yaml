# Section 6.3.3 of Liu et al.'s sparse-data paper: an input given as intervals with masses of belief.
name: sparse_evidence
seed: 1

variables:
  X: {type: normal, mean: 4.7, std: 0.3}
  Y: {type: sparse, data: data/samples_10.csv, column: Y2, design_value: 1.6}
  R: {type: evidence, intervals: [[4.1, 4.7], [4.7, 5.3]], masses: [0.6, 0.4]}

models:
  high:
    type: expression   # its Eqs. 35 and 36
    define: {s: "0.9063*X + 0.4226*Y - 6", t: "0.4226*Y + 0.9063*R - 6"}
    outputs:
      G1: "1 - X*Y*R/20"
      G2: "-1 + s**2 + t**3 - 0.6*s**4 - (0.9063*Y - 0.4226*R)"

analyses:
  conservativeness: {fails_above: 0, target: 0.02275}

method: two_level

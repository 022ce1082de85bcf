# Example 1 of Liu et al.'s sparse-data paper: two random inputs, each known from 10 measurements.
# How sure can we be that each failure probability is below 2.275 %? The paper's data are not
# published, so these were drawn from the true laws (data/README.md).
name: sparse_10
seed: 1

variables:   # the data give the scatter; `design_value` says where its mean is
  Y1: {type: sparse, data: data/samples_10.csv, design_value: 4.7}
  Y2: {type: sparse, data: data/samples_10.csv, design_value: 1.6}

models:
  high:
    type: expression   # its Eqs. 32 to 34
    define: {s: "0.9063*Y1 + 0.4226*Y2 - 6"}
    outputs:
      G1: "1 - Y1**2*Y2/20"
      G2: "-1 + s**2 + s**3 - 0.6*s**4 - (-0.4226*Y1 + 0.9063*Y2)"
      G3: "1 - 80/(Y1**2 + 8*Y2 + 5)"

analyses:
  conservativeness: {fails_above: 0, target: 0.02275}

method: two_level

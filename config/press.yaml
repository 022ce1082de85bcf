# Section 6.4 of Liu et al.'s sparse-data paper: do a forging press's tie rods stretch by more than
# 18 mm? The inputs are the paper's; the 20 preloads (data/README.md) and the CalculiX model
# (docs/examples.md) are ours. Needs `ccx` (apt-get install calculix-ccx).
name: press
seed: 1

variables:
  load: {type: interval, lower: 7.5e7, upper: 1.75e8, unit: N}
  diameter: {type: normal, mean: 0.25, std: 0.001, unit: m}
  modulus: {type: normal, mean: 2.0e11, std: 1.0e9, unit: Pa}
  preload: {type: sparse, data: data/preloads.csv, design_value: 1.625e8, unit: N}

models:
  high: &press
    type: calculix
    deck: ../simulators/press/press.inp
    files: [../simulators/press/fine/mesh.inp]
    outputs:
      stretch: {result: U2, set: STRETCH, reduce: max, unit: m}
    timeout: 300
    cost: 4
  low:
    <<: *press   # the same deck on a coarser mesh
    files: [../simulators/press/coarse/mesh.inp]
    cost: 1

analyses:
  conservativeness: {output: stretch, fails_above: 0.018, target: 0.02275}

method: auto   # the paper's is two_level
budget: {high: 30, low: 40}

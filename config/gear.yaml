# Example 3 of Liu et al.'s co-kriging paper: the contact pressure between a planetary gear's
# teeth. The inputs are its Table 5; the CalculiX model is ours (docs/examples.md).
# Needs `ccx` (apt-get install calculix-ccx).
name: gear
seed: 1

variables:
  E: {type: lognormal, mean: 210000, std: 10500, unit: MPa}
  nu: {type: truncated_normal, mean: 0.3, std: 0.015, sigmas: 3}
  f: {type: truncated_normal, mean: 0.05, std: 0.0025, sigmas: 3}   # friction
  T: {type: fuzzy, points: [2.95e5, 3.0e5, 3.05e5], unit: N mm}     # torque

models:
  high: &gear
    type: calculix
    deck: ../simulators/gear/gear.inp
    files: [../simulators/gear/fine/mesh.inp]
    outputs:
      # Contact can converge to nonsense with every sign of success; `valid` catches that.
      pressure: {file: job.frd, result: CPRESS, reduce: max, unit: MPa, valid: [800, 1700]}
    timeout: 300
    cost: 5
  low:
    <<: *gear   # the same deck on a coarser mesh
    files: [../simulators/gear/coarse/mesh.inp]
    cost: 1

analyses:
  moments: {tolerance: {mean: 0.001, variance: 0.03}}

method: auto   # the paper's is cokriging_aei
budget: {high: 30, low: 46}

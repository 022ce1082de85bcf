# Zhou et al.'s turbine disk at stage 2 of its Table 3: the disk's density is known to be normal,
# but its mean is a belief, as are the other inputs.
# The model is the paper's printed table of 25 runs. Its design is aliased, and hybriduq says so;
# turbine_disk.yaml has a model that can be run on a sound design.
name: disk_stage2
seed: 1

variables:
  omega: {type: constant, value: 1200, unit: rad/s, sweep: {lower: 0, upper: 2040, count: 13}}
  # 1 is the disk, 2 the pin, and F the blade's pull.
  E1: {type: uncertain_normal, mean: 123, std: 5, unit: GPa}
  nu1: {type: uncertain_normal, mean: 0.33, std: 0.015}
  rho1: {type: normal, mean: {type: uncertain_linear, lower: 3.78, upper: 5.18}, std: 0.2, unit: g/cm3}
  E2: {type: uncertain_normal, mean: 219, std: 10, unit: GPa}
  nu2: {type: uncertain_normal, mean: 0.3, std: 0.015}
  rho2: {type: uncertain_normal, mean: 7.76, std: 0.3, unit: g/cm3}
  F: {type: uncertain_normal, mean: 24.925, std: 0.315, unit: kN}

models:
  high:
    type: table
    file: data/turbine_disk_runs.csv
    outputs:
      stress: {column: Smax, unit: MPa}

analyses:
  chance: {output: stress, fails_above: 935}

method: ud_ls

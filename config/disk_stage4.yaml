# Zhou et al.'s turbine disk at stage 4 of its Table 3: every input is random, but two of the means
# are beliefs.
# The model is the paper's printed table of 25 runs. Its design is aliased, and hybriduq says so;
# turbine_disk.yaml has a model that can be run on a sound design.
name: disk_stage4
seed: 1

variables:
  omega: {type: constant, value: 1200, unit: rad/s, sweep: {lower: 0, upper: 2040, count: 13}}
  # 1 is the disk, 2 the pin, and F the blade's pull.
  E1: {type: normal, mean: {type: uncertain_linear, lower: 95, upper: 151}, std: 5, unit: GPa}
  nu1: {type: normal, mean: {type: uncertain_linear, lower: 0.274, upper: 0.386}, std: 0.015}
  rho1: {type: normal, mean: 4.48, std: 0.2, unit: g/cm3}
  E2: {type: normal, mean: 219, std: 10, unit: GPa}
  nu2: {type: normal, mean: 0.3, std: 0.015}
  rho2: {type: normal, mean: 7.76, std: 0.3, unit: g/cm3}
  F: {type: normal, mean: 24.925, std: 0.315, unit: kN}

models:
  high:
    type: table
    file: data/turbine_disk_runs.csv
    outputs:
      stress: {column: Smax, unit: MPa}

analyses:
  chance: {output: stress, fails_above: 935}

method: ud_ls

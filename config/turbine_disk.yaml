# Zhou et al.'s turbine disk at stage 3 of its Table 3, against speed, on a CalculiX model of ours
# (docs/examples.md). For another stage, take the variables of disk_stage1.yaml to disk_stage5.yaml.
# Needs `ccx` (apt-get install calculix-ccx).
name: turbine_disk
seed: 1

variables:
  omega: {type: constant, value: 1200, unit: rad/s, sweep: {lower: 0, upper: 2040, count: 13}}
  # 1 is the disk, 2 the pin, and F the blade's pull.
  E1: {type: uncertain_normal, mean: 123, std: 5, unit: GPa}
  nu1: {type: uncertain_normal, mean: 0.33, std: 0.015}
  rho1: {type: normal, mean: 4.48, std: 0.2, unit: g/cm3}
  E2: {type: uncertain_normal, mean: 219, std: 10, unit: GPa}
  nu2: {type: uncertain_normal, mean: 0.3, std: 0.015}
  rho2: {type: uncertain_normal, mean: 7.76, std: 0.3, unit: g/cm3}
  F: {type: uncertain_normal, mean: 24.925, std: 0.315, unit: kN}

models:
  high: &disk
    type: calculix
    deck: ../simulators/turbine_disk/disk.inp
    files: [../simulators/turbine_disk/fine/mesh.inp]
    outputs:
      stress: {file: job.frd, result: MISES, reduce: max, unit: MPa}
    timeout: 300
    cost: 3
  low:
    <<: *disk   # the same deck on a coarser mesh
    files: [../simulators/turbine_disk/coarse/mesh.inp]
    cost: 1

analyses:
  chance: {output: stress, fails_above: 935}

method: auto   # the paper's is ud_ls, with one fidelity
budget: {high: 25, low: 40}

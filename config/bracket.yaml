# The greatest von Mises stress in a stepped bracket. Which step holds it depends on the three loads
# and on the depth of the tip, so the report shows where it is likely to be (docs/fields.md).
# Needs `ccx` (apt-get install calculix-ccx).
name: bracket
seed: 1

variables:
  F1: {type: lognormal, mean: 5200, std: 1300, unit: N}
  F2: {type: lognormal, mean: 2600, std: 650, unit: N}
  F3: {type: lognormal, mean: 2700, std: 540, unit: N}
  h: {type: normal, mean: 20, std: 0.6, unit: mm}

models:
  high:
    type: calculix
    deck: ../simulators/bracket/bracket.inp
    outputs:
      stress: {result: MISES, set: BRACKET, reduce: max, unit: MPa}
    timeout: 300

analyses:
  moments: {tolerance: {mean: 0.002, variance: 0.01}}

budget: {high: 30}

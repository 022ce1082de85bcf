# Example 4 of Liu et al.'s co-kriging paper: the roof drift of a two-bay, ten-storey frame. The
# 15 inputs are its Table 7; the OpenSees model's geometry is ours (docs/examples.md).
# Needs OpenSees (pip install 'hybriduq[opensees]').
name: frame
seed: 1

variables:
  # The moduli of beams and columns, and the sections of the lowest and the other columns.
  Eb: {type: truncated_normal, mean: 32500, std: 1625, sigmas: 3, unit: MPa}
  Ec: {type: truncated_normal, mean: 32500, std: 1625, sigmas: 3, unit: MPa}
  Ac1: {type: truncated_normal, mean: 0.36, std: 0.018, sigmas: 3, unit: m2}
  Ac2: {type: truncated_normal, mean: 0.16, std: 0.008, sigmas: 3, unit: m2}
  # The horizontal load on each floor.
  F1: {type: truncated_normal, mean: 25000, std: 1250, sigmas: 3, unit: N}
  F2: {type: truncated_normal, mean: 27000, std: 1350, sigmas: 3, unit: N}
  F3: {type: truncated_normal, mean: 29000, std: 1450, sigmas: 3, unit: N}
  F4: {type: truncated_normal, mean: 31000, std: 1550, sigmas: 3, unit: N}
  F5: {type: truncated_normal, mean: 33000, std: 1650, sigmas: 3, unit: N}
  F6: {type: truncated_normal, mean: 35000, std: 1750, sigmas: 3, unit: N}
  F7: {type: truncated_normal, mean: 37000, std: 1850, sigmas: 3, unit: N}
  F8: {type: interval, lower: 35000, upper: 45000, unit: N}
  F9: {type: interval, lower: 40000, upper: 50000, unit: N}
  F10: {type: fuzzy, points: [45000, 50000, 55000], unit: N}
  # The beams' section.
  Ab: {type: fuzzy, points: [0.20, 0.24, 0.28], unit: m2}

models:
  high: &frame
    type: opensees
    script: ../simulators/frame/frame.py
    templates: {input.json: ../simulators/frame/high.template}
    outputs:
      drift: {regex: 'drift = (\S+)', unit: mm}
    timeout: 120
    cost: 4   # as if a run took four times as long as a low-fidelity one
  low:
    <<: *frame
    # The paper's low fidelity leaves out the roof's load.
    templates: {input.json: ../simulators/frame/low.template}
    cost: 1

analyses:
  moments: {tolerance: {mean: 0.001, variance: 0.01}}

method: auto   # the paper's is cokriging_aei
budget: {high: 115, low: 147}   # at most what the paper needed
batch: 8

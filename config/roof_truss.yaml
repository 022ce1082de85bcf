# The default study: the deflection of a roof truss's apex, solved by an external program at two
# fidelities. Inputs from Table 3 of Liu et al.'s co-kriging paper.
name: roof_truss
seed: 1

variables:
  # Random: the load, the span, and the moduli of steel and concrete.
  q: {type: truncated_normal, mean: 20000, std: 1600, sigmas: 3, unit: N/m}
  l: {type: truncated_normal, mean: 12, std: 0.24, sigmas: 3, unit: m}
  Es: {type: truncated_normal, mean: 1.2e11, std: 8.4e9, sigmas: 3, unit: Pa}
  Ec: {type: truncated_normal, mean: 3.0e10, std: 2.4e9, sigmas: 3, unit: Pa}
  # Only partly known: the sections of the steel and the concrete bars.
  As: {type: interval, lower: 9.2e-4, upper: 9.6e-4, unit: m2}
  Ac: {type: fuzzy, points: [0.032, 0.034, 0.036], unit: m2}

models:
  high:
    type: command
    command: [python, solver.py, input.txt, high]   # no shell; runs in a fresh folder
    templates: {input.txt: ../simulators/roof_truss/input.template}
    files: [../simulators/roof_truss/solver.py]
    outputs:
      deflection: {file: output.txt, regex: 'deflection\s*=\s*(\S+)', unit: m}
    timeout: 60
    cost: 4   # as if a run took four times as long as a low-fidelity one
  low:
    type: command
    command: [python, solver.py, input.txt, low]
    templates: {input.txt: ../simulators/roof_truss/input.template}
    files: [../simulators/roof_truss/solver.py]
    outputs:
      deflection: {file: output.txt, regex: 'deflection\s*=\s*(\S+)', unit: m}
    timeout: 60
    cost: 1

analyses:
  moments: {tolerance: {mean: 0.001, variance: 0.01}}

method: auto
budget: {high: 49, low: 78}   # at most what the paper needed
batch: 4

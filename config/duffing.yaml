# Section 3.2 of Li et al.'s POD-kriging paper: the largest displacement of a Duffing oscillator
# (its Table 3). Two of the four bounds lie inside the box of A and wx, not at its corners.
name: duffing
seed: 1

variables:
  omega: {type: normal, mean: 6.283185307179586, std: 0.6283185307179586, unit: rad/s}
  zeta: {type: normal, mean: 0.03, std: 0.003}               # damping ratio
  epsilon: {type: normal, mean: 100, std: 10}                # how much the spring stiffens
  A: {type: interval, lower: 0.54, upper: 0.66}              # the forcing's amplitude
  wx: {type: interval, lower: 0.9, upper: 1.1, unit: rad/s}  # and frequency

models:
  high:
    type: python
    file: ../simulators/duffing.py
    function: peak
    vectorized: true
    outputs: [peak]

analyses:
  moments: {}
  pbox: {}

method: pod_kriging
budget: {high: 77748}   # the paper's 6479 x 12

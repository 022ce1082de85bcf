# An output that is a curve: the whole motion of the oscillator of duffing.yaml. The result is a
# band for the mean and the standard deviation at each of 200 instants.
name: duffing_history
seed: 1

variables:
  omega: {type: normal, mean: 6.283185307179586, std: 0.6283185307179586, unit: rad/s}
  zeta: {type: normal, mean: 0.03, std: 0.003}
  epsilon: {type: normal, mean: 100, std: 10}
  A: {type: interval, lower: 0.54, upper: 0.66}
  wx: {type: interval, lower: 0.9, upper: 1.1, unit: rad/s}

models:
  high:
    type: python
    file: ../simulators/duffing.py
    function: history
    vectorized: true
    outputs:
      displacement: {curve: true}

analyses:
  moments: {tolerance: {mean: 0.02, variance: 0.1}}

method: auto
budget: {high: 100}
batch: 16

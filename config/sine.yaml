# Example 1 of Liu et al.'s co-kriging paper: random, interval and fuzzy inputs, and a formula at
# two fidelities (its Eq. 59 and Table 1).
name: sine
seed: 1

variables:
  X1: {type: normal, mean: 1.5, std: 1}
  X2: {type: normal, mean: 2.5, std: 1}
  Y: {type: interval, lower: 2, upper: 2.5}
  Z: {type: fuzzy, points: [1.5, 2, 2.5]}

models:
  high:
    type: expression
    outputs: {g: "sin(5*X1/2) - (X1*Z + 4)*(X2 - 1)/20 + Y"}
    cost: 4
  low:
    type: expression
    outputs: {g: "sin(5*X1/2) - (0.9*X1*Z + 4)*(0.9*X2 - 1)/20 + 0.9*Y"}
    cost: 1

analyses:
  moments: {}

method:
  name: cokriging_aei
  first_runs: {high: 20, low: 20}
  mean_threshold: 0.005          # its e1
  improvement_threshold: 0.005   # its e2
budget: {high: 100, low: 150}

# Section 5.2 of Chen et al.'s AKEM paper: the safety margin of an undamped oscillator under a
# rectangular pulse (its Eq. 55 and Table 2).
name: oscillator
seed: 1

variables:
  c1: {type: normal, mean: 1, std: 0.1}      # the two springs
  c2: {type: normal, mean: 0.1, std: 0.01}
  m: {type: normal, mean: 1, std: 0.05}
  r: {type: normal, mean: 0.5, std: 0.05}    # the displacement at which a spring yields
  F1: {type: normal, mean: 1, std: 0.2}      # the pulse's force and duration
  t1: {type: normal, mean: 1, std: 0.2}

models:
  high:
    type: expression
    define: {omega: "sqrt((c1 + c2)/m)"}
    outputs: {g: "3*r - abs(2*F1/(m*omega**2)*sin(omega*t1/2))"}

analyses:
  moments: {}

method: akem
budget: {high: 200}

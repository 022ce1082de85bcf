# Section 5.1 of Chen et al.'s AKEM paper: Ishigami's function, with a = 7 and b = 0.25.
name: ishigami
seed: 1

variables:
  X1: &angle {type: uniform, lower: -3.141592653589793, upper: 3.141592653589793}
  X2: *angle
  X3: *angle

models:
  high:
    type: expression
    outputs: {g: "sin(X1) + 7*sin(X2)**2 + 0.25*X3**4*sin(X1)"}

analyses:
  moments: {}
  sobol: {}   # which input matters; it costs no further run

method: akem
budget: {high: 300}

variables:
  a: {type: normal, mean: 1, std: 0.3, unit: kN}
  b: {type: interval, lower: 2, upper: 3}
models:
  high:
    type: command
    command: [python, -S, solver.py, "{{ a }}", "{{ b }}", "0", "9"]
    files: [solver.py]
    outputs: {y: {regex: 'y = (\S+)', unit: mm}}
analyses: {moments: {tolerance: {mean: 0, variance: 0}}}
budget: {high: 19}

# Section 5.3 of Chen et al.'s AKEM paper: the flow of water through a borehole between two
# aquifers (its Eq. 56 and Table 4).
name: borehole
seed: 1

variables:
  rw: {type: uniform, lower: 0.05, upper: 0.15, unit: m}            # the borehole's radius
  r: {type: lognormal, log_mean: 7.71, log_std: 1.0056, unit: m}    # the radius of influence
  Tu: {type: uniform, lower: 63070, upper: 115600, unit: m2/year}   # upper aquifer: transmissivity
  Hu: {type: uniform, lower: 990, upper: 1110, unit: m}             # and head
  Tl: {type: uniform, lower: 63.1, upper: 116, unit: m2/year}       # the same of the lower one
  Hl: {type: uniform, lower: 700, upper: 820, unit: m}
  L: {type: uniform, lower: 1120, upper: 1680, unit: m}             # the borehole's length
  Kw: {type: uniform, lower: 9855, upper: 12045, unit: m/year}      # hydraulic conductivity

models:
  high:
    type: expression
    define: {spread: "log(r/rw)"}
    outputs:
      flow:
        expression: "2*pi*Tu*(Hu - Hl) / (spread*(1 + Tu/Tl + 2*L*Tu/(spread*rw**2*Kw)))"
        unit: m3/year

analyses:
  moments: {}

method: akem
budget: {high: 250}

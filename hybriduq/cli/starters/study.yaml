# yaml-language-server: $schema=study.schema.json
#
# How far does a tie rod stretch? Change the variables and the model into your own.
#   hybriduq check    validates this file, runs the model once and estimates the cost
#   hybriduq run      runs the study, or resumes it, and writes results/<name>/report.html
# Paths start from this file's folder. A study runs commands: trust it as you would a script.
name: tie_rod
seed: 1

variables:
  # Random: scatter whose distribution is known.
  load: {type: normal, mean: 20000, std: 2000, unit: N}
  modulus: {type: lognormal, mean: 2.1e5, std: 10500, unit: MPa}
  # Only partly known: the results are bounds over this range.
  area: {type: interval, lower: 95, upper: 105, unit: mm2}
  length: {type: constant, value: 1000, unit: mm}
  # Other kinds of knowledge:
  # a: {type: fuzzy, points: [1.5, 2, 2.5]}
  # b: {type: evidence, intervals: [[4.1, 4.7], [4.7, 5.3]], masses: [0.6, 0.4]}
  # c: {type: sparse, data: tests.csv, column: preload}
  # d: {type: normal, mean: {type: interval, lower: 3, upper: 5}, std: 0.2}

models:
  # A cheaper, coarser model of the same outputs may stand beside this one, as `low`.
  high: MODEL

analyses:
  # Runs are added until each bound is known to this relative tolerance.
  moments: {tolerance: {mean: 0.001, variance: 0.01}}
  # failure_probability: {output: stretch, fails_above: 1.3}
  # pbox: {}     # bounds on the whole distribution
  # sobol: {}    # which input matters, and which to measure next

method: auto
budget: {high: 40}   # the most runs
batch: 4             # runs per round, which go side by side

# A function, called with the variables that it names.
type: python
file: model.py
function: model
vectorized: true   # it takes arrays and is quick; leave this out to get a job for each run
outputs:
  stretch: {unit: mm}

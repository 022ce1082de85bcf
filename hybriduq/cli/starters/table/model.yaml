# Runs that you make yourself. `hybriduq run` answers from the rows there are, and
# `hybriduq propose` lists the most useful runs to add.
type: table
file: runs.csv   # or .xlsx; a constant needs no column
outputs:
  stretch: {unit: mm}

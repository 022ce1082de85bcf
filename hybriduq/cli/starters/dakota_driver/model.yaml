# An analysis driver written for Dakota runs unchanged.
type: dakota_driver
command: [python, driver.py]   # the names of the parameters and results files are added
files: [driver.py]
outputs:                       # in the order that the driver writes them
  stretch: {unit: mm}
timeout: 3600                  # seconds

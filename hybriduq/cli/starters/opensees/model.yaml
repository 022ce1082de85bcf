# Needs the package openseespy; a Tcl script needs the package opensees.
type: opensees
script: rod.py   # with {{ load }} and so on filled in
outputs:
  stretch: {regex: 'stretch\s*=\s*(\S+)', unit: mm}   # from what the script prints
timeout: 3600    # seconds

# Needs `abaqus`; `type: calculix` runs the same deck in CalculiX. In the deck, write {{ name }}
# in place of each number that varies, or name a *PARAMETER like the variable.
type: abaqus
deck: rod.inp
outputs:
  stretch: {result: U1, set: TIP, unit: mm}   # from the .dat; `script` can read the .odb
timeout: 3600   # seconds
# executable: abq2024
# resources: {threads: 4, memory_mb: 8000, minutes: 60, licences: {abaqus: 8}}

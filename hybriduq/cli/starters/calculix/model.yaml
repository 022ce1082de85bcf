# Needs `ccx`. In the deck, write {{ name }} in place of each number that varies.
type: calculix
deck: rod.inp   # files that it includes come along
outputs:
  stretch: {result: U1, set: TIP, unit: mm}   # from the .dat; `file: job.frd` reads the .frd
timeout: 3600   # seconds
# resources: {threads: 4, memory_mb: 8000, minutes: 60}

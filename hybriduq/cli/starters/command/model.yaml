# Any program that reads and writes files. Each run has a fresh folder and no shell.
type: command
command: [python, solver.py, input.txt]
templates: {input.txt: input.template}   # with {{ load }} and so on filled in
files: [solver.py]                       # copied in; a change to one repeats the runs
outputs:
  stretch: {file: output.txt, regex: 'stretch\s*=\s*(\S+)', unit: mm}
timeout: 3600                            # seconds
# resources: {threads: 4, memory_mb: 8000, minutes: 60}

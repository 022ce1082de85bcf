usage:
  mandatory-flags:
    desc: Install hybriduq first (`pip install .`), then name the study file.
    flags: --config study=FILE
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: false

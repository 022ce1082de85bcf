# Solver runs go to Slurm; the other steps stay where the workflow was started.
# To adapt it to a cluster, copy this folder and pass the copy to --profile.
executor: slurm
jobs: 50
# How long a shared file system may take to show a new file, in seconds.
latency-wait: 60
# sacct needs Slurm's accounting, without which finished jobs would never be noticed.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
# default-resources:
#   slurm_partition: compute
#   slurm_account: my_project

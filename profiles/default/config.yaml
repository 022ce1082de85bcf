# Snakemake finds this by itself.

# hybriduq holds a lock of its own, which a killed process does not leave behind.
nolock: true
# The rules' outputs are markers that no later invocation reads.
ignore-incomplete: true
drop-metadata: true
# The default scheduler starts a linear programme for every choice of jobs.
scheduler: greedy
quiet: host

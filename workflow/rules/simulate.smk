rule simulate:
    """One long solver run, or a chunk of short ones, into runs/."""
    input:
        order=f"{SESSION}/{{order}}.h5",
    output:
        touch(f"{SESSION}/{{order}}/{{number}}.done"),
    log:
        f"{SESSION}/{{order}}/{{number}}.log",
    conda:
        ENVIRONMENT
    threads: need("threads")
    resources:
        mem_mb=need("mem_mb"),
        runtime=need("runtime"),
        licences=licence_tokens,
        slurm_extra=slurm_licences,
    params:
        step=STEP,
    shell:
        "{params.step:q} simulate {input.order:q} {wildcards.number} 2> {log:q}"


checkpoint collect_runs:
    """Wait for the solver jobs that were started together."""
    localrule: True
    input:
        wanted_jobs,
    output:
        touch(f"{SESSION}/collect_runs-{{number}}.done"),

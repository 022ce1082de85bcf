rule simulate:
    """One long solver run, or a chunk of short ones, into runs/."""
    input:
        order=f"{SESSION}/{{order}}.h5",
    output:
        # The job writes it. With touch() the controller would, and never wait for late files.
        f"{SESSION}/{{order}}/{{number}}.done",
    log:
        f"{SESSION}/{{order}}/{{number}}.log",
    conda:
        ENVIRONMENT
    threads: need("threads")
    resources:
        mem_mb=need_or_default("mem_mb", "mem"),
        runtime=need_or_default("runtime"),
        licences=licence_tokens,
        slurm_extra=slurm_extra,
    params:
        step=STEP,
    shell:
        "exec 2> {log:q}; {params.step:q} simulate {input.order:q} {wildcards.number}"
        " && touch {output:q}"


checkpoint collect_runs:
    """Wait for the solver jobs that were started together."""
    localrule: True
    input:
        wanted_jobs,
    output:
        touch(f"{SESSION}/collect_runs-{{number}}.done"),

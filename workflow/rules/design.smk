checkpoint design:
    """Choose the first runs: rounds/<hash>/design.h5."""
    localrule: True
    input:
        order=f"{SESSION}/study.h5",
    output:
        touch(f"{SESSION}/design-{{number}}.done"),
    log:
        f"{SESSION}/design-{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        step=STEP,
    shell:
        "exec 2> {log:q}; {params.step:q} design {input.order:q}"

checkpoint report:
    """Write report.html and figures/."""
    localrule: True
    input:
        order=f"{SESSION}/study.h5",
    output:
        touch(f"{SESSION}/report-{{number}}.done"),
    log:
        f"{SESSION}/report-{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        step=STEP,
    shell:
        "exec 2> {log:q}; {params.step:q} report {input.order:q}"

checkpoint analyse:
    """Make the final estimates: results.h5, summary.json and tables/."""
    localrule: True
    input:
        order=f"{SESSION}/study.h5",
    output:
        touch(f"{SESSION}/analyse-{{number}}.done"),
    log:
        f"{SESSION}/analyse-{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        step=STEP,
    shell:
        "exec 2> {log:q}; {params.step:q} analyse {input.order:q}"

checkpoint fit_and_enrich:
    """Fit the surrogates, estimate, then propose runs or stop: rounds/<hash>/round_<n>.h5."""
    localrule: True
    input:
        order=f"{SESSION}/study.h5",
    output:
        touch(f"{SESSION}/fit_and_enrich-{{number}}.done"),
    log:
        f"{SESSION}/fit_and_enrich-{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        step=STEP,
    shell:
        "exec 2> {log:q}; {params.step:q} fit_and_enrich {input.order:q}"

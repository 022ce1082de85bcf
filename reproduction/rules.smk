# snakemake reproduce --cores N [--config repeats=3 only=NAME,NAME size=default out=DIR]
include: "common.smk"


rule reproduce:
    """Run the papers' examples, and write one page that compares them with the papers."""
    localrule: True
    input:
        lambda wildcards: reproduction_plan().wanted(),
    log:
        ".snakemake/reproduce.log",
    conda:
        ENVIRONMENT
    params:
        python=[f"PYTHONPATH={CHECKOUT}", sys.executable],
        plan=lambda wildcards: [f"{key}={value}" for key, value in vars(reproduction_plan()).items()],
    shell:
        "env {params.python:q} -m reproduction page {params.plan:q} 2> {log:q}"


rule reproduce_part:
    """One repeat of one example, or as part 0 what its repeats share."""
    input:
        example_studies,
    output:
        "{jobs}/{example}/{part}.h5",
    log:
        "{jobs}/{example}/{part}.log",
    wildcard_constraints:
        jobs=r".*jobs/[a-z]+",
        example=r"\w+",
        part=r"\d+",
    conda:
        ENVIRONMENT
    params:
        python=[f"PYTHONPATH={CHECKOUT}", sys.executable],
    shell:
        "env {params.python:q} -m reproduction part {output:q} 2> {log:q}"

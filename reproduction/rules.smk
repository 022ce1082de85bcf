# snakemake reproduce --cores N [--config repeats=3 only=NAME,NAME size=default out=DIR]
import sys

CHECKOUT = workflow.current_basedir.join("..").get_path_or_uri(secret_free=True)


def reproduction_plan():
    """Made on demand, since any other target has other keys and should not pay for the imports."""
    if CHECKOUT not in sys.path:
        sys.path.insert(0, CHECKOUT)
    from reproduction.catalogue import Plan

    return Plan.from_config(config)


def example_studies(wildcards):
    reproduction_plan()
    from reproduction.catalogue import EXAMPLES

    return EXAMPLES[wildcards.example].files


rule reproduce:
    """Run the papers' examples, and write one page that compares them with the papers."""
    localrule: True
    input:
        lambda wildcards: reproduction_plan().wanted(),
    log:
        ".snakemake/reproduce.log",
    conda:
        sys.prefix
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
        sys.prefix
    params:
        python=[f"PYTHONPATH={CHECKOUT}", sys.executable],
    shell:
        "env {params.python:q} -m reproduction part {output:q} 2> {log:q}"

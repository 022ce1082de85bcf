# snakemake --cores N [--config study=FILE out=DIR]
from pathlib import Path


include: "workflow/Snakefile"


# Snakemake takes its default target from this file only.
rule all:
    default_target: True
    localrule: True
    input:
        frontier,


if Path(workflow.basedir, "reproduction", "rules.smk").exists():

    include: "reproduction/rules.smk"

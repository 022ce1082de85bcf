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

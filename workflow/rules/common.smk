import shlex
import sys
from functools import cache

# Rules declare markers here, not the study's own files: see hybriduq.steps.controller.
SESSIONS = ".snakemake/hybriduq"
SESSION = f"{SESSIONS}/{{session}}"

# Every job runs in the environment that started the workflow.
ENVIRONMENT = sys.prefix
STEP = [sys.executable, "-P", "-m", "hybriduq.steps"]


wildcard_constraints:
    session=r"[0-9a-f-]+",
    order=r"(high|low)-\d+",
    number=r"\d+",


@cache
def controller():
    """Made on first use: a cluster job reads this file too, and needs no study."""
    from hybriduq.steps.controller import Controller

    return Controller(workflow, SESSIONS)


def frontier(wildcards):
    """Ask for the first unfinished step alone. Walking all rounds would take quadratic time."""
    wanted = controller().frontier()
    if wanted is None:
        return []
    name, values = wanted
    return getattr(checkpoints, name).get(**values).output


def wanted_jobs(wildcards):
    return [f"{SESSIONS}/{wildcards.session}/{order}/{n}.done" for order, n in controller().jobs]


@cache
def needs(session, order):
    from hybriduq.store.hdf5 import read_tree

    return read_tree(f"{SESSIONS}/{session}/{order}.h5", ["resources"])["resources"]


def need(name):
    return lambda wildcards: needs(wildcards.session, wildcards.order)[name]


def licence_tokens(wildcards):
    return sum(need("licences")(wildcards).values())


def slurm_licences(wildcards):
    tokens = ",".join(f"{name}:{count}" for name, count in need("licences")(wildcards).items())
    return shlex.quote(f"--licenses={tokens}") if tokens else None

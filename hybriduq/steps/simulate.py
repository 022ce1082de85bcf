"""Make some runs. A job of this step starts quickly: it needs no pydantic, SciPy or pandas."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.solvers.model import Model, model_from_tree
from hybriduq.store.hdf5 import read_tree, write_tree
from hybriduq.store.runs import RunStore

START_UP_MINUTES = 2


def write_order(path: Path, store: RunStore, jobs: Sequence[Array]) -> None:
    """All that the jobs need, so that they never read the study."""
    order = {
        "store": str(store.folder.parent),
        "model": store.model.to_tree(),
        "points": np.concatenate(jobs),
        "starts": np.cumsum([0, *map(len, jobs)]),
        "resources": _resources(store.model, max(map(len, jobs))),
    }
    write_tree(path, order)


def _resources(model: Model, runs: int) -> Tree:
    """What one job asks of Snakemake; zero leaves the choice to the cluster."""
    needs = model.resources
    minutes = needs.minutes
    if minutes is None and model.timeout:
        minutes = model.timeout / 60 * (1 + model.retries)
    return {
        "threads": needs.threads,
        "mem_mb": needs.memory_mb or 0,
        "runtime": math.ceil(minutes * runs) + START_UP_MINUTES if minutes else 0,
        "licences": needs.licences,
    }


def simulate(order_file: Path, job: int) -> None:
    order = read_tree(order_file, ["store", "model", "points", "starts"])
    start, stop = order["starts"][job : job + 2]
    store = RunStore(Path(order["store"]), model_from_tree(order["model"]))
    store.run(order["points"][start:stop], "numbers")

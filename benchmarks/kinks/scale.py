"""One round on 300 stored runs of 100,000 values each: its CPU time and its memory."""

import resource
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from hybriduq.common import Tree
from hybriduq.steps.design import design
from hybriduq.steps.fit_and_enrich import _finish_round
from hybriduq.steps.workspace import Workspace
from hybriduq.study.load import load_study

RUNS, VALUES = 300, 100_000
# Three humps whose heights, places and widths all vary.
FIELD = (
    "(1 + 0.1 * a) * exp(-((s - 0.2 - 0.01 * d) / 0.08) ** 2)"
    " + (1 + 0.1 * b) * exp(-((s - 0.5) / (0.07 + 0.005 * e)) ** 2)"
    " + (0.95 + 0.1 * c + 0.02 * a * f) * exp(-((s - 0.8 + 0.01 * f) / 0.06) ** 2)"
)
CASES: dict[str, tuple[Tree, Tree, str]] = {
    "`reduce: max`": ({"reduce": "max"}, {}, "y"),
    "A curve, and `max` of it under `derived`": ({}, {"peak": "max(y)"}, "peak"),
    "The whole curve's moments": ({}, {}, "y"),
}


def _workspace(folder: Path, case: str) -> Workspace:
    settings, derived, output = CASES[case]
    model = {
        "type": "expression",
        "define": {"s": f"linspace(0, 1, {VALUES})"},
        "outputs": {"y": {"expression": FIELD, **settings}},
    }
    study = {
        "variables": {name: {"type": "normal", "mean": 0, "std": 1} for name in "abcdef"},
        "models": {"high": model},
        "derived": derived,
        "analyses": {"moments": {"output": output, "tolerance": {"mean": 0, "variance": 0}}},
        "budget": {"high": RUNS + 4},
    }
    return Workspace(load_study(study), folder)


def _store(folder: Path, case: str) -> None:
    workspace = _workspace(folder, case)
    for points in np.random.default_rng(0).standard_normal((RUNS // 10, 10, 6)):
        workspace.stores["high"].run(points, "numbers")
    design(workspace)


def _round(folder: Path, case: str) -> tuple[float, float]:
    with threadpool_limits(1):
        start = time.process_time()
        assert _finish_round(_workspace(folder, case))["proposal"]
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def report(seeds: Iterable[int]) -> None:
    print("| Output | CPU time | Memory |\n|---|---|---|")
    for case in CASES:
        # A new process for each step, so that the memory is the round's own.
        pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
        with TemporaryDirectory() as folder, pool:
            pool.submit(_store, Path(folder), case).result()
            seconds, gigabytes = pool.submit(_round, Path(folder), case).result()
        print(f"| {case} | {seconds:.0f} s | {gigabytes:.1f} GB |", flush=True)

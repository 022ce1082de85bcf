"""Solver jobs side by side without Snakemake, for `hybriduq.run`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from hybriduq.common import Array, RunError
from hybriduq.solvers.processes import search_path
from hybriduq.steps.exits import ENDED_FROM_OUTSIDE, left_exits
from hybriduq.steps.simulate import write_order
from hybriduq.store.runs import RunStore

POLL_SECONDS = 0.02


def run_jobs(store: RunStore, jobs: Sequence[Array], slots: int) -> None:
    """As under Snakemake, a failed job lets those that have started finish."""
    if min(slots, len(jobs)) == 1 or not store.model.portable:
        for points in jobs:
            store.run(points, "numbers")
        return
    with tempfile.TemporaryDirectory(prefix="hybriduq-") as name:
        order = Path(name) / "order.h5"
        write_order(order, store, jobs)
        command = [sys.executable, "-m", "hybriduq.steps", "simulate", str(order)]
        started: list[subprocess.Popen[bytes]] = []
        try:
            for job in range(len(jobs)):
                while sum(process.poll() is None for process in started) >= slots:
                    time.sleep(POLL_SECONDS)
                if any(process.returncode for process in started):
                    break
                started.append(
                    subprocess.Popen([*command, str(job)], env=os.environ | search_path())
                )
            statuses = [process.wait() for process in started]
        finally:
            for process in started:
                process.terminate()  # A job ends its own solver.
            for process in started:
                process.wait()
        if any(statuses):
            exits = left_exits(order.parent)
            raise RunError(exits[0].message if exits else ENDED_FROM_OUTSIDE)

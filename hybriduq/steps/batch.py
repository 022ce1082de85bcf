"""The runs that a round waits for, and how they are shared among jobs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hybriduq.common import Array, Fidelity, RunError, Runs
from hybriduq.solvers.model import Resources
from hybriduq.store.rounds import Rounds, data_from_tree, joined
from hybriduq.store.runs import RunStore

# So many failures before any success mean a broken set-up. A sound model that fails on a third of
# its inputs starts so badly once in 700 studies.
FIRST_RUNS = 6

# Short runs share a job of about this length, beside which its start is small.
LOCAL_JOB_SECONDS = 20.0
CLUSTER_JOB_SECONDS = 120.0


@dataclass(frozen=True)
class Capacity:
    slots: int = 1
    """Cores on this machine, or jobs at a time on a cluster."""
    cluster: bool = False


class Batch:
    """One model's part of a proposal."""

    def __init__(self, fidelity: Fidelity, store: RunStore, points: Array, earlier: Runs) -> None:
        self.fidelity, self.store, self.points, self.earlier = fidelity, store, points, earlier
        self.model = store.model
        self.missing = store.missing(points)

    @property
    def needs_jobs(self) -> bool:
        """A cheap model that asks for no resources is evaluated by the round's own job."""
        inline = self.model.cheap and self.model.resources == Resources()
        return bool(self.missing.any()) and not inline

    def _so_far(self) -> Runs:
        return joined(self.earlier, self.store.lookup(self.points[~self.missing], "numbers"))

    def never_worked(self) -> bool:
        return bool(self.earlier.failed.all() and self._so_far().failed.all())

    def check_first_runs(self) -> None:
        if not self.never_worked() or self.missing[:FIRST_RUNS].any():
            return
        reports = self.store.failures(self.points)
        again = "read" if self.store.unreadable() else "tried"
        raise RunError(
            f"the first {len(reports)} run(s) of models.{self.fidelity} all failed. "
            f"Mend the cause and start the study again: they are then {again} again.\n"
            f"The first: {reports[0]}"
        )

    def slots(self, capacity: Capacity) -> int:
        """How many of its jobs run at a time."""
        if capacity.cluster:
            return capacity.slots
        return max(1, capacity.slots // self.model.resources.threads)

    def jobs(self, capacity: Capacity) -> list[Array]:
        """The points of each job to start now.

        Until the model has worked once, only enough to fill the slots. These first runs show
        whether it works and how long it takes.
        """
        points, resources = self.points[self.missing], self.model.resources
        slots = self.slots(capacity)
        if self.model.cheap:
            return _chunks(points, resources.chunk or len(points))
        known = self._so_far().succeeded()
        timed = known.seconds[known.seconds > 0]
        if not len(timed):
            return _chunks(points, resources.chunk or 1)[:slots]
        if resources.chunk:
            return _chunks(points, resources.chunk)
        seconds = len(points) * timed.mean()
        if capacity.cluster:
            count = math.ceil(seconds / CLUSTER_JOB_SECONDS)
        else:
            count = slots * math.ceil(seconds / LOCAL_JOB_SECONDS / slots)
        return np.array_split(points, min(count, len(points)))


def open_batches(rounds: Rounds, stores: Mapping[Fidelity, RunStore]) -> list[Batch]:
    """What the next round asks of each model."""
    state = rounds.before(rounds.count(), ["runs", "proposal"])
    data = data_from_tree(state["runs"])
    return [
        Batch(fidelity, stores[fidelity], points, data[fidelity])
        for fidelity, points in state["proposal"].items()
        if len(points)
    ]


def _chunks(points: Array, size: int) -> list[Array]:
    return [points[start : start + size] for start in range(0, len(points), size)]

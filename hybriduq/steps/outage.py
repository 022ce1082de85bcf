"""A solver that has stopped working, as when its licence server or its disk has gone."""

import numpy as np

from hybriduq.common import Fidelity, RunError, Runs
from hybriduq.store.hdf5 import read_tree, write_tree
from hybriduq.store.rounds import Rounds
from hybriduq.store.runs import RunStore

# Three batches of the default size. Enrichment leaves a region of true failures sooner.
SURPRISES = 12
# Fewer are not worth a stop, but the user is told how to make them again.
WORTH_A_WARNING = 4


def last_failures(runs: Runs) -> int:
    """The length of the unbroken string of failures that ends the runs."""
    return int(np.logical_and.accumulate(runs.failed[::-1]).sum())


def stop_at_outage(rounds: Rounds, fidelity: Fidelity, store: RunStore, runs: Runs) -> None:
    """Take back a long string of unexpected failures, with the rounds that saw them, and raise.

    They may be true failures after all. So each stop at the same place takes twice as many as the
    last, and starting again always leads to a result in the end.
    """
    if store.model.cheap or last_failures(runs) < SURPRISES or runs.failed.all():
        return
    start = max(len(runs) - last_failures(runs), _runs_before(rounds, 0, fidelity))
    note = rounds.folder / f"outage-{fidelity}-{start}.h5"
    needed = 2 * read_tree(note)["needed"] if note.exists() else SURPRISES
    points = runs.inputs[start:]
    if np.sum(~runs.select(np.arange(start)).nearest_failed(points)) < needed:
        return
    report = store.failures(points[-1:])[0]
    sound = sum(_runs_before(rounds, n + 1, fidelity) <= start for n in range(rounds.count()))
    rounds.keep_first(sound)
    store.forget_failures(points)
    write_tree(note, {"needed": needed})
    raise RunError(
        f"the last {len(points)} runs of models.{fidelity} all failed, also beside runs that "
        "worked, so the solver seems to have broken down. Mend the cause and start the study "
        "again: they are then tried again. If nothing is broken, starting again goes further.\n"
        f"The last: {report}"
    )


def _runs_before(rounds: Rounds, number: int, fidelity: Fidelity) -> int:
    return len(rounds.before(number, ["runs"])["runs"][fidelity]["failed"])

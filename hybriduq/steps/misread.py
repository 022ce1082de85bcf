"""Rounds that rest on values which an earlier release read wrongly."""

from collections.abc import Iterable

import numpy as np

from hybriduq.common import Array
from hybriduq.solvers.model import Model
from hybriduq.steps.workspace import Workspace
from hybriduq.store.hdf5 import read_tree, write_tree
from hybriduq.store.published import Published
from hybriduq.store.rounds import Rounds, data_from_tree

_CHECKED = "read_again.h5"


def revisions(models: Iterable[Model]) -> int:
    """Rises whenever a reader that the study uses is mended."""
    return sum(sum(model.revisions.values()) for model in models)


def may_be_misread(rounds: Rounds, models: Iterable[Model]) -> bool:
    notes = [path for path in (rounds.design, rounds.folder / _CHECKED) if path.exists()]
    found = [read_tree(path, ["revisions"]).get("revisions", 0) for path in notes]
    return rounds.design.exists() and revisions(models) not in found


def discard_misread_rounds(workspace: Workspace) -> None:
    """Read their runs again from the kept files. Rounds whose values hold are left as they are."""
    rounds, models = workspace.rounds, workspace.study.models.values()
    if not may_be_misread(rounds, models):
        return
    workspace.check_runs()
    for fidelity, then in data_from_tree(rounds.before(rounds.count(), ["runs"])["runs"]).items():
        store = workspace.stores[fidelity]
        there = ~store.missing(then.inputs)
        then, now = then.select(np.flatnonzero(there)), store.lookup(then.inputs[there], "curves")
        # A curve that is too long for the rounds cannot be compared, and may have changed.
        same = (n in then.outputs and _same(then.outputs[n], now.outputs[n]) for n in now.outputs)
        if len(now) and not all(same):
            rounds.discard()
            return
        if store.cautions(now.inputs):  # The results have to carry them.
            Published(workspace.out, "analyse").outdate()
    write_tree(rounds.folder / _CHECKED, {"revisions": revisions(models)})


def _same(first: Array, second: Array) -> bool:
    """But for the rounding of another formula."""
    return first.shape == second.shape and np.allclose(first, second, 1e-9, 0, equal_nan=True)

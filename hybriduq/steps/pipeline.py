"""The order of the steps, which is the same under Snakemake and in one process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Literal, TypeAlias

import scipy.linalg  # noqa: F401  Its BLAS must be loaded before its threads can be limited.
from threadpoolctl import threadpool_limits

from hybriduq.steps.batch import Batch, Capacity, open_batches
from hybriduq.steps.fit_and_enrich import fit_and_enrich
from hybriduq.steps.misread import discard_misread_rounds
from hybriduq.steps.progress import watching
from hybriduq.steps.side_by_side import run_jobs
from hybriduq.steps.workspace import CURRENT, Workspace
from hybriduq.store.hdf5 import write_tree
from hybriduq.store.published import Published

Name: TypeAlias = Literal["design", "simulate", "fit_and_enrich", "analyse", "report"]
PUBLISHING: tuple[Name, ...] = ("analyse", "report")


@dataclass(frozen=True)
class Step:
    name: Name
    round: int
    batches: list[Batch] = field(default_factory=list)
    """For `simulate`: those that need jobs."""


def next_step(workspace: Workspace) -> Step | None:
    """The frontier: the first step whose files are not on disk."""
    rounds = workspace.rounds
    number = rounds.count()
    if not rounds.design.exists():
        return Step("design", number)
    if not rounds.status():
        waiting = [batch for batch in open_batches(rounds, workspace.stores) if batch.needs_jobs]
        return Step("simulate" if waiting else "fit_and_enrich", number, waiting)
    for name in PUBLISHING:
        if not Published(workspace.out, name).is_current(workspace.edition):
            return Step(name, number)
    return None


@contextmanager
def started(workspace: Workspace, launches: bool = True) -> Iterator[None]:
    """Take the folder and make it ready, before any job."""
    rounds = workspace.rounds
    with workspace.held():
        workspace.remember_folder()
        discard_misread_rounds(workspace)
        finished = rounds.status() is not None
        if not finished:
            workspace.check_runs()
        for store in workspace.stores.values():
            # With runs in store, the solver may not be needed, as on a laptop after a cluster.
            if launches and not finished and not store.folder.exists():
                store.model.check_available()
        if not finished and rounds.design.exists():
            for batch in open_batches(rounds, workspace.stores):
                if batch.never_worked():
                    batch.store.forget_failures()
        if not workspace.proposing:
            write_tree(workspace.out / CURRENT, {"rounds": rounds.folder.name})
            results = Published(workspace.out, "analyse")
            if not (finished and results.is_current(workspace.edition)):
                for name in PUBLISHING:
                    Published(workspace.out, name).outdate()
        yield


def perform(name: str, workspace: Workspace, say: Callable[[str], None]) -> None:
    """Any step but `simulate`. BLAS keeps to one thread, so no number depends on the cores."""
    with threadpool_limits(1):
        for warning in workspace.study.warnings if name == "design" else []:
            say(f"warning: {warning}")
        if name == "design" and Published(workspace.out, "analyse").is_outdated():
            say(f"the earlier study's results stay in {workspace.out} until this one has its own")
        if name == "fit_and_enrich":
            fit_and_enrich(workspace, say)
        else:  # Imported only now, which spares every round the others' start-up.
            resolve_name(f"hybriduq.steps.{name}:{name}")(workspace)
        if name == "analyse":  # The earlier page must not stand beside the new numbers.
            Published(workspace.out, "report").withdraw()


def run_here(
    workspace: Workspace, say: Callable[[str], None], until: Callable[[Step], bool], cores: int = 1
) -> Step | None:
    """Take the steps in this process, up to the first that meets `until`, which is returned."""
    capacity = Capacity(cores)
    while (step := next_step(workspace)) and not until(step):
        workspace.check_unchanged()
        if step.name != "simulate":
            perform(step.name, workspace, say)
            continue
        with watching(step.round, step.batches, say):
            for batch in step.batches:
                batch.check_first_runs()
                batch.model.check_available()
            for batch in step.batches:
                run_jobs(batch.store, batch.jobs(capacity), batch.slots(capacity))
    return step

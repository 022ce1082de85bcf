"""`hybriduq status`: how far a study has come, read from its files."""

from pathlib import Path

from hybriduq.common import RunError
from hybriduq.solvers.model import model_from_tree
from hybriduq.steps.batch import open_batches
from hybriduq.steps.misread import may_be_misread
from hybriduq.steps.progress import batch_line, closing_lines, round_line, say
from hybriduq.steps.workspace import CURRENT, LOCK, Workspace
from hybriduq.store.hdf5 import read_tree
from hybriduq.store.locks import LockHeld, lock
from hybriduq.store.published import SUMMARY, Published
from hybriduq.store.rounds import Rounds
from hybriduq.store.runs import RunStore
from hybriduq.study.load import load_study

ROUNDS_SHOWN = 5


def status(study: Path, out: str | None) -> None:
    by_folder = study.is_dir() or (out is not None and not study.exists())
    workspace = None if by_folder else Workspace(load_study(study), out)
    folder = workspace.out if workspace else Path(out or study).absolute()
    if not (folder / CURRENT).exists():
        if workspace is None:
            raise RunError(f"no study has been started in {folder}")
        say(f"not started: nothing is in {folder}")
        return

    rounds = Rounds(folder / "rounds" / read_tree(folder / CURRENT)["rounds"])
    ended, count = rounds.status(), rounds.count()
    outdated = Published(folder, "analyse").is_outdated()
    finished = ended and (folder / SUMMARY).exists() and not outdated
    stopped = "finished" if finished else "stopped; `hybriduq run` resumes it"
    say(f"{folder}: {'running' if _is_running(folder) else stopped}")
    if workspace and workspace.rounds != rounds:
        say(f"{study} has been edited since; what follows is about the earlier study")
    if outdated:
        say("the results there are of an earlier study, and stay until this one has its own")
    trees = read_tree(rounds.design, ["models"])["models"] if rounds.design.exists() else {}
    models = {key: model_from_tree(tree) for key, tree in trees.items()}
    if may_be_misread(rounds, models.values()):
        say("warning: an earlier hybriduq read these runs; `hybriduq run` checks them for misreads")
    for number in range(max(0, count - ROUNDS_SHOWN), count):
        say(round_line(read_tree(rounds.path(number), ["round", "counts", "estimates"])))
    if finished:
        say(closing_lines(folder))
    elif rounds.design.exists() and not ended:
        stores = {key: RunStore(folder / "runs", model) for key, model in models.items()}
        say(batch_line(count, open_batches(rounds, stores)))


def _is_running(folder: Path) -> bool:
    try:
        with lock(folder / LOCK, wait=False):
            return False
    except LockHeld:
        return True
    except OSError:
        return False  # Another user's folder, where the lock cannot be tried.

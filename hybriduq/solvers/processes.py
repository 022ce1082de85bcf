"""Start a program, and end everything that it started."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hybriduq.common import RunError

# Inherited by every descendant, so that one whose parent has gone can still be found.
FOLDER_VARIABLE = "HYBRIDUQ_RUN_FOLDER"
GRACE_SECONDS = 2.0
TAIL_LINES = 15
QUEUE_POLL_SECONDS = 2.0


@dataclass
class Queue:
    """A wait for a licence, which is not the run's own time."""

    is_waiting: Callable[[], bool]
    seconds: float = 0.0


def interpret(command: Sequence[str]) -> list[str]:
    """`python` as the first word means the interpreter that runs hybriduq."""
    return [sys.executable if command[0] == "python" else command[0], *command[1:]]


def search_path() -> dict[str, str]:
    """The environment in which another Python finds the modules that this one does."""
    return {"PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)}


def run_process(
    command: Sequence[str],
    folder: Path,
    log: Path,
    env: Mapping[str, str | None],
    timeout: float | None,
    queue: Queue | None = None,
) -> int | None:
    """The exit status, or None after the time-out. Both output streams are added to `log`.

    A variable that is None in `env` is unset.
    The program stays in our process group, so that whatever kills the group reaches it too.
    """
    env = {**os.environ, **env, FOLDER_VARIABLE: str(folder), "PWD": str(folder)}
    with log.open("ab") as stream:
        try:
            process = subprocess.Popen(
                interpret(command),
                cwd=folder,
                env={name: value for name, value in env.items() if value is not None},
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise RunError(f"cannot start `{command[0]}`: {error.strerror}") from None
    try:
        return _wait(process, timeout, queue) if queue else process.wait(timeout)
    except subprocess.TimeoutExpired:
        return None
    finally:
        if process.returncode is None:
            end_processes(folder, process.pid)
            process.wait()


def _wait(process: subprocess.Popen[bytes], timeout: float | None, queue: Queue) -> int:
    """The time in the queue and the time of the run may each reach the time-out."""
    running, last = 0.0, time.monotonic()
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(min(QUEUE_POLL_SECONDS, 0.05 + (running + queue.seconds) / 50))
        passed = time.monotonic() - last
        last += passed
        if queue.is_waiting():
            queue.seconds += passed
        else:
            running += passed
        if timeout and max(running, queue.seconds) > timeout:
            raise subprocess.TimeoutExpired(process.args, timeout)


def end_processes(folder: Path, root: int | None = None) -> None:
    """End the programs that were started for the run in `folder`, with their descendants."""
    import psutil  # Needed only when something has gone wrong.

    def members() -> set[psutil.Process]:
        found = set()
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.pid == root or process.environ().get(FOLDER_VARIABLE) == str(folder):
                    found |= {process, *process.children(recursive=True)}
        return found

    # Asked first, so that a solver can hand back its licence.
    asked = members()
    for process in asked:
        with suppress(psutil.Error):
            process.terminate()
    _, alive = psutil.wait_procs(asked, timeout=GRACE_SECONDS)
    root = None  # Its number may be another's by now.
    for process in {*alive, *members()}:
        with suppress(psutil.Error):
            process.kill()


def read_log(path: Path) -> str:
    """A solver's messages; nothing if it wrote none."""
    return path.read_text("utf-8", "replace") if path.is_file() else ""


def tail(text: str) -> str:
    lines = [line.rstrip()[:300] for line in text[-20_000:].splitlines() if line.strip()]
    return "\n".join(lines[-TAIL_LINES:])

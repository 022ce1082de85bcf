"""How an exception reaches the user: a message and an exit status."""

import errno
import signal
import traceback
from pathlib import Path
from typing import Any, NamedTuple

from hybriduq.common import RunError, StudyError

RESUME = "The finished runs are kept, and the same command resumes"
ENDED_FROM_OUTSIDE = (
    "a job could not start, was ended from outside, as by a time or memory limit, or its files "
    f"did not appear within `latency-wait`. {RESUME}"
)


class Exit(NamedTuple):
    status: int
    message: str


def explain(error: BaseException) -> Exit:
    if isinstance(error, StudyError):
        return Exit(2, str(error))
    if isinstance(error, RunError):
        return Exit(1, str(error))
    if isinstance(error, KeyboardInterrupt):
        return Exit(1, f"interrupted. {RESUME}")
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return Exit(1, f"the disk or your quota is full. {RESUME} once there is room")
    if isinstance(error, OSError) and error.filename:
        return Exit(1, f"{error.filename}: {error.strerror}")
    return Exit(1, "".join(traceback.format_exception(error)).rstrip())


def left_exits(folder: Path) -> list[Exit]:
    """What failed jobs have left to say beside their order."""
    from hybriduq.store.hdf5 import read_tree  # Not at the top, where `--help` would wait for it.

    return [Exit(**read_tree(path)) for path in sorted(folder.glob("*.exit"))]


def interrupt_once(*_: Any) -> None:
    """A signal handler that lets the clearing-up finish, however many signals follow."""
    handle_stop_signals(lambda *_: None)
    raise KeyboardInterrupt


def handle_stop_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)

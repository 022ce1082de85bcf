"""A lock between processes that a killed holder does not keep."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from hybriduq.common.periodic import every

HEARTBEAT_SECONDS = 10.0
ABANDONED_SECONDS = 120.0
POLL_SECONDS = 0.05


class LockHeld(Exception):
    """Another process holds the lock."""


@contextmanager
def lock(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock at `path`. If it is taken and `wait` is false, raise `LockHeld`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    native, held = FileLock(path, fallback_to_soft=False), ExitStack()
    try:
        held.enter_context(native.acquire(blocking=wait, poll_interval=POLL_SECONDS))
    except Timeout:
        raise LockHeld(path) from None
    except OSError:  # Some cluster file systems refuse locks. Any other trouble recurs here.
        held.enter_context(_marker(path.with_name(f"{path.name}.held"), wait))
    with held:
        yield


@contextmanager
def _marker(path: Path, wait: bool) -> Iterator[None]:
    """A file whose existence is the lock.

    filelock frees it when the holder has died on this machine. A holder on another machine is
    taken for dead when it stops touching the file.
    """
    marker = SoftFileLock(path)
    while not marker.is_locked:
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > ABANDONED_SECONDS:
                path.unlink()
        try:
            marker.acquire(timeout=HEARTBEAT_SECONDS if wait else 4 * POLL_SECONDS)
        except Timeout:
            if not wait:
                raise LockHeld(path) from None

    def beat() -> None:
        with suppress(OSError):
            path.touch()

    try:
        with every(HEARTBEAT_SECONDS, beat):
            yield
    finally:
        marker.release()

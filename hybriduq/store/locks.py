"""A lock between processes and machines that a killed holder does not keep."""

import os
import socket
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hybriduq.common.periodic import every

HEARTBEAT_SECONDS = 10.0
ABANDONED_SECONDS = 120.0
UNSIGNED_SECONDS = 2.0
POLL_SECONDS = 0.05
LONGEST_POLL_SECONDS = 2.0


class LockHeld(Exception):
    """Another process holds the lock."""


@contextmanager
def lock(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock at `path`. If it is taken and `wait` is false, raise `LockHeld`.

    Some cluster file systems refuse the kernel's locks. Others grant them on each node alone, as
    Lustre's `localflock` and NFS's `local_lock` do, and nothing shows that. So a marker is held
    as well.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    native = FileLock(path, fallback_to_soft=False)
    with ExitStack() as held:
        try:
            held.enter_context(native.acquire(blocking=wait, poll_interval=POLL_SECONDS))
        except Timeout:
            raise LockHeld(path) from None
        except OSError:
            pass  # Any trouble but a refusal recurs with the marker.
        held.enter_context(_marker(path.with_name(f"{path.name}.held"), wait))
        yield


@contextmanager
def _marker(path: Path, wait: bool) -> Iterator[None]:
    """A file whose existence is the lock. Its holder keeps touching it."""
    signature, pause = f"{os.getpid()}\n{socket.gethostname()}\n{uuid.uuid4().hex}\n", POLL_SECONDS
    while not _create(path, signature):
        with suppress(FileNotFoundError):
            holder, touched = path.read_text(), path.stat().st_mtime
            if _is_dead(holder, touched):
                _remove(path, holder)
            elif holder and not wait:
                raise LockHeld(path)
            else:
                time.sleep(pause := min(1.2 * pause, LONGEST_POLL_SECONDS))

    def beat() -> None:
        with suppress(OSError):
            os.utime(path)

    try:
        with every(HEARTBEAT_SECONDS, beat):
            yield
    finally:
        _remove(path, signature)


def _create(path: Path, signature: str) -> bool:
    try:
        file = path.open("x")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(signature)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return True


def _remove(path: Path, signature: str) -> None:
    with suppress(FileNotFoundError):
        if path.read_text() == signature:
            path.unlink()


def _is_dead(signature: str, touched: float) -> bool:
    """A holder on this machine can be looked for. One on another has to fall silent."""
    import psutil  # Needed only when a marker is in the way.

    silence = time.time() - touched
    number, host, *_ = [*signature.splitlines(), "", ""]
    if not number.isdigit():
        return abs(silence) > UNSIGNED_SECONDS
    if host != socket.gethostname():
        return silence > ABANDONED_SECONDS
    try:
        process = psutil.Process(int(number))
        # A process that is younger than the marker has only inherited the number.
        younger = process.create_time() > touched + HEARTBEAT_SECONDS
        return younger or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.Error:
        return silence > ABANDONED_SECONDS

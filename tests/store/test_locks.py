import errno
import os
import subprocess
import sys

import pytest

from hybriduq.store.locks import LockHeld, lock

HOLDER = """
import errno, fcntl, pathlib, sys
def refuse(*_):
    raise OSError(errno.ENOLCK, "No locks available")
if sys.argv[2] == "True":
    fcntl.flock = refuse
from hybriduq.store.locks import lock
with lock(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def refuse(*_):
    raise OSError(errno.ENOLCK, "No locks available")


@pytest.mark.parametrize("refused", [False, True])
def test_a_lock_is_held_until_its_holder_is_killed(tmp_path, monkeypatch, refused):
    if refused:
        monkeypatch.setattr("fcntl.flock", refuse)
    path = tmp_path / "a.lock"
    command = [sys.executable, "-c", HOLDER, path, str(refused)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(LockHeld), lock(path, wait=False):
            pass
        holder.kill()
    with lock(path, wait=False):
        pass


def test_a_silent_holder_on_another_machine_is_taken_for_dead(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", refuse)
    marker = tmp_path / "a.lock.held"
    marker.write_text("1\nanother-machine\n")
    with pytest.raises(LockHeld), lock(tmp_path / "a.lock", wait=False):
        pass
    os.utime(marker, (0, 0))
    with lock(tmp_path / "a.lock", wait=False):
        pass


def test_a_lock_that_holds_on_one_node_only_still_keeps_the_other_out(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    monkeypatch.setattr("socket.gethostname", lambda: "node-1")
    with lock(tmp_path / "a.lock"):
        monkeypatch.setattr("socket.gethostname", lambda: "node-2")
        with pytest.raises(LockHeld), lock(tmp_path / "a.lock", wait=False):
            pass
    with lock(tmp_path / "a.lock", wait=False):
        pass

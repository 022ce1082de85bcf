import errno
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import psutil
import pytest
from model_kit import Script, make_store

from hybriduq.common.errors import RunError

POINTS = np.array([[1.5, 10.0], [2.5, 20.0], [3.5, 30.0]])
ONE = POINTS[:1]
Z = {"z": {"file": "more.txt", "regex": r"z = (\S+)"}}

JOB = """
import json, signal, sys
import numpy as np
from hybriduq.solvers.model import model_from_tree
from hybriduq.store.runs import RunStore
# A suite that is started in the background inherits an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
folder, tree, points = json.loads(sys.argv[1])
store = RunStore(folder, model_from_tree(tree))
print(flush=True)
store.run(np.array(points))
assert not {"pydantic", "scipy", "pandas"} & set(sys.modules)
"""


@pytest.fixture
def script(tmp_path):
    folder = tmp_path / "a study"
    folder.mkdir()
    return Script(folder)


def start_job(store, points):
    task = json.dumps([str(store.folder.parent), store.model.to_tree(), points.tolist()])
    job = subprocess.Popen(
        [sys.executable, "-c", JOB, task], stdout=subprocess.PIPE, start_new_session=True
    )
    with job.stdout:
        job.stdout.readline()
    return job


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_is_made_once(script):
    assert script.store().missing(POINTS).all()
    assert start_job(script.store(), POINTS[:2]).wait() == 0
    assert script.store().missing(POINTS).tolist() == [False, False, True]
    with pytest.raises(RunError, match="1 run"):
        script.store().lookup(POINTS)
    runs = script.store().run(POINTS[[2, 0, 1, 2]])
    assert runs.outputs["y"].tolist() == [3.5, 1.5, 2.5, 3.5]
    assert (runs.seconds > 0).all()
    assert script.calls == 3


def test_runs_serve_when_variables_are_added_or_reordered(script):
    script.store().run(POINTS)
    store = script.store(names=("b", "new", "a"))
    assert store.model.columns == [0, 2]
    assert store.run(np.array([[20.0, 7.0, 2.5]])).outputs["y"] == [2.5]
    stored = store.stored(np.array([10.0, 9.0, 0.0]))
    assert sorted(stored.inputs.tolist()) == [[10, 9, 1.5], [20, 9, 2.5], [30, 9, 3.5]]
    assert (stored.outputs["y"] == stored.inputs[:, 2]).all()
    assert script.calls == 3


def test_a_new_rule_costs_no_run_but_a_new_deck_does(script):
    first = script.store()
    first.run(POINTS)
    second = script.store(outputs=Z, retries=2, cost=3)
    assert second.model.fingerprint != first.model.fingerprint
    assert not second.missing(POINTS).any()
    assert second.lookup(POINTS).outputs["z"].tolist() == [10, 20, 30]
    assert script.calls == 3
    script.write('echo "y = $2" > out.txt')
    assert script.store().run(POINTS).outputs["y"].tolist() == [10, 20, 30]


def test_a_deck_edited_during_a_study_is_not_run_under_the_old_hash(script):
    store = script.store()
    script.write("echo 'y = 0' > out.txt")
    with pytest.raises(RunError, match="solver.sh has changed"):
        store.run(ONE)
    assert store.missing(ONE).all()


@pytest.mark.parametrize(
    ("limit", "kept"),
    [
        ({}, {"out.txt", "more.txt", "big.odb", "stdout.log"}),
        ({"keep": "outputs"}, {"out.txt", "stdout.log"}),
        ({"keep": ["m*.txt"]}, {"out.txt", "more.txt", "stdout.log"}),
        ({"keep": "none"}, set()),
        ({"keep_mb": 0.01}, {"out.txt", "more.txt", "stdout.log"}),
    ],
)
def test_kept_files(script, limit, kept):
    script.write(
        'echo "y = $1" >out.txt; echo "z = $2" >more.txt; head -c 20000 /dev/zero >big.odb'
    )
    store = script.store(**limit)
    store.run(ONE)
    assert {path.name for path in store.folder.glob("*/*/*")} == kept
    assert store.run(ONE).outputs["y"] == [1.5]
    assert script.store(outputs=Z, **limit).run(ONE).outputs["z"] == [10]
    assert script.calls == (1 if "more.txt" in kept else 2)


def test_a_changed_post_processor_costs_no_run(script):
    def store(body):
        (script.folder / "post.sh").write_text(body)
        return script.store(post={"command": "sh post.sh"}, outputs={"y": {"file": "y.txt"}})

    assert store("cut -c5- out.txt > y.txt").run(ONE).outputs["y"] == [1.5]
    assert store("cut -c5- more.txt > y.txt").run(ONE).outputs["y"] == [10]
    assert store("true").run(ONE).failed.all()
    assert script.calls == 1


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("true", "wrote no out.txt"),
        ("echo 'y = 1' > out.txt; exit 3", "exit status 3"),
        ("echo 'y = NaN' > out.txt", "`y` is nan"),
        ("echo 'y = ******' > out.txt", "not a number"),
        ("echo 'y = -1' > out.txt", "outside its valid range"),
        ("echo 'y = 1' > out.txt; echo DIVERGED", "printed `DIVERGED`"),
        ("kill -SEGV $$", "exit status -11"),
    ],
)
def test_failures_are_kept_with_the_log(script, body, cause):
    script.write(f"echo the last words; {body}")
    rule = {"file": "out.txt", "regex": r"y = (\S+)", "valid": [0, None]}
    store = script.store(outputs={"y": rule}, failure="DIVERGED", keep="none")
    for _ in range(2):
        runs = store.run(ONE)
        assert runs.failed.all() and np.isnan(runs.outputs["y"]).all()
    (report,) = store.failures(ONE)
    assert cause in report and "the last words" in report and "a = 1.5" in report
    assert script.calls == 1


def test_forgotten_failures_are_solved_again_unless_a_mended_rule_reads_them(script):
    script.write('echo "y = $1" > out.txt; [ $1 = 1.5 ] || [ -e "$HERE/mended" ]')
    wrong = script.store(outputs={"y": {"file": "out.txt", "regex": "typo (.*)"}})
    assert wrong.run(POINTS).failed.all()
    wrong.forget_failures(ONE)
    assert wrong.missing(POINTS).tolist() == [True, False, False]
    wrong.forget_failures()
    assert len(wrong.failures(POINTS)) == 3
    assert wrong.missing(POINTS).all()
    (script.folder / "mended").touch()
    assert script.store().run(POINTS).outputs["y"].tolist() == [1.5, 2.5, 3.5]
    assert script.calls == 3 + 2


def test_retries(script):
    script.write('[ $(wc -l < "$HERE/calls") -ge 4 ] && echo "y = $1" > out.txt; true')
    for _ in range(2):
        assert script.store(retries=1).run(ONE).failed.all()
    assert script.calls == 2
    assert script.store(retries=5).run(ONE).outputs["y"] == [1.5]
    assert script.calls == 4


@pytest.mark.parametrize(
    ("message", "error"),
    [("License checkout failed", RunError), ("write: No space left on device", OSError)],
)
def test_a_missing_licence_or_a_full_disk_is_no_failure(script, message, error):
    script.write(f"echo '{message}'; exit 1")
    with pytest.raises(error):
        script.store().run(ONE)
    assert script.store().missing(ONE).all()
    assert len(script.store().stored(ONE[0])) == 0


def test_a_number_cut_short_by_a_full_disk_is_not_stored(script, monkeypatch):
    usage = shutil.disk_usage(script.folder)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(OSError) as caught:
        script.store().run(ONE)
    assert caught.value.errno == errno.ENOSPC
    assert script.store().missing(ONE).all()


def test_a_time_out_ends_the_whole_tree_and_more_time_tries_again(script):
    script.write(
        '[ -e "$HERE/quick" ] && echo "y = $1" > out.txt && exit\n'
        '(setsid sleep 60 & echo $! > "$HERE/pids")\n'
        '(trap "" TERM; exec sleep 60) & echo $! >> "$HERE/pids"; wait'
    )
    store = script.store(timeout=1)
    assert store.run(ONE).failed.all()
    assert "timed out after 1 s" in store.failures(ONE)[0]
    pids = [int(pid) for pid in (script.folder / "pids").read_text().split()]
    assert len(pids) == 2
    wait_for(lambda: all(map(is_gone, pids)))
    assert not store.missing(ONE).any()
    (script.folder / "quick").touch()
    assert script.store(timeout=30).run(ONE).outputs["y"] == [1.5]


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_is_not_a_failed_one_and_its_solver_ends(script, sign):
    script.write(
        '[ -e "$HERE/pid" ] || { echo $$ > "$HERE/p"; mv "$HERE/p" "$HERE/pid"; exec sleep 60; }\n'
        'echo "y = $1" > out.txt'
    )
    store = script.store()
    job = start_job(store, ONE)
    wait_for((script.folder / "pid").exists)
    job.send_signal(sign)
    assert job.wait(30) == -sign
    assert store.missing(ONE).all()
    assert store.run(ONE).outputs["y"] == [1.5]
    assert is_gone(int((script.folder / "pid").read_text()))
    assert not list(store.folder.glob("*/*.running"))


def test_a_solver_killed_once_is_started_again(script):
    script.write('[ $(wc -l < "$HERE/calls") -ge 2 ] || kill -9 $$; echo "y = $1" > out.txt')
    assert script.store().run(ONE).outputs["y"] == [1.5]


def test_twenty_kills_lose_and_repeat_no_stored_run(script):
    points = np.column_stack([np.arange(200.0), np.ones(200)])
    store, rng, done = script.store(), random.Random(0), set()
    for _ in range(20):
        waiting = points[store.missing(points)]
        before = script.calls
        job = start_job(store, waiting)
        time.sleep(rng.uniform(0.02, 0.12))
        os.killpg(job.pid, signal.SIGKILL)
        job.wait()
        assert not done & {float(a) for a in script.calls_file.read_text().split()[before:]}
        stored = store.stored(points[0])
        assert not stored.failed.any()
        assert done <= set(stored.outputs["y"])
        done = set(stored.outputs["y"])
    assert done
    assert (store.run(points).outputs["y"] == points[:, 0]).all()
    assert script.calls <= 200 + 20


def test_the_folder_of_another_machines_run_is_left_alone(script):
    store = script.store()
    path = store._path(store._inputs(ONE)[0])
    live, forsaken = (path.with_name(f"{path.stem}.other-{n}.running") for n in (1, 2))
    for folder in (live, forsaken):
        folder.mkdir(parents=True)
    os.utime(forsaken, (0, 0))
    store.run(ONE)
    assert live.exists() and not forsaken.exists()


def test_jobs_share_their_runs_where_every_lock_is_granted(script, monkeypatch):
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    script.write('sleep 0.2; echo "y = $1" > out.txt')
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda store: store.run(ONE), [script.store() for _ in "12"]))
    assert [runs.outputs["y"] for runs in results] == [1.5, 1.5] and script.calls == 1


@pytest.mark.parametrize("locks_refused", [False, True])
def test_parallel_jobs_share_their_runs(script, monkeypatch, locks_refused):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    if locks_refused:
        monkeypatch.setattr("fcntl.flock", refuse)
    script.write('sleep 0.1; echo "y = $1" > out.txt')
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda store: store.run(POINTS), [script.store() for _ in "123"]))
    assert all(runs.outputs["y"].tolist() == [1.5, 2.5, 3.5] for runs in results)
    assert script.calls == 3


def test_a_cheap_model_stores_a_batch_per_file(tmp_path):
    settings = {"type": "expression", "outputs": {"y": {"expression": "log(a)*b", "unit": "mm"}}}
    points = np.random.default_rng(0).normal(size=(1000, 2))
    store = make_store(tmp_path, settings)
    runs = store.run(points)
    assert (runs.failed == (points[:, 0] < 0)).all()
    (path,) = store.folder.rglob("*.h5")
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 1
        assert list(file.attrs["input_names"]) == ["a", "b"]
        assert list(file.attrs["output_units"]) == ["mm"]
        np.testing.assert_array_equal(file["outputs/y"], runs.outputs["y"])
    store.forget_failures()
    assert (store.missing(points) == runs.failed).all()
    store.run(points)
    assert len(make_store(tmp_path, settings).stored(points[0])) == 1000


def test_a_damaged_file_is_named(script):
    store = script.store()
    store.run(ONE)
    (path,) = store.folder.rglob("*.h5")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(RunError, match=f"{path.name}: damaged"):
        store.lookup(ONE)


def test_curves_must_agree_in_length(script):
    script.write("seq $2 > out.txt")
    with pytest.raises(RunError, match="10 values in one run and 20"):
        script.store(outputs={"y": {"file": "out.txt", "curve": True}}).run(POINTS[:2])
    runs = script.store(outputs={"y": {"file": "out.txt", "curve": 20}}).run(POINTS[:2])
    assert runs.failed.tolist() == [True, False]
    assert runs.outputs["y"][1].tolist() == list(range(1, 21))

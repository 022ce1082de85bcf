"""The workflow, started as a user starts it."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest
from rig import Rig, finish, snakemake

import hybriduq
from hybriduq.store.runs import RunStore
from hybriduq.study.load import load_study


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path / "it's a folder: #1")


def start(command):
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, start_new_session=True, **pipes)


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.05)


def published(out):
    """The content of the files that hold no timings, and the names of the rest."""
    paths = [*out.glob("*.*"), *out.glob("tables/*"), *out.glob("figures/*")]
    return {
        path.name: path.read_bytes() if path.suffix in (".json", ".csv") else None
        for path in paths
        if path.is_file()
    }


def test_three_ways_write_the_same_numbers(tmp_path):
    rig = Rig(tmp_path / "a folder")
    low = {"type": "expression", "outputs": {"y": "a * b + 0.8 * sin(3 * a)"}}
    rig.edit(models={"high": rig.model, "low": low}, budget={"high": 9, "low": 14})
    hybriduq.run(rig.study, out=rig.folder / "python", progress=False)

    plain = snakemake("-c1", "--configfile", rig.study, "--config", f"out={rig.folder}/plain")
    assert plain.returncode == 0, plain.stderr
    installed = finish(rig.command("--cores", "2"))
    assert (installed.returncode, installed.stderr) == (0, "")
    assert published(rig.out) == published(rig.folder / "plain") == published(rig.folder / "python")
    for said in (plain, installed):
        assert said.stdout.count(" | y ") == rig.summary["rounds"]
        assert "jobid" not in said.stdout + said.stderr
    assert "rule simulate" in next(rig.out.glob(".snakemake/log/*")).read_text()

    launched = len(rig.launches)
    again = snakemake("-c2", "--config", f"study={rig.study}", f"out={rig.out}")
    assert again.returncode == 0
    assert "rig: used up its budget" in again.stdout
    assert len(rig.launches) == launched


def test_a_bad_study_or_key_exits_with_2(tmp_path):
    (tmp_path / "bad.yaml").write_text("variables:\n  a: {type: nromal}\nmodels: {}\n")
    done = snakemake("-c1", "--config", f"study={tmp_path}/bad.yaml", f"out={tmp_path}/out")
    assert done.returncode == 2
    assert "bad.yaml:2" in done.stderr
    assert "Traceback" not in done.stderr
    done = snakemake("-c1", "--config", "seed=3", f"out={tmp_path}/out")
    assert done.returncode == 2
    assert "`seed`" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_dry_run_of_the_default_study_writes_nothing(tmp_path):
    done = snakemake("-n", "--config", f"out={tmp_path}/out")
    assert done.returncode == 0
    assert "checkpoint design" in done.stdout
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("mood", "message"),
    [
        ("sys.exit('mesh file not found')", "mesh file not found"),
        ("open(home + '/study.yaml', 'w').write('variables:')", "edited while the study ran"),
    ],
    ids=["found by the controller", "found by a job"],
)
def test_a_failure_exits_with_1_and_its_cause(rig, mood, message):
    rig.mood(mood)
    done = finish(rig.command("--cores", "2"))
    assert done.returncode == 1
    assert done.stderr.count(message) == 1
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("send", [os.killpg, os.kill], ids=["terminal", "controller alone"])
def test_ctrl_c_ends_the_solvers_and_stores_no_failure(rig, send):
    rig.mood("open(f'{home}/{os.getpid()}.pid', 'w').close(); time.sleep(90)")
    with start(rig.command("--cores", "2")) as process:
        wait_until(lambda: len(list(rig.folder.glob("*.pid"))) == 2, process)
        with pytest.raises(hybriduq.RunError, match="already running"):
            rig.run()
        send(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert said.strip().startswith("interrupted")
    assert len(said.strip().splitlines()) == 1
    assert not any(psutil.pid_exists(int(path.stem)) for path in rig.folder.glob("*.pid"))
    assert not list(rig.out.glob("runs/*/*/*.h5"))


def test_twenty_kills_lose_and_repeat_no_run(rig):
    rig.edit(budget={"high": 25}, batch=9)
    expected = rig.run(rig.folder / "undisturbed").summary
    study = load_study(rig.study)
    rig.mood("time.sleep(0.2)")

    def rounded(points):
        return {(round(a, 8), round(b, 8)) for a, b in points}

    def stored():
        runs = RunStore(rig.out / "runs", study.models["high"]).stored(study.problem.space.nominal)
        return rounded(runs.succeeded().inputs.tolist())

    def files(out):
        return len([*out.glob("runs/*/*/*.h5"), *out.glob("rounds/*/*.h5"), *out.glob("*.h5")])

    def taken_at():
        with suppress(FileNotFoundError):
            return (rig.out / "rounds/current.h5").stat().st_mtime_ns

    # The moments are spread over the study by its count of files, whatever the machine's speed.
    rng, total = random.Random(0), files(rig.folder / "undisturbed")
    for kill in range(20):
        before, launched, last = stored(), len(rig.launches), taken_at()
        with start(rig.command("--cores", "2")) as process:
            goal = total * kill // 19
            wait_until(lambda g=goal, t=last: taken_at() != t and files(rig.out) >= g, process)
            time.sleep(rng.uniform(0, 0.2))
            # Every other time, the jobs outlive their controller.
            (os.killpg if kill % 2 else os.kill)(process.pid, signal.SIGKILL)
        assert before <= stored()
        assert before.isdisjoint(rounded(rig.launches[launched:]))
    done = finish(rig.command("--cores", "2"))
    assert done.returncode == 0, done.stderr
    assert rig.summary == expected
    assert len(stored()) == 25
    assert stored() == rounded(rig.launches)

import sys
from queue import Queue

import numpy as np
import pytest
from rig import Rig, finish

from hybriduq.common.runs import Runs
from hybriduq.steps import progress
from hybriduq.steps.batch import Batch, Capacity
from hybriduq.steps.simulate import write_order
from hybriduq.store.hdf5 import read_tree
from hybriduq.store.rounds import joined
from hybriduq.store.runs import RunStore
from hybriduq.study.load import load_study


def make_batch(folder, count, seconds=(), **settings):
    rig = Rig(folder)
    rig.edit(models={"high": rig.model | settings})
    store = RunStore(rig.out, load_study(rig.study).models["high"])
    n = len(seconds)
    earlier = Runs(np.ones((n, 2)), {"y": np.ones(n)}, np.zeros(n, bool), np.array(seconds))
    return Batch("high", store, np.random.default_rng(0).random((count, 2)), earlier)


@pytest.mark.parametrize(
    ("seconds", "capacity", "resources", "sizes"),
    [
        ([], Capacity(4), {}, [1] * 4),
        ([], Capacity(50, cluster=True), {}, [1] * 24),
        ([], Capacity(2), {"chunk": 10}, [10, 10]),
        ([3600.0], Capacity(2), {}, [1] * 24),
        ([2.0], Capacity(2), {}, [6] * 4),
        ([0.01], Capacity(8), {"threads": 4}, [12, 12]),
        ([10.0], Capacity(50, cluster=True), {}, [12, 12]),
        ([3600.0], Capacity(2), {"chunk": 10}, [10, 10, 4]),
    ],
)
def test_jobs(tmp_path, seconds, capacity, resources, sizes):
    batch = make_batch(tmp_path, 24, seconds, resources=resources)
    jobs = batch.jobs(capacity)
    assert [len(job) for job in jobs] == sizes
    assert np.array_equal(np.concatenate(jobs), batch.points[: sum(sizes)])


@pytest.mark.parametrize(
    ("settings", "minutes"),
    [({}, 0), ({"timeout": 600, "retries": 1}, 62), ({"resources": {"minutes": 5}}, 17)],
)
def test_wall_time_covers_the_whole_chunk(tmp_path, settings, minutes):
    batch = make_batch(tmp_path, 3, **settings)
    write_order(tmp_path / "order.h5", batch.store, [batch.points])
    assert read_tree(tmp_path / "order.h5")["resources"]["runtime"] == minutes


def test_a_solver_job_makes_its_own_runs_and_imports_little(tmp_path):
    batch = make_batch(tmp_path, 3)
    write_order(tmp_path / "order.h5", batch.store, [batch.points[:1], batch.points[1:]])
    step = ["-m", "hybriduq.steps", "simulate", tmp_path / "order.h5", "1"]
    done = finish([sys.executable, "-X", "importtime", *step])
    assert list(batch.store.missing(batch.points)) == [True, False, False]
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "h5py" in imported
    assert not imported & {"scipy", "pandas", "pydantic", "snakemake", "matplotlib"}


def test_a_long_batch_tells_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "PROGRESS_SECONDS", 0.01)
    batch, lines = make_batch(tmp_path, 3), Queue()
    with progress.watching(4, [batch], lines.put):
        assert lines.get(timeout=30) == "round 4: 0 of 3 runs finished"
        batch.store.run(batch.points[:1])
        assert lines.get(timeout=30) == "round 4: 1 of 3 runs finished"


def test_failed_curves_take_the_length_of_the_others():
    def runs(values, failed):
        return Runs(np.zeros((1, 1)), {"y": np.array([values])}, np.array([failed]), np.zeros(1))

    both = joined(runs([np.nan], True), runs([1.0, 2.0], False))
    np.testing.assert_array_equal(both.outputs["y"], [[np.nan, np.nan], [1, 2]])

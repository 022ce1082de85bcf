"""Needs the one-node cluster of `.ci/slurm start`, and never submits to any other."""

import os
from pathlib import Path

import pytest
from rig import Rig, finish

RUNNING = Path("/run/hybriduq-slurm").exists()


@pytest.mark.skipif(not RUNNING and "CI" not in os.environ, reason="needs `.ci/slurm start`")
def test_slurm_gives_the_local_result(tmp_path):
    assert RUNNING
    rig = Rig(tmp_path / "a folder", budget={"high": 9})
    needs = {"threads": 2, "memory_mb": 700, "minutes": 3, "licences": {"solver": 2}, "chunk": 7}
    rig.edit(models={"high": rig.model | {"resources": needs}})
    expected = rig.run(rig.folder / "local").summary

    rig.mood("open(f\"{home}/{os.environ['SLURM_JOB_ID']}.job\", 'w').close()")
    done = finish(rig.command("--profile", "slurm"))
    assert done.returncode == 0, done.stderr
    assert rig.summary == expected
    jobs = ",".join(path.stem for path in rig.folder.glob("*.job"))
    asked = finish(["squeue", "-h", "--states=all", "--jobs", jobs, "-o", "%C %m %l %W"]).stdout
    assert sorted(asked.splitlines()) == ["2 700M 23:00 solver:2", "2 700M 8:00 solver:2"]

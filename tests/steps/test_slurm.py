"""Needs the one-node cluster of `.ci/slurm start`, and never submits to any other."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rig import Rig, finish

RUNNING = Path("/run/hybriduq-slurm").exists()
HIDING_SBATCH = """#!{python}
import os, sys
hide = "; mv {out}/.snakemake/hybriduq/*/high-0/0.done {out}/runs {hidden}"
os.execv("{sbatch}", [word + hide * word.startswith("--wrap") for word in sys.argv])
"""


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


@pytest.mark.skipif(not RUNNING and "CI" not in os.environ, reason="needs `.ci/slurm start`")
def test_late_files_are_waited_for_and_default_resources_reach_sbatch(tmp_path):
    assert RUNNING
    rig = Rig(tmp_path, method="monte_carlo", budget={"high": 8})
    rig.edit(variables=rig.content["variables"] | {"b": {"type": "constant", "value": 2}})
    rig.edit(models={"high": rig.model | {"resources": {"chunk": 8, "licences": {"solver": 1}}}})
    rig.mood("open(f\"{home}/{os.environ['SLURM_JOB_ID']}.job\", 'w').close()")
    # As on a slow shared file system: what the job has stored, and its marker, vanish as it ends.
    hidden, sbatch = tmp_path / "hidden", tmp_path / "bin" / "sbatch"
    sbatch.parent.mkdir()
    hidden.mkdir()
    sbatch.write_text(
        HIDING_SBATCH.format(
            python=sys.executable, out=rig.out, hidden=hidden, sbatch=shutil.which("sbatch")
        )
    )
    sbatch.chmod(0o755)
    defaults = ["mem_mb=600", "runtime=7", "slurm_extra='--mail-type=FAIL'"]
    command = rig.command("--profile", "slurm", "--", "--default-resources", *defaults)
    environment = os.environ | {"PATH": f"{sbatch.parent}:{os.environ['PATH']}"}
    with subprocess.Popen(
        command, env=environment, stderr=subprocess.PIPE, text=True
    ) as controller:
        while not (hidden / "runs").exists() and controller.poll() is None:
            time.sleep(0.2)
        assert controller.poll() is None, controller.stderr.read()
        time.sleep(15)  # Longer than it takes to notice the job's end.
        (hidden / "0.done").rename(next(rig.out.glob(".snakemake/hybriduq/*/high-0")) / "0.done")
        time.sleep(3)
        shutil.copytree(hidden / "runs", rig.out / "runs", dirs_exist_ok=True)
        assert controller.wait(300) == 0, controller.stderr.read()
    assert len(rig.launches) == rig.summary["runs"]["high"] == 8
    (job,) = (path.stem for path in tmp_path.glob("*.job"))
    asked = finish(["scontrol", "show", "job", job]).stdout.split()
    assert {
        "MinMemoryNode=600M",
        "TimeLimit=00:07:00",
        "Licenses=solver:1",
        "MailType=FAIL",
    } <= set(asked)

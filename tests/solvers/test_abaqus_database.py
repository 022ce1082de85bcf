"""The shipped .odb script, against a stand-in. No licensed ABAQUS has run it."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from model_kit import checked_field, make_store

from hybriduq.common import RunError

ABAQUS = """#!/bin/sh
echo "$1" >> "$HERE/calls"
[ -z "$SLURM_GTIDS" ] || exit
if [ "$1" = python ]; then shift; [ -e "$HERE/broken" ] || "$PYTHON" "$@"; exit; fi
sed -n 's/^scale //p' job.inp > job.odb
echo THE ANALYSIS HAS COMPLETED SUCCESSFULLY > job.sta
"""
POINT = np.array([[2.0, 0.0]])
PYTHON_2 = os.environ.get("PYTHON2", "python2.7")
HAS_PYTHON_2 = not subprocess.run(f"{PYTHON_2} -V", shell=True, capture_output=True).returncode
TIP = {"node": 2, "instance": "A-1"}
RIGHT = [
    ({"result": "U1", **TIP}, 12),
    ({"result": "U", "set": "a-1.tip", "step": "Load"}, 10),
    ({"result": "U1", "set": "TIP", "instance": "B-1", "time": 1.0, "step": 1}, 2),
    ({"result": "U1", "set": "ENDS", "reduce": "sum"}, 16),
    ({"result": "U1", "step": "Blast", "time": "all", "reduce": "max", **TIP}, 22),
    ({"result": "U1", "step": "Blast", "time": "all", "reduce": "max", "set": "ENDS"}, 12),
    ({"result": "S11", "time": "all", "curve": True, "element": 1}, [0, 2, 4]),
    ({"result": "MISES", "reduce": "max"}, 4 * np.sqrt(3)),
    ({"result": "CPRESS", "reduce": "max", "time": 1.0}, 18),
    ({"result": "U1", "step": "Shake", **TIP}, 15),
    ({"result": "U3", "step": 3, "time": 50.0, "part": "imaginary", **TIP}, 16),
    ({"result": "LPF", "time": "all", "reduce": "max"}, 1.5),
    ({"result": "ALLKE"}, 8),
    ({"result": "FREQUENCY", "mode": 1}, 10),
    ({"result": "BUCKLING", "mode": 1}, -4.5),
]


def database(folder, rules, python=sys.executable):
    (folder / "abaqus").write_text(ABAQUS)
    (folder / "abaqus").chmod(0o755)
    (folder / "a.inp").write_text("scale {{ a }}\n")
    outputs = {f"y{n}": rule | {"file": "job.odb"} for n, rule in enumerate(rules)}
    stand_in = str(Path(__file__).with_name("odb_stand_in"))
    settings = {"type": "abaqus", "deck": "a.inp", "executable": "./abaqus", "outputs": outputs}
    environment = {"HERE": str(folder), "PYTHON": python, "PYTHONPATH": stand_in}
    return make_store(folder, settings | {"environment": environment})


@pytest.mark.parametrize(
    "python",
    [
        sys.executable,
        pytest.param(
            PYTHON_2, marks=pytest.mark.skipif(not HAS_PYTHON_2, reason="needs Python 2.7")
        ),
    ],
)
def test_fields_and_histories_in_one_start(tmp_path, monkeypatch, python):
    monkeypatch.setenv("SLURM_GTIDS", "0")
    store = database(tmp_path, [rule for rule, _ in RIGHT], python)
    runs = store.run(POINT)
    assert store.failures(POINT) == []
    for (rule, expected), values in zip(RIGHT, runs.outputs.values(), strict=True):
        assert values[0] == pytest.approx(expected), rule
    assert (tmp_path / "calls").read_text().split() == ["job=job", "python"]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"result": "U1", "node": 2}, "in each of A-1, B-1"),
        ({"result": "U1", "set": "TIP"}, "give its `instance`"),
        ({"result": "U1", "set": "NOSE"}, "only ENDS, A-1.TIP"),
        ({"result": "U1", "node": 9}, "not printed for node 9"),
        ({"result": "U1", "step": "Modes", **TIP}, "no U1"),
        ({"result": "PEEQ", "reduce": "max"}, "no PEEQ"),
    ],
)
def test_refusals(tmp_path, rule, cause):
    store = database(tmp_path, [rule])
    assert store.run(POINT).failed.all()
    assert cause in store.failures(POINT)[0]


def test_a_script_that_cannot_start_costs_no_run(tmp_path):
    (tmp_path / "broken").touch()
    with pytest.raises(RunError, match="could not read the .odb"):
        database(tmp_path, [RIGHT[0][0]]).run(POINT)
    (tmp_path / "broken").unlink()
    assert database(tmp_path, [RIGHT[0][0]]).run(POINT).outputs["y0"] == [12]
    assert (tmp_path / "calls").read_text().count("job=job") == 1


def test_the_fields_of_an_output_database(tmp_path):
    rules = [
        {"result": "MISES", "reduce": "max"},
        {"result": "U1", "step": "Blast", "time": "all", "reduce": "max", "set": "ENDS"},
    ]
    runs = database(tmp_path, rules).run(np.array([[2.0, 0.0], [3.0, 0.0]]))
    stress, motion = checked_field(runs, "y0"), checked_field(runs, "y1")
    assert stress.kept.all() and stress.values.shape[2] == 6
    assert motion.kept.all() and set(motion.places["instances"]) == {"A-1", "B-1"}
    assert len(motion.places["times"]) == motion.values.shape[1]

import os
import subprocess

import numpy as np
import pytest
from model_kit import make_store
from needs import needs_program

NAMES = ("width", "load")
DRIVER = """#!/bin/sh
cp "$1" "$SEEN"
[ "$1" = "$DAKOTA_PARAMETERS_FILE" ] || exit
awk '{value = $1 == "{" ? $4 : $1} $2 == "width" {w = value} $2 == "load" {p = value}
     END {if (w < 0) print "FAIL"; else printf "%.15g area\\n%.15g\\n", w * w, p / w}' "$1" > "$2"
exit 1
"""
DAKOTA_STUDY = """
environment tabular_data tabular_data_file 'runs.dat' freeform
method list_parameter_study list_of_points 0.25 -3.0e4
variables continuous_design 2 descriptors 'width' 'load'
interface fork analysis_drivers '{driver}' {form}
  parameters_file 'params.in' results_file 'results.out'
responses response_functions 2 descriptors 'area' 'stress' no_gradients no_hessians
"""
POINT = np.array([[0.25, -3e4]])


def driven(folder, **settings):
    (folder / "driver").write_text(DRIVER)
    (folder / "driver").chmod(0o755)
    settings |= {"type": "dakota_driver", "command": "./driver", "outputs": ["area", "stress"]}
    return make_store(folder, settings | {"environment": {"SEEN": str(folder / "ours")}}, NAMES)


def test_a_driver_runs_unchanged(tmp_path):
    store = driven(tmp_path)
    points = np.vstack([POINT, [-1.0, 1.0]])
    runs = store.run(points)
    assert [runs.outputs[name][0] for name in ("area", "stress")] == [0.0625, -1.2e5]
    assert runs.failed.tolist() == [False, True]
    assert "reports a failure" in store.failures(points)[0]


# What a driver writes, its exit status, and the responses that Dakota takes from that.
RESULTS = [
    ("4.0 250.0", 1, [4, 250]),
    ("4.0 f1\n2.5e2 f2", 0, [4, 250]),
    ("4.0 250.0", 255, None),
    ("4.0", 0, None),
    ("4.0 250.0 7.0", 0, None),
    ("******** area\n250.0 stress\n7.0 mass", 0, None),
    ("Error 2 at line 17", 0, None),
    ("4.0 the area\n250.0", 0, None),
    ('{"functions": {"stress": 250, "area": "4.0"}}', 0, [4, 250]),
    ('{"fail": true, "functions": {"stress": 250, "area": 4}}', 0, None),
    ('{"functions": {"area": 4}}', 0, None),
]
# Dakota would swap these without a word, or stop if told that they are `labeled`.
LABELLED = [("250.0 stress\n4.0 area", 0, [4, 250]), ("250.0 stress\n4.0", 0, None)]


def canned(folder, text, status):
    (folder / "driver").write_text(f"#!/bin/sh\n[ -f $2 ] && echo '{text}' > $1\nexit {status}\n")
    (folder / "driver").chmod(0o755)
    return "./driver {RESULTS} {PARAMETERS}"


@pytest.mark.parametrize(("text", "status", "expected"), RESULTS + LABELLED)
def test_a_results_file_is_read_whole_or_not_at_all(tmp_path, text, status, expected):
    settings = {"type": "dakota_driver", "command": canned(tmp_path, text, status)}
    runs = make_store(tmp_path, settings | {"outputs": ["area", "stress"]}, NAMES).run(POINT)
    assert (None if runs.failed[0] else [own[0] for own in runs.outputs.values()]) == expected


@needs_program("dakota")
@pytest.mark.parametrize(("text", "status", "expected"), RESULTS)
def test_real_dakota_reads_them_so(tmp_path, text, status, expected):
    form = "results_format json" * text.startswith("{")
    study = DAKOTA_STUDY.format(driver=canned(tmp_path, text, status), form=form)
    (tmp_path / "dakota.in").write_text(study)
    subprocess.run(["dakota", "-i", "dakota.in"], cwd=tmp_path, capture_output=True)
    assert (
        [float(word) for word in (tmp_path / "runs.dat").read_text().split()[-2:]] or None
    ) == expected


def test_the_order_and_form_of_the_parameters(tmp_path):
    driven(tmp_path, inputs=["load", "width"], aprepro=True).run(POINT)
    lines = (tmp_path / "ours").read_text().splitlines()
    assert lines[1] == " " * 20 + "{ load            = -3.000000000000000e+04 }"


@needs_program("dakota")
@pytest.mark.parametrize("aprepro", [False, True])
def test_against_real_dakota(tmp_path, aprepro):
    runs = driven(tmp_path, aprepro=aprepro).run(POINT)
    study = DAKOTA_STUDY.format(driver="./driver", form="aprepro" * aprepro)
    (tmp_path / "dakota.in").write_text(study)
    environment = os.environ | {"SEEN": str(tmp_path / "theirs")}
    subprocess.run(["dakota", "-i", "dakota.in"], cwd=tmp_path, env=environment)
    ours, theirs = (
        [
            line
            for line in (tmp_path / name).read_text().splitlines()
            if "eval_id" not in line.lower()
        ]
        for name in ("ours", "theirs")
    )
    assert ours == theirs
    responses = np.loadtxt(tmp_path / "runs.dat")[-2:]
    assert responses.tolist() == [values[0] for values in runs.outputs.values()]

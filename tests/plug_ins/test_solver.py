import json
import subprocess
import sys

import pytest
from plugged import Plugged

LINE = '"spring": ("toy_solver:settings", "toy_solver:SpringModel"),'

JOB = """
import json, sys
from hybriduq.solvers.catalogue import SOLVERS
from hybriduq.solvers.model import model_class
print(json.dumps([[model_class(kind).__name__ for kind in SOLVERS], list(sys.modules)]))
"""


@pytest.fixture
def plugged(tmp_path):
    return Plugged(tmp_path, "toy_solver", "solvers/catalogue.py", LINE)


def study(lower, upper, **settings):
    spring = {"type": "spring", "outputs": {"stretch": {"file": "stretch"}}, **settings}
    return {
        "variables": {"load": {"type": "uniform", "lower": lower, "upper": upper}},
        "models": {"high": spring},
    }


def check(plugged, study):
    (plugged.folder / "study.yaml").write_text(json.dumps(study))
    ended = plugged.command("check")
    return ended.returncode, ended.stdout + ended.stderr


def test_a_new_solver_goes_through_the_whole_workflow(plugged):
    summary = plugged.run(study(2, 8, stiffness=4))
    (moments,) = summary["outputs"]["stretch"]["moments"]
    assert moments["mean"] == pytest.approx([(2 + 8) / 2 / 4] * 2, rel=1e-4)
    assert moments["variance"] == pytest.approx([(8 - 2) ** 2 / 12 / 4**2] * 2, rel=1e-4)


def test_its_own_verdict_fails_a_run_that_exits_with_zero(plugged):
    status, printed = check(plugged, study(10, 12, stiffness=4))
    assert status == 1
    assert "the spring snapped" in printed


def test_its_own_setting_is_validated(plugged):
    status, printed = check(plugged, study(2, 8, stiffness="soft"))
    assert status == 2
    assert "models.high.stiffness" in printed


def test_the_job_of_every_solver_starts_without_the_heavy_libraries(plugged):
    printed = subprocess.check_output([sys.executable, "-c", JOB], cwd=plugged.folder)
    models, imported = json.loads(printed)
    assert "SpringModel" in models
    assert not {"pydantic", "scipy", "pandas"} & set(imported)

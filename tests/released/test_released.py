"""Results folders that earlier releases wrote (see freeze.py) open, predict and resume."""

import json
import re
import tarfile
from pathlib import Path

import numpy as np
import pytest

import hybriduq
from hybriduq.cli import main
from hybriduq.store.hdf5 import read_tree
from hybriduq.surrogates.catalogue import restore

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("*.tar.xz"))
FINISHED = sorted({path.stem for path in HERE.glob("studies/*.yaml")} - {"stopped"})
WITHOUT_SURROGATE = {"monte_carlo", "pod_kriging", "two_level"}


class Released:
    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch = folder, monkeypatch

    def resume(self, name):
        """The result, the launches that the release had made, and those made now."""
        before, now = self.folder / f"{name}.launches", self.folder / f"{name}.again"
        before.touch()
        now.touch()
        self.monkeypatch.setenv("LAUNCH_LOG", str(now))
        study, out = self.folder / f"{name}.yaml", self.folder / name
        result = hybriduq.run(study, out, report=False, progress=False)
        return result, before.read_text().splitlines(), now.read_text().splitlines()


@pytest.fixture(params=RELEASES, ids=lambda path: path.name.removesuffix(".tar.xz"))
def released(request, tmp_path, monkeypatch):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    return Released(tmp_path, monkeypatch)


@pytest.mark.parametrize("name", FINISHED)
def test_results_open_whole_and_predict_as_they_did(released, name):
    out = released.folder / name
    result = hybriduq.load(out)
    assert result.summary == json.loads((out / "summary.json").read_text())
    assert set(result.tables) == {path.stem for path in out.glob("tables/*.csv")}
    assert "input_a" in result.figures()
    if name in WITHOUT_SURROGATE:
        with pytest.raises(hybriduq.RunError, match="fits no surrogate"):
            result.surrogate()
        return
    expected, surrogate = json.loads(out.with_suffix(".json").read_text()), result.surrogate()
    assert surrogate.predict(expected["points"]) == pytest.approx(np.array(expected["values"]))
    std = np.array(expected["std"])
    # Release 1.0.0 left out the noise of a run and the uncertainty of the form.
    widened = surrogate.predict_std(expected["points"])
    assert np.all(widened >= 0.99 * std - 1e-6) and np.all(widened <= 3 * std + 1e-6)
    fitted = surrogate._fitted
    if fitted.form == "number":
        own = fitted.predict_std(surrogate._points(expected["points"], {}))
        assert own == pytest.approx(std, rel=0.01, abs=1e-6)


def test_every_kind_of_stored_surrogate_is_rebuilt(released):
    trees = [
        read_tree(path, ["surrogates"])["surrogates"]["y"]
        for path in released.folder.glob("*/rounds/*/round_*.h5")
    ]
    kinds = {"kriging", "polynomial", "pod", "curve", "snapshots", "formula"}
    assert {restore(tree).to_tree()["kind"] for tree in trees} == kinds


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_study_is_analysed_again_from_its_rounds(released, name):
    out = released.folder / name
    rounds, summary = set(out.glob("rounds/*/")), hybriduq.load(out).summary
    (out / "summary.json").unlink()
    result, _, launched = released.resume(name)
    assert launched == [] and set(out.glob("rounds/*/")) == rounds
    assert result.summary["runs"] == summary["runs"]
    for analysis in {"moments"} & set(summary["outputs"]["y"]):
        then, now = (own["outputs"]["y"][analysis][0] for own in (summary, result.summary))
        assert np.all(np.abs(np.subtract(now["mean"], then["mean"])) <= then["mean_error"])


@pytest.mark.parametrize("name", ["failed_runs", "curve", "akem"])
def test_a_larger_budget_goes_on_from_the_stored_runs(released, name):
    study = released.folder / f"{name}.yaml"
    study.write_text(re.sub(r"high: (\d+)", lambda n: f"high: {int(n[1]) + 2}", study.read_text()))
    result, before, launched = released.resume(name)
    assert launched and not set(launched) & set(before)
    assert result.summary["runs"]["high"] == len(before) + len(launched)


def test_a_study_that_was_stopped_midway_resumes(released, capsys):
    assert main(["status", str(released.folder / "stopped")]) == 0
    assert "round 2: 2 of 4 runs finished" in capsys.readouterr().out
    result, (*finished, interrupted), launched = released.resume("stopped")
    assert launched[0] == interrupted and not set(launched) & set(finished)
    assert len(finished) + len(launched) == result.summary["runs"]["high"] == 19

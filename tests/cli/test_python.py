import re
import shutil

import numpy as np
import pytest
from rig import ROOT

import hybriduq

VARIABLES = {
    "a": {"type": "normal", "mean": 1, "std": 0.2},
    "round": {"type": "interval", "lower": 2, "upper": 3},
    "k": {"type": "constant", "value": 4},
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("python")
    (folder / "model.py").write_text("def model(a, round, k): return a * round + k, a * a")
    model = {"type": "python", "file": "model.py", "outputs": ["y", "=../Y"]}
    study = {"variables": VARIABLES, "models": {"high": model}}
    return hybriduq.run(study, out=folder / "out", folder=folder, report=False, progress=False)


def test_the_surrogate_takes_keywords_frames_and_arrays(result):
    surrogate, runs = result.surrogate("y"), result.tables["runs_high"]
    assert surrogate.predict(a=[0.9, 1.1], round=2.5) == pytest.approx([6.25, 6.75], rel=1e-3)
    assert surrogate.predict([1, 2, 4]) == pytest.approx([6], rel=1e-3)
    assert surrogate.predict(runs) == pytest.approx(runs["y"], rel=1e-3)
    assert surrogate.predict_std(runs).max() < surrogate.predict_std(a=5, round=9)[0]


def test_mistakes_are_named(result):
    with pytest.raises(ValueError, match="choose from y, "):
        result.surrogate()
    with pytest.raises(ValueError, match="no value for round"):
        result.surrogate("y").predict(a=1)
    with pytest.raises(ValueError, match="'b' is not an input"):
        result.surrogate("y").predict(a=1, round=2, b=3)
    with pytest.raises(ValueError, match="a column for each"):
        result.surrogate("y").predict(np.ones((2, 2)))
    with pytest.raises(hybriduq.RunError, match="does not exist"):
        hybriduq.load(result.out / "tables")


def test_awkward_names_lose_no_table_or_column(result):
    assert set(result.tables) == {path.stem for path in result.out.glob("tables/*.csv")}
    assert {"y_moments", "____Y_moments"} <= set(result.tables)
    assert result.tables["runs_high"]["round"].between(2, 3).all()
    assert result.tables["runs_high"]["round_"].min() == 0


def test_figures_are_matplotlibs(result):
    figures = result.figures()
    assert figures
    assert all(figure.axes for figure in figures.values())


def test_results_h5_stands_alone(result, tmp_path):
    copy = hybriduq.load(shutil.copy(result.out / "results.h5", tmp_path / "kept.h5"))
    assert copy.summary == result.summary
    assert copy.surrogate("y").predict([1, 2, 4]) == result.surrogate("y").predict([1, 2, 4])


def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/results.md").read_text(), re.S)[1], names)
    assert [names["lower"], names["upper"]] == pytest.approx([20 / 1.1, 20 / 0.9], rel=1e-3)
    assert names["stress"] == pytest.approx([18, 20, 22], rel=1e-3)

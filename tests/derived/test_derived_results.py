"""Derived outputs in a results folder."""

import numpy as np
import pytest

import hybriduq

MODEL = """
import numpy as np

def model(p, t):
    times = np.linspace(1, 5, 3)
    return {"stress": 2 * p / t, "sag": 1e-4 * p * (0.9 + 0.1 * times * (t - 1))}
"""


def study(folder, strength):
    (folder / "model.py").write_text(MODEL)
    return {
        "description": "A <rod>",
        "variables": {
            "p": {"type": "lognormal", "mean": 100, "std": 12, "unit": "kN"},
            "t": {"type": "normal", "mean": 1, "std": 0.04},
            "fy": {"type": "normal", "mean": 300, "std": 15, "description": "From the mill"},
        },
        "models": {
            "high": {
                "type": "python",
                "file": str(folder / "model.py"),
                "function": "model",
                "outputs": {"stress": {"unit": "MPa"}, "sag": {"curve": True}},
            }
        },
        "derived": {
            "margin": {"expression": f"{strength} - stress", "unit": "MPa"},
            "yields": "margin < 0",
            "collapse": "yields or abs(sag) > 0.012",
        },
        "analyses": {
            "moments": {"output": "margin"},
            "failure_probability": {"output": "collapse"},
        },
    }


def test_results_open_and_predict_and_an_edit_costs_no_run(tmp_path):
    out = tmp_path / "out"
    first = hybriduq.run(study(tmp_path, "fy"), out, progress=False)
    assert first.status == "converged" and first.warnings == []
    assert list(first.summary["outputs"]) == ["margin", "collapse"]
    page = (out / "report.html").read_text()
    for text in ("A &lt;rod&gt;", "From the mill", "Design point of yields", "collapse occurs"):
        assert text in page
    assert list(first.tables["collapse_failure_modes"]["event"]) == ["yields", "abs(sag) > 0.012"]

    reopened, point = hybriduq.load(out), {"p": [90, 125], "t": 1.02}
    margin = reopened.surrogate("margin").predict(**point, fy=[500, 200])
    assert margin == pytest.approx(np.array([500, 200]) - 2 * np.array([90, 125]) / 1.02, rel=1e-4)
    assert reopened.surrogate("collapse").predict(**point, fy=[500, 200]).tolist() == [0, 1]
    with pytest.raises(ValueError, match="no value for fy"):
        reopened.surrogate("margin").predict(**point)

    edited = hybriduq.run(study(tmp_path, "0.95 * fy"), out, report=False, progress=False)
    assert edited.status == "converged" and edited.summary["runs"] == first.summary["runs"]
    means = [own.summary["outputs"]["margin"]["moments"][0]["mean"][0] for own in (first, edited)]
    assert means[0] - means[1] == pytest.approx(15, abs=0.05)

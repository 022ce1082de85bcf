import numpy as np
import pytest
from plugged import Plugged
from spaces import normal

MODULE = "hybriduq.analyses.toy_analysis"


def test_an_analysis_of_two_outputs_is_one_module_and_one_line(tmp_path):
    line = f'"gap": Entry("{MODULE}:Gap"),'
    plugged = Plugged(tmp_path, "toy_analysis", "analyses/catalogue.py", line)
    # Only the second output needs runs, so they must be chosen for its surrogate.
    model = {"type": "expression", "outputs": {"u": "2 + x", "v": "cos(2 * x)"}}
    study = {"variables": {"x": normal()}, "models": {"high": model}}
    summary = plugged.run(study | {"analyses": {"gap": {"between": ["u", "v"]}}})
    assert summary["status"] == "converged" and summary["rounds"] > 1
    assert summary["outputs"]["u"]["gap"]["gap"] == pytest.approx(2 - np.exp(-2), abs=1e-3)
    assert "gap 1.86" in plugged.page

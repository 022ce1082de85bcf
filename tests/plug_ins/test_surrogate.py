import pytest
from plugged import Plugged
from spaces import normal

MODULE = "hybriduq.surrogates.toy_surrogate"


def test_a_surrogate_is_one_module_and_one_line(tmp_path):
    line = f'"cubic": Kind("{MODULE}", "{MODULE}:fit"),'
    plugged = Plugged(tmp_path, "toy_surrogate", "surrogates/catalogue.py", line)
    model = {"type": "expression", "outputs": {"y": "x**3 + x**2"}}
    study = {"variables": {"x": normal()}, "models": {"high": model}, "budget": {"high": 14}}
    summary = plugged.run(study | {"analyses": {"moments": {"tolerance": {"mean": 0}}}})
    (cut,) = summary["outputs"]["y"]["moments"]
    assert cut["mean"] + cut["variance"] == pytest.approx([1, 1, 17, 17], rel=1e-4)
    assert summary["rounds"] == 3 and "a toy cubic" in plugged.page

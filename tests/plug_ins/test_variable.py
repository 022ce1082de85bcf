"""A new type of variable is one module and one line in the catalogue."""

import json

import numpy as np
import pytest
from plugged import Plugged
from spaces import interval, normal


def plugged(folder, spec):
    line = f'"toy": "hybriduq.variables.toy_variable:{spec}",'
    return Plugged(folder, "toy_variable", "variables/catalogue.py", line)


def toy(lower, upper):
    return {"type": "toy", "lower": lower, "upper": upper}


def study(variables, **formulas):
    return {"variables": variables, "models": {"high": {"type": "expression", "outputs": formulas}}}


def mean(lower, upper):
    return (upper - lower) / np.log(upper / lower)


def test_a_new_distribution_works_wherever_a_shipped_one_does(tmp_path):
    variables = {
        "box": toy(1, interval(2, 4)),
        "cut": toy(1, 9) | {"truncate": {"upper": 3}},
        "mix": {"type": "mixture", "components": [toy(1, 2), normal(2)], "weights": [0.5, 0.5]},
        "nest": normal(toy(1, 5), 1),
    }
    package = plugged(tmp_path, "LogUniformSpec")
    correlation = {"correlation": [["cut", "mix", 0.3]]}
    summary = package.run(study(variables, y="box + cut + mix + nest") | correlation)
    (cut,) = summary["outputs"]["y"]["moments"]
    others = mean(1, 3) + (mean(1, 2) + 2) / 2 + mean(1, 5)
    assert cut["mean"] == pytest.approx([others + mean(1, 2), others + mean(1, 4)], rel=1e-3)
    assert "toy, lower 1; upper between 2 and 4" in package.page


def test_a_new_distribution_is_checked_over_its_parameters_ranges(tmp_path):
    package = plugged(tmp_path, "LogUniformSpec")
    (tmp_path / "study.yaml").write_text(json.dumps(study({"x": toy(interval(-1, 1), 2)}, y="x")))
    ended = package.command("run", "--out", "out")
    assert ended.returncode == 2
    assert "variables.x.lower: `lower` must be positive, but reaches -1" in ended.stderr


def test_a_new_kind_of_number_is_an_input_or_a_parameter(tmp_path):
    about = {"type": "toy", "centre": 5}
    package = plugged(tmp_path, "ParabolicSpec")
    summary = package.run(study({"e": about, "x": normal(about, 1)}, y="e + x"))
    cuts = summary["outputs"]["y"]["moments"]
    assert len(cuts) == 11
    for cut in cuts:
        reach = 2 * np.sqrt(1 - cut["alpha"])
        assert cut["mean"] == pytest.approx([10 - reach, 10 + reach], rel=1e-3)
    assert "mean between 4 and 6" in package.page

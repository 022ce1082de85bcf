import json

import numpy as np
import pytest
from spaces import evidence, interval, normal, space_of
from studies import solve

from hybriduq.analyses.sensitivity.pick_freeze import PickFreeze
from hybriduq.surrogates.formula import CountedModel, Formula

ANGLE = {"type": "uniform", "lower": -np.pi, "upper": np.pi}


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_ishigami(method):
    formula = "sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)"
    (found,) = solve(dict.fromkeys("abc", ANGLE), formula, ["sobol"], method=method).sobol[
        "indices"
    ]
    a, b, ac = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    for kind, parts in (("first_order", [a, b, 0]), ("total", [a + ac, b, ac])):
        miss = np.abs(np.array(list(found[kind].values())).T - np.divide(parts, a + b + ac))
        assert miss.max() < 0.01
        assert (list(found[f"{kind}_error"].values()) >= miss.T).all()


def test_ranges_over_the_epistemic_inputs_and_what_to_measure():
    variables = {"a": normal(), "b": normal(), "e": interval(1, 2), "f": interval(0, 3)}
    found = solve(variables, "e * a + b + e + f", ["moments", "sobol"]).sobol
    assert found["indices"][0]["total"]["a"] == pytest.approx([1 / 2, 4 / 5], abs=0.002)
    assert found["indices"][0]["first_order"]["b"] == pytest.approx([1 / 5, 1 / 2], abs=0.002)
    assert [entry["input"] for entry in found["measure_next"]] == ["f", "e"]
    shares = [[entry["mean"], entry["variance"]] for entry in found["measure_next"]]
    assert np.array(shares) == pytest.approx(np.array([[0.75, 0], [0.25, 1]]), abs=1e-4)


def test_the_worth_of_a_measurement_depends_on_what_it_finds():
    variables = {"e": interval(0, 1), "g": evidence([[0, 1], [1, 2]], [0.6, 0.4])}
    entries = solve(variables, "e * g", ["sobol"], method="monte_carlo").sobol["measure_next"]
    by_input = {entry["input"]: entry for entry in entries}
    # The mean's bounds are [0, 1.4]; with e known they are e [0.4, 1.4], with g known [0, g].
    assert by_input["e"]["mean_range"] == pytest.approx([1 - 0.9 / 1.4, 1 - 0.1 / 1.4])
    assert by_input["e"]["mean"] == pytest.approx(1 - 0.5 / 1.4)
    assert by_input["g"]["variance"] is None


def test_beside_another_analysis_it_costs_no_run():
    variables, formula = {"a": normal(), "b": normal()}, "exp(a / 2) * sin(b + 1)"
    loose = {"moments": {"tolerance": {"mean": 0.1, "variance": 0.3}}}
    assert (
        solve(variables, formula, loose | {"sobol": {}}).runs
        == solve(variables, formula, loose).runs
    )


def test_correlated_inputs_share_one_index():
    variables = dict.fromkeys("abc", normal())
    result = solve(variables, "a + b + c", ["sobol"], correlation=[["a", "c", 0.5]])
    shares = {name: pair[0] for name, pair in result.sobol["indices"][0]["first_order"].items()}
    assert shares == pytest.approx({"a+c": 0.75, "b": 0.25}, abs=0.002)


def test_a_constant_output_has_undefined_indices():
    result = solve(
        {"a": normal(), "e": interval(0, 1)}, "0 * a + e", ["sobol"], method="monte_carlo"
    )
    assert result.sobol["indices"][0]["total"] == {"a": None}
    assert "undefined" in result.findings["sobol"].warnings[0]
    json.dumps(result.sobol, allow_nan=False)


def test_the_indices_slopes_agree_with_differences():
    def estimator(step):
        def model(x):
            return {"y": x[:, 0] * (1 + x[:, 1]) + x[:, 1] + step * np.cos(x[:, 0] + 2 * x[:, 1])}

        return PickFreeze(
            Formula(CountedModel(model), "y"), space_of(a=normal(), b=normal()), 256, seed=1
        )

    theta = np.zeros((1, 0))
    points, _, slopes = estimator(0).linearised(theta[0])
    expected = (estimator(1e-5).indices(theta) - estimator(-1e-5).indices(theta))[0] / 2e-5
    assert slopes @ np.cos(points[:, 0] + 2 * points[:, 1]) == pytest.approx(expected, rel=1e-5)

import numpy as np
import pytest
from scipy.stats import norm
from spaces import evidence, interval, normal
from studies import solve

from hybriduq.common.errors import RunError, StudyError
from hybriduq.store.hdf5 import read_tree, write_tree
from hybriduq.surrogates.catalogue import restore

# The mean is sin(e) and the variance (1 + e)^2, so the largest mean lies inside the box.
VARIABLES = {"x": normal(), "e": interval(0, 2)}
FORMULA = "sin(e) + (1 + e) * x"
TRUTH = np.array([[0, 1], [1, 9]])


def bounds(result):
    (cut,) = result.moments
    return np.array(
        [[cut[name + part] for name in ("mean", "variance")] for part in ("", "_error")]
    )


def run(method, budget, **keys):
    return solve(VARIABLES, FORMULA, ["moments"], method=method, budget={"high": budget}, **keys)


@pytest.mark.parametrize("method", ["monte_carlo", "pod_kriging"])
def test_the_bounds_are_right_and_the_count_is_true(method):
    result = run(method, 400_000)
    values, errors = bounds(result)
    assert values == pytest.approx(TRUTH, rel=2e-3, abs=5e-4)
    assert (np.abs(values - TRUTH) <= errors).all()
    assert result.runs == 0 and result.fitted.evaluations == result.calls <= 400_000


@pytest.mark.parametrize("method", ["monte_carlo", "pod_kriging"])
def test_stored_runs_give_what_the_formula_does(method):
    settings = {"name": method, "samples": 64}
    budget = 64 * 19
    stored, direct = run(settings, budget, stored=True), run(settings, budget)
    assert stored.moments == direct.moments
    assert stored.runs == direct.fitted.evaluations <= budget


@pytest.mark.parametrize("method", ["monte_carlo", "pod_kriging"])
def test_a_budget_that_cannot_pay_is_refused_with_the_count(method):
    with pytest.raises(
        StudyError, match=r"budget.high: .* 1,000 draws x \d epistemic points = \d,000"
    ):
        run({"name": method, "samples": 1000}, 2000)


@pytest.mark.parametrize("method", ["monte_carlo", "pod_kriging"])
def test_a_stored_fit_is_the_same_fit(tmp_path, method):
    fitted = run(method, 40_000).fitted
    write_tree(tmp_path / "fit.h5", {"y": fitted.to_tree()})
    again = restore(read_tree(tmp_path / "fit.h5")["y"])
    thetas = np.array([[0.0], [2.0]])
    assert np.array_equal(again.values(thetas), fitted.values(thetas))
    assert (again.evaluations, again.describe()) == (fitted.evaluations, fitted.describe())


def test_the_number_of_threads_changes_nothing(monkeypatch):
    alone = run("monte_carlo", 200_000).moments
    monkeypatch.setenv("HYBRIDUQ_CORES", "3")
    assert run("monte_carlo", 200_000).moments == alone


@pytest.mark.parametrize("sampler", ["random", "latin_hypercube", "sobol"])
def test_sampling_bands_hold_the_truth(sampler):
    held, method = [], {"name": "monte_carlo", "sampler": sampler}
    for seed in range(20):
        keys = {"method": method, "budget": {"high": 200}, "seed": seed}
        result = solve({"a": normal(), "b": normal(1)}, "a * b + b", ["moments"], **keys)
        values, errors = bounds(result)[..., 0]
        held.append(np.abs(values - [1, 3]) <= errors)
        assert result.calls == 200 and errors[0] < 0.5
    assert np.mean(held, axis=0).min() >= 0.85


@pytest.mark.parametrize("method", ["monte_carlo", "pod_kriging"])
def test_fuzzy_and_evidence_inputs(method):
    variables = {
        "x": normal(),
        "f": {"type": "fuzzy", "points": [0, 1, 3]},
        "g": evidence([[0, 1], [2, 4]], [0.5, 0.5]),
    }
    cuts = solve(variables, "x + f + g", ["moments"], method=method, budget={"high": 10**6}).moments
    expected = [[alpha + 1, 3 - 2 * alpha + 2.5] for alpha in np.linspace(0, 1, 11)]
    assert np.array([cut["mean"] for cut in cuts]) == pytest.approx(np.array(expected), abs=2e-3)


@pytest.mark.parametrize("method", ["monte_carlo", "pod_kriging"])
def test_failure_probability_by_counting(method):
    def found(limit):
        analyses = {"failure_probability": {"fails_above": limit}}
        result = solve(VARIABLES, "x + e", analyses, method={"name": method, "samples": 8192})
        return result.failure_probability[0]

    assert found(2.5)["bounds"] == pytest.approx(norm.sf([2.5, 0.5]), rel=0.03)
    assert found(50)["bounds"] == [0, 3 / 8192] and found(50)["upper_limit"]


def test_failed_draws_are_left_out_everywhere():
    model = {"type": "expression", "outputs": {"y": {"expression": "x + e", "valid": [-1, None]}}}
    result = solve(VARIABLES, model, ["moments"], method={"name": "monte_carlo", "samples": 4096})
    assert result.fitted.dropped / 4096 == pytest.approx(norm.cdf(-1), abs=0.001)
    assert bounds(result)[0, 0] == pytest.approx(norm.pdf(1) / norm.cdf(1) + np.array([0, 2]), 0.01)
    with pytest.raises(RunError, match="0 of"):
        solve(VARIABLES, "log(e - 1) + x", ["moments"], method="monte_carlo")


def test_the_rank_follows_the_variance_not_the_energy():
    """The second mode holds under 1e-6 of the energy, but all of the variance's range."""
    result = solve(VARIABLES, "10000 + (1 + e) * x", ["moments"], method="pod_kriging")
    assert len(result.fitted.basis) == 2
    assert bounds(result)[0, 1] == pytest.approx([1, 9], rel=2e-3)


def test_pod_kriging_adds_points_until_the_budget_ends():
    def wavy(points):
        keys = {"method": {"name": "pod_kriging", "samples": 256}, "budget": {"high": 256 * points}}
        return solve(VARIABLES, "3 + sin(5 * e) + x", ["moments"], **keys)

    short, long = wavy(6), wavy(40)
    assert (short.status, short.calls) == ("budget_exhausted", 256 * 6)
    assert long.status == "done" and long.calls < 256 * 40
    assert long.moments[0]["mean_error"][0] > 2e-3, "256 samples are too few for the tolerance"
    assert bounds(long)[0, 0] == pytest.approx([2, 4], rel=2e-3)


@pytest.mark.parametrize(
    ("variables", "analyses", "message"),
    [({"x": normal(), "e": normal()}, "moments", "has 0"), (VARIABLES, "sobol", "cannot serve")],
)
def test_pod_kriging_refuses_what_it_cannot_do(variables, analyses, message):
    with pytest.raises(StudyError, match=message):
        solve(variables, FORMULA, analyses, method="pod_kriging")

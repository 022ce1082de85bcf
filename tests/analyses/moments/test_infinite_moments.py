"""Outputs of inputs with heavy tails, against closed forms."""

import json

import numpy as np
import pytest
from in_memory import Outcome
from pytest import approx
from scipy import stats
from spaces import analyse, interval, normal, space_of

import hybriduq
from hybriduq.analyses.moments.analysis import Moments
from hybriduq.analyses.pbox.analysis import Pbox
from hybriduq.analyses.pbox.density import KernelDensity
from hybriduq.analyses.reliability.chance import Chance
from hybriduq.analyses.sensitivity.sobol import Sobol


def student(dof):
    return {"type": "student_t", "dof": dof}


def moments(function, correlation=None, **variables):
    with np.errstate(over="ignore"):
        finding = analyse(Moments(), space_of(correlation, **variables), function)
    return finding.summary[0], " ".join(finding.warnings)


def holds(cut, name, truth):
    return (np.abs(np.subtract(cut[name], truth)) <= cut[f"{name}_error"]).all()


@pytest.mark.parametrize(
    ("entry", "function", "mean"),
    [
        (student(2), lambda x, w: 3 * x + w, 1.0),
        (student(2), lambda x, w: x * (w - 1), 0.0),
        (student(3), lambda x, w: x**2, 3.0),
        (student(1), lambda x, w: x, None),
        (student(5), lambda x, w: np.exp(x), None),
        (student(1), lambda x, w: np.exp(-x), None),
        ({"type": "generalised_pareto", "scale": 1, "shape": 0.5}, lambda x, w: -x, -2.0),
    ],
)
def test_an_inherited_infinite_moment_has_no_number(entry, function, mean):
    cut, said = moments(function, x=entry, w=normal(1))
    assert cut["variance"] == [np.inf] * 2 and "variance is infinite" in said
    if mean is None:
        assert cut["infinite"] == ["mean", "variance"] and np.isnan(cut["mean"]).all()
    else:
        assert cut["infinite"] == ["variance"]
        assert holds(cut, "mean", mean) and cut["mean_error"][0] < 0.05


@pytest.mark.parametrize(
    ("dof", "function", "variance"),
    [(1, np.arctan, np.pi**2 / 12), (3, lambda x: x, 3.0), (9, np.square, 243 / 35 - 81 / 49)],
)
def test_a_finite_variance_is_right(dof, function, variance):
    cut, said = moments(function, x=student(dof))
    assert holds(cut, "variance", variance) and cut["variance_error"][0] < 0.01 * variance
    assert "infinite" not in said and ("beyond them" in said) == (dof == 1)


def test_a_variance_that_is_barely_finite_has_a_band_that_holds_it():
    cut, _ = moments(lambda x: x, x=student(2.1))
    assert holds(cut, "variance", 21.0) and np.isfinite(cut["variance_error"]).all()


def test_only_the_upper_bound_is_lost_where_only_some_parameters_lose_it():
    cut, said = moments(lambda x: x, x=student(interval(2, 6)))
    assert cut["variance"] == [approx(1.5, rel=0.005), np.inf] and "some values" in said


def test_a_product_of_correlated_tails_is_doubted_and_their_sum_is_not():
    inputs = {"a": student(3), "b": student(3)}
    ranks = {"kind": "kendall", "pairs": [["a", "b", 0.7]]}
    cut, said = moments(np.multiply, ranks, **inputs)
    assert cut["variance_error"] == [np.inf] * 2 and "cannot tell" in said
    assert moments(np.add, ranks, **inputs)[1] == ""


def test_sobol_indices_need_a_variance():
    space = space_of(x=student(1), w=normal())
    lost = analyse(Sobol(), space, np.add)
    assert lost.summary["indices"][0]["total"] == {"x": None, "w": None}
    assert "no Sobol indices" in lost.warnings[0]
    found = analyse(Sobol(), space, lambda x, w: np.arctan(x) + w).summary["indices"][0]
    assert found["total"]["w"] == approx([1 / (1 + np.pi**2 / 12)] * 2, abs=0.003)


def test_the_chance_index_needs_a_variance_and_the_chance_does_not():
    found = analyse(Chance(fails_above=20), space_of(x=student(2)), lambda x: x)
    assert found.summary["index"] == [None, None] and "no `index`" in found.warnings[-1]
    assert found.summary["failure"] == approx([0.5 - 10 / np.sqrt(402)] * 2, rel=0.02)


def test_far_draws_do_not_flatten_a_density():
    outputs = stats.cauchy.ppf((np.arange(2**15) + 0.5) / 2**15)
    density = KernelDensity(outputs, heavy_tails=True)
    assert density(outputs[None])[0] == approx(stats.cauchy.pdf(density.grid), rel=0.05)


def test_a_surrogate_finds_the_moments_of_an_output_that_levels_off():
    outcome = Outcome(space_of(x=student(2)), np.tanh)
    variance = stats.t(2).expect(lambda x: np.tanh(x) ** 2)
    assert outcome.status == "converged" and outcome.holds(0.0, variance)


def test_runs_go_out_to_see_that_what_looks_linear_levels_off():
    outcome = Outcome(space_of(x=student(2)), lambda x: np.clip(x, -25, 25), budget=16)
    assert np.abs(outcome.data["high"].inputs).max() > 100 and "infinite" not in outcome.cuts[0]


@pytest.mark.parametrize("dof", [2, 5])
def test_a_surrogates_cap_on_an_exponential_is_not_taken_for_a_levelling_off(dof):
    outcome = Outcome(space_of(x=student(dof)), np.exp)
    assert outcome.cuts[0]["infinite"] == ["mean", "variance"]


def test_an_exponential_that_has_hardly_begun_is_doubted():
    outcome = Outcome(space_of(x=student(30)), lambda x: np.exp(x / 5))
    assert outcome.status == "done" and outcome.cuts[0]["mean_error"] == [np.inf] * 2


def run(folder, outputs, **more):
    model = {"type": "expression", "outputs": outputs}
    study = {"variables": {"x": student(3)}, "models": {"high": model}} | more
    return hybriduq.run(study, folder, report="method" not in more, progress=False)


def test_the_results_and_the_report_say_infinite(tmp_path):
    run(tmp_path, {"y": "x**2", "curve": "x**2 * linspace(1, 2, 3)"})
    (summary,), (page,) = (list(tmp_path.rglob(name)) for name in ("summary.json", "*.html"))
    found = json.loads(summary.resolve().read_text())["outputs"]
    (cut,), (curve,) = found["y"]["moments"], found["curve"]["moments"]
    assert cut["variance"] == [None, None] and holds(cut, "mean", 3.0)
    assert curve["std"][1] == [None] * 3 and holds(curve, "mean", [3.0, 4.5, 6.0])
    assert "Its variance is" in page.read_text()


def test_monte_carlo_judges_by_its_farthest_draws(tmp_path):
    method = {"name": "monte_carlo", "samples": 2**16}
    found = run(tmp_path, {"y": "x**3", "z": "atan(x)"}, method=method).summary["outputs"]
    assert found["y"]["moments"][0]["variance"] == [None, None]
    assert found["z"]["moments"][0]["variance_error"][1] < 0.01


def test_tukeys_lambda_has_a_power_tail():
    tukey = {"type": "scipy", "name": "tukeylambda", "parameters": {"lam": interval(-0.6, 0.1)}}
    cut, said = moments(lambda x: x, x=tukey)
    assert cut["infinite"] == ["variance"] and "from order 1.67" in said


@pytest.mark.parametrize(("dof", "warned"), [(1, True), (3, False)])
def test_a_mean_beyond_says_when_a_faint_tail_makes_it_infinite(dof, warned):
    space = space_of(None, x=student(dof), w=normal(0))
    finding = analyse(Pbox(mean_beyond=[0.95]), space, lambda x, w: w + 1e-6 * x)
    assert any("`mean_beyond` on that side" in text for text in finding.warnings) == warned

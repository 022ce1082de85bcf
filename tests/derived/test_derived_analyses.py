"""Derived outputs through each analysis, against closed forms and direct sampling."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm, qmc

from benchmarks.in_memory import run_in_memory
from hybriduq.common import Runs
from hybriduq.diagnostics.formulas import formula_warnings
from hybriduq.study.load import load_study


def normal(mean=0, std=1):
    return {"type": "normal", "mean": mean, "std": std}


def solve(variables, outputs, derived, analyses, **keys):
    models = {"high": {"type": "expression", "outputs": outputs}}
    study = load_study(
        {"variables": variables, "models": models, "derived": derived, "analyses": analyses, **keys}
    )
    functions = {key: facts.evaluate for key, facts in study.problem.models.items()}
    status, data, fit, findings = run_in_memory(study.problem, study.method, functions)
    found = {name: {k: f.summary for k, f in own.items()} for name, own in findings.items()}
    return SimpleNamespace(
        status=status, runs=len(data["high"]), fit=fit, problem=study.problem, **found
    )


def holds(cut, key, truth, within, error="error"):
    values, errors = np.array(cut[key]), np.array(cut[error])
    assert values == pytest.approx(truth, rel=within)
    assert np.all(np.abs(values - truth) <= errors + 2e-4 * np.abs(truth))


def draws(size, count=2**18):
    return norm.ppf(qmc.Sobol(size, bits=40, rng=0).random(count)).T


def test_a_margin_takes_every_analysis_and_its_strength_is_no_input_of_the_surrogate():
    variables = {
        "p": normal(100, 10),
        "fy": normal({"type": "interval", "lower": 250, "upper": 270}, 15),
    }
    limit = {"output": "margin", "fails_below": 0}
    analyses = {
        "moments": {"output": "margin"},
        "pbox": {"output": "margin"},
        "sobol": {"output": "margin"},
        "failure_probability": limit,
        "chance": limit,
        "conservativeness": limit | {"target": norm.cdf(-2.2), "outer": 256, "tolerance": 0.1},
    }
    found = solve(variables, {"stress": "2 * p"}, {"margin": "fy - stress"}, analyses)
    margin, failure = found.margin, norm.cdf([-2.8, -2.0])
    assert found.status == "converged" and found.fit["stress"].dimension == 1
    holds(margin["moments"][0], "mean", [50, 70], 1e-3, "mean_error")
    holds(margin["moments"][0], "variance", [625, 625], 1e-3, "variance_error")
    holds(margin["failure_probability"][0], "bounds", failure, 0.02)
    assert margin["failure_probability"][0]["design_point"] == pytest.approx(
        {"p": 116, "fy": 232}, rel=1e-4
    )
    assert margin["chance"]["index"] == pytest.approx([2.0, 2.8], rel=0.01)
    assert margin["conservativeness"]["level"] == pytest.approx(0.75, abs=0.04)
    assert margin["sobol"]["indices"][0]["total"]["p"] == pytest.approx([0.64, 0.64], abs=0.01)
    assert margin["pbox"][0]["quantiles"][1]["bounds"] == pytest.approx([50, 70], abs=0.2)


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_series_and_parallel_systems_in_unlike_units(method):
    """g1 and g2 are standard normal with a correlation of 0.6."""
    outputs = {"pascals": "1e8 * exp(0.2 * a)", "metres": "1e-3 * (0.6 * a + 0.8 * b)"}
    derived = {
        "yields": "pascals > 1e8 * exp(0.5)",
        "either": "yields or metres > 2e-3",
        "both": "not (not yields or metres <= 2e-3)",
    }
    analyses = {"failure_probability": {"output": ["either", "both"]}}
    found = solve({"a": normal(), "b": normal()}, outputs, derived, analyses, method=method)
    both = multivariate_normal(cov=[[1, 0.6], [0.6, 1]], seed=0).cdf([-2.5, -2])
    each = norm.cdf([-2.5, -2])
    either = found.either["failure_probability"][0]
    holds(either, "bounds", [each.sum() - both] * 2, 0.02)
    holds(found.both["failure_probability"][0], "bounds", [both] * 2, 0.02)
    if method == "auto":
        assert found.status == "converged" and found.runs <= 40
        first, second = either["modes"]
        assert (first["event"], second["event"]) == ("yields", "metres > 0.002")
        assert [first["bounds"][1], second["bounds"][1]] == pytest.approx(each, rel=0.02)
        assert second["design_point"] == pytest.approx({"a": 1.2, "b": 1.6}, abs=1e-3)
        assert second["importance"] == pytest.approx({"a": 0.36, "b": 0.64}, abs=1e-3)


def test_importance_factors_under_correlation_do_not_depend_on_the_order():
    variables = {"a": normal(5, 1), "b": normal(3, 2)}
    found = solve(
        variables,
        {"y": "a"},
        {"e": "a + b > 16"},
        {"failure_probability": {}},
        correlation=[["a", "b", 0.5]],
    )
    (mode,) = found.e["failure_probability"][0]["modes"]
    assert found.runs == 0 and mode["importance"] == pytest.approx({"a": 0.2, "b": 0.8}, abs=1e-4)
    assert mode["design_point"] == pytest.approx({"a": 5 + 16 / 7, "b": 3 + 40 / 7}, rel=1e-4)
    holds(mode, "bounds", [norm.cdf(-8 / 7**0.5)] * 2, 0.02)


@pytest.mark.parametrize(
    ("output", "event", "truth"),
    [
        ("max(a, 40 * (b + c - 4.5))", "y > 4 + 0 * s", norm.cdf(-4.6 / 2**0.5) + norm.cdf(-4)),
        ("a + 1 - 50 * max(b - 3, 0)", "abs(y) > 5", norm.cdf(-3.12) + norm.cdf(-4)),
    ],
)
def test_a_mode_that_hides_within_an_output_is_found_through_an_event(output, event, truth):
    variables = {name: normal() for name in "abcs"}
    outputs = {"y": f"{output} + 0 * c"}
    found = solve(variables, outputs, {"e": event}, "failure_probability", budget={"high": 60})
    cut = found.e["failure_probability"][0]
    assert abs(cut["bounds"][1] - truth) <= max(cut["error"][1], 0.05 * truth)


BARS = {
    "s1": "100 * exp(0.1 * a) / t",
    "s2": "(95 + 14 * b + 3 * a) / t",
    "s3": "90 + 16 * c + b**2",
}


@pytest.mark.parametrize(
    ("outputs", "formula"),
    [
        (BARS, "max(s1, s2, s3)"),
        (
            {
                "s": "where(k < 0.5, {s1}, where(k < 1.5, {s2}, {s3}))".replace(
                    "k", "linspace(0, 2, 3)"
                ).format(**BARS)
            },
            "max(s)",
        ),
    ],
)
def test_the_greatest_of_three_stresses_converges_like_a_smooth_output(outputs, formula):
    variables = {"a": normal(), "b": normal(), "c": normal(), "t": normal(1, 0.03)}
    analyses = {"moments": {"output": "peak"}}
    found = solve(variables, outputs, {"peak": formula}, analyses, budget={"high": 30})
    a, b, c, t = draws(4)
    t = 1 + 0.03 * t
    peak = np.max(
        [eval(text, {"exp": np.exp, "a": a, "b": b, "c": c, "t": t}) for text in BARS.values()],
        axis=0,
    )
    cut = found.peak["moments"][0]
    holds(cut, "mean", [peak.mean()] * 2, 2e-4, "mean_error")
    holds(cut, "variance", [peak.var()] * 2, 3e-3, "variance_error")


HISTORY = "(3 + a) * sin(linspace(0, 7, 60) * (1 + 0.04 * b)) + 0.1 * b * linspace(0, 7, 60)"


def history(a, b):
    times = np.linspace(0, 7, 60)
    return (3 + a[:, None]) * np.sin(times * (1 + 0.04 * b[:, None])) + 0.1 * b[:, None] * times


def test_failure_at_any_time_and_against_a_strength_that_the_model_does_not_read():
    variables = {"a": normal(0, 0.4), "b": normal(), "r": normal(4.8, 0.2)}
    analyses = {"failure_probability": {"output": ["h", "overloaded"], "fails_below": -4.4}}
    derived = {"overloaded": "max(abs(h) / r) > 1"}
    found = solve(variables, {"h": HISTORY}, derived, analyses, budget={"high": 16}, batch=9)
    a, b, r = draws(3)
    curves = history(0.4 * a, b)
    below, over = curves.min(axis=1) < -4.4, np.abs(curves).max(axis=1) > 4.8 + 0.2 * r
    assert found.h["failure_probability"][0]["bounds"][1] == pytest.approx(below.mean(), rel=0.04)
    cut = found.overloaded["failure_probability"][0]
    assert cut["bounds"][1] == pytest.approx(over.mean(), rel=0.05)


def test_a_cheaper_model_with_other_time_steps_helps_a_curve_and_its_peak():
    wavy = "(3 + sin(2 * a) + 0.3 * a * b) * sin(T) + cos(2 * b) * T / 7"
    curves = {
        "high": wavy.replace("T", "linspace(0, 7, 60)") + " + 0.05 * a",
        "low": "0.9 * (" + wavy.replace("T", "linspace(0, 7, 25)") + ")",
    }
    models = {key: {"type": "expression", "outputs": {"h": own}} for key, own in curves.items()}
    variables = {"a": normal(), "b": normal()}
    study = load_study({"variables": variables, "models": models, "derived": {"p": "max(h)"}})
    design, fresh = 1.3 * draws(2, 64).T, np.random.default_rng(0).normal(size=(200, 2))

    def runs(key, count):
        outputs = study.problem.models[key].evaluate(design)
        return Runs(design, outputs, np.zeros(64, bool), np.zeros(64)).select(np.arange(count))

    true, misses = study.problem.high.evaluate(fresh)["h"], []
    # At a twentieth of the cost, both are worth 15 runs.
    for high, low in ((15, 0), (12, 60)):
        data = {"high": runs("high", high), "low": runs("low", low)}
        fit = study.method.fit(study.problem, data, None)
        pairs = ((fit["h"], true), (fit["p"], true.max(axis=1)))
        misses.append([np.std(own.predict(fresh) - seen) for own, seen in pairs])
    assert np.all(np.array(misses[1]) < 0.3 * np.array(misses[0])), misses


def test_a_formula_without_a_value_and_a_rare_jump_are_said():
    derived = {"root": "sqrt(y + 2)", "cost": "y + 1e3 * (y > 3.5)", "fine": "sqrt(y + 9)"}
    found = solve({"a": normal()}, {"y": "a"}, derived, "moments", budget={"high": 12})
    root, cost = formula_warnings(found.problem.space, found.fit, list(derived), 1)
    assert "`root` has no finite value for about 0.023 of the inputs" in root
    assert "`cost` jumps where `y > 3.5` changes" in cost and "0.0002" in cost


def test_a_place_that_governs_only_in_a_corner_of_the_formulas_inputs_is_kept():
    bump = "exp(-((linspace(0, 1, 51) - {}) / 0.03) ** 2)"
    outputs = {"dead": f"(1 + 0.01 * a) * {bump.format(0.2)}", "wind": f"{bump.format(1)} + 0 * a"}
    variables = {name: {"type": "interval", "lower": 0, "upper": 0.36} for name in "qrs"}
    derived, analyses = {"m": "max(dead + (q + r + s) * wind)"}, {"moments": {"output": "m"}}
    found = solve(variables | {"a": normal()}, outputs, derived, analyses, budget={"high": 10})
    holds(found.m["moments"][0], "mean", [1.0, 1.08], 1e-3, "mean_error")


def test_a_root_of_a_curve_fails_beyond_its_domain_and_says_so():
    variables = {"a": normal(), "fy": normal(9, 1)}
    derived = {"e": "min(sqrt(fy - h)) < 0.5"}
    outputs = {"h": "(5 + a) * linspace(0.5, 1, 3)"}
    found = solve(variables, outputs, derived, "failure_probability", budget={"high": 14})
    holds(found.e["failure_probability"][0], "bounds", [norm.cdf(-3.75 / 2**0.5)] * 2, 0.02)
    (warning,) = formula_warnings(found.problem.space, found.fit, [], 1)
    assert "beyond its domain for about 0.002" in warning


def test_unit_load_cases_need_one_run():
    variables = {"k": {"type": "constant", "value": 2}, "q": normal(3, 1)}
    found = solve(variables, {"y": "5 * k"}, {"m": "q * y"}, {"moments": {"output": "m"}})
    assert (found.status, found.runs) == ("converged", 1)
    holds(found.m["moments"][0], "variance", [100, 100], 1e-3, "variance_error")

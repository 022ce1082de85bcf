from itertools import combinations
from math import comb

import numpy as np
import pytest
from spaces import analyse, interval, normal, space_of
from studies import solve

import hybriduq
from hybriduq.analyses.sensitivity.shapley import Shapley
from hybriduq.analyses.sensitivity.sobol import Sobol
from hybriduq.common import StudyError
from hybriduq.report.contents import sections
from hybriduq.report.figures import draw, named_charts
from hybriduq.surrogates.formula import CountedModel, Formula


def exact(slopes, correlation, transform=lambda variance: variance):
    """Shapley's sum over subsets, with Var E(bᵀz | z_u) = c_uᵀ R_uu⁻¹ c_u and c = R b."""
    size, c = len(slopes), correlation @ slopes
    effects = np.zeros(size)
    for count in range(1, size + 1):
        subsets = np.array(list(combinations(range(size), count)))
        blocks = correlation[subsets[:, :, None], subsets[:, None, :]]
        solved = np.linalg.solve(blocks, c[subsets][..., None])[..., 0]
        worth = transform((c[subsets] * solved).sum(axis=1))
        inside = np.bincount(subsets.ravel(), worth.repeat(count))
        effects += inside / comb(size - 1, count - 1)
        effects -= (worth.sum() - inside) / (comb(size - 1, count) or np.inf)
    return effects / effects.sum()


def effects_of(entry):
    return (np.array(list(entry[key].values())) for key in ("shapley", "shapley_error"))


PAIRS = [["a", "b", 0.7], ["b", "c", -0.4]]
MATRIX = np.array([[1, 0.7, 0], [0.7, 1, -0.4], [0, -0.4, 1]])


def test_fifteen_inputs_of_a_linear_gaussian_model():
    names, slopes = [f"x{i}" for i in range(15)], np.linspace(-1, 2, 15) ** 3
    matrix = 0.7 ** np.abs(np.subtract.outer(range(15), range(15)))
    space = space_of(
        {"variables": names, "matrix": matrix.tolist()}, **dict.fromkeys(names, normal())
    )
    found = analyse(Sobol(), space, lambda *x: slopes @ np.array(x))
    effects, errors = effects_of(found.summary["indices"][0])
    assert effects[:, 0] == pytest.approx(exact(slopes, matrix), abs=0.002)
    assert errors.max() < 0.005 and not found.warnings


def test_a_curved_model_of_skewed_inputs():
    # The product is exp(bᵀz), and Var E(exp(bᵀz) | z_u) is in proportion to exp(Var E(..)) - 1.
    law, slopes = {"type": "lognormal", "log_mean": 0, "log_std": 0.2}, np.array([0.2, 0.2, -0.4])
    space = space_of(PAIRS, **dict.fromkeys("abc", law))
    found = analyse(Sobol(), space, lambda a, b, c: a * b / c**2)
    effects, errors = effects_of(found.summary["indices"][0])
    truth = exact(slopes, space.mixing @ space.mixing.T, np.expm1)
    assert np.all(np.abs(effects[:, 0] - truth) <= errors[:, 0]) and errors.max() < 0.025


def test_bounds_over_an_interval_and_a_pbox_reach_the_table_and_the_report(tmp_path):
    variables = {"a": normal(), "b": normal(0, interval(1, 2)), "c": normal(), "e": interval(0, 2)}
    study = {
        "variables": variables,
        "correlation": PAIRS,
        "models": {"high": {"type": "expression", "outputs": {"y": "e * a + b + 2 * c"}}},
        "analyses": ["sobol"],
        "method": "monte_carlo",
    }
    result = hybriduq.run(study, tmp_path, report=False, progress=False)
    effects, _ = effects_of(result.summary["outputs"]["y"]["sobol"]["indices"][0])
    grid = [(e, s, 2) for e in np.linspace(0, 2, 21) for s in np.linspace(1, 2, 11)]
    truth = np.array([exact(np.array(slopes), MATRIX) for slopes in grid])
    assert effects == pytest.approx(np.column_stack([truth.min(0), truth.max(0)]), abs=0.002)
    assert list(result.tables["y_shapley"]["shapley_upper"]) == effects[:, 1].tolist()
    charts = named_charts(sections(result.tree))
    assert len(draw(charts["y_shapley"]).axes[0].patches) == 6


def test_runs_are_spent_on_them_only_if_asked():
    variables, keys = dict.fromkeys("abc", normal()), {"correlation": PAIRS}
    formula = "exp(0.1 * a + 0.1 * b - 0.2 * c) - 1"
    free = solve(variables, formula, {"sobol": {}}, budget={"high": 8}, **keys)
    assert "shapley_tolerance" in " ".join(free.findings["sobol"].warnings)
    held = solve(variables, formula, {"sobol": {"shapley_tolerance": 0.03}}, **keys)
    effects, errors = effects_of(held.sobol["indices"][0])
    truth = exact(np.array([0.1, 0.1, -0.2]), MATRIX, np.expm1)
    assert held.status == "converged"
    assert np.all(np.abs(effects[:, 0] - truth) <= errors[:, 0]) and errors.max() <= 0.03


def test_the_slopes_agree_with_differences():
    def model(x):
        return {"y": x[:, 0] * (1 + x[:, 1]) + x[:, 2]}

    space = space_of(PAIRS, **dict.fromkeys("abc", normal()))
    sample = Shapley(Formula(CountedModel(model), "y"), space, 512, 0)
    points, values, slopes = sample.linearised(space.centre)
    change = 1e-6 * np.cos(points.sum(axis=1))
    gains = [sample._gains((values + k * change).reshape(4, -1)) for k in (-0.5, 0.5)]
    assert slopes @ change == pytest.approx(np.diff([g / g.sum() for g in gains], axis=0)[0], 1e-5)


def test_independent_inputs_have_none_and_a_constant_output_has_null():
    independent = space_of(a=normal(), b=normal())
    assert "shapley" not in analyse(Sobol(), independent, np.add).summary["indices"][0]
    with pytest.raises(StudyError, match="only where inputs have a `correlation`"):
        Sobol(shapley_tolerance=0.01).check(independent, ["y"])
    space = space_of(PAIRS[:1], a=normal(), b=normal())
    (entry,) = analyse(Sobol(), space, lambda a, b: 0 * a + 3).summary["indices"]
    assert entry["shapley"] == {"a": None, "b": None}
    assert "shapley_tolerance" not in Sobol().model_dump()


def test_they_are_not_paid_for_from_a_formulas_limited_budget():
    variables = {name: {"type": "normal", "mean": 0, "std": 1} for name in "abc"}
    keys = {"correlation": PAIRS, "method": "monte_carlo", "budget": {"high": 10**7}}
    found = solve(variables, "a + b + c", {"sobol": {}}, **keys)
    assert "shapley" not in found.sobol["indices"][0]
    assert "only with `shapley_tolerance`" in found.findings["sobol"].warnings[-1]

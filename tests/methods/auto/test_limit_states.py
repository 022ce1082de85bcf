"""The reliability analyses through a surrogate that is enriched for them."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import norm
from spaces import analyse, evidence, interval, linear, normal, space_of, uncertain

from benchmarks.in_memory import run_in_memory
from hybriduq.analyses.moments.analysis import Moments
from hybriduq.analyses.reliability.chance import Chance
from hybriduq.analyses.reliability.conservativeness import Conservativeness
from hybriduq.analyses.reliability.failure_probability import FailureProbability
from hybriduq.common.errors import StudyError
from hybriduq.methods.auto.method import Auto
from hybriduq.methods.base import ModelFacts, Problem
from hybriduq.methods.papers.two_level import TwoLevel

AUTO = Auto()


def solve(analysis, function, variables, method=AUTO, budget=100, stored=None):
    models = {"high": ModelFacts(list(range(len(variables))), ("y",), budget)}
    name = type(analysis).__name__.lower()
    problem = Problem(space_of(**variables), models, {name: analysis}, 4, 1)
    analysis.check(problem.space, ["y"])
    method.check(problem)
    functions = {"high": lambda points: {"y": function(*points.T)}}
    status, data, _, findings = run_in_memory(problem, method, functions, stored)
    return status, data, findings["y"][name].summary


def wavy(a, b):
    return a + np.sin(b) + 0.2 * a * b


def test_the_four_branch_system():
    def margin(a, b):
        bowl = 3 + 0.1 * (a - b) ** 2 - np.abs(a + b) / np.sqrt(2)
        return np.minimum(bowl, 6 / np.sqrt(2) - np.abs(a - b))

    analysis = FailureProbability(fails_below=0, tolerance=0.03)
    status, _, (row,) = solve(analysis, margin, {"a": normal(), "b": normal()})
    assert status == "converged"
    assert row["bounds"][0] == pytest.approx(4.457e-3, rel=0.03)


def test_a_failure_mode_with_no_trace_near_the_centre_is_found():
    def margin(a, b):
        return np.minimum(5 - b, 12.5 - a * b)

    b = np.linspace(-9, 5, 14000)
    true = ndtr(-5) + np.trapezoid(norm.pdf(b) * ndtr(-12.5 / np.abs(b)), b)
    variables = {"a": normal(), "b": normal()}
    analysis, probes_and_slopes = FailureProbability(fails_below=0, tolerance=0.15), 8 + 2
    status, _, (row,) = solve(analysis, margin, variables, budget=100 + probes_and_slopes)
    assert true > 2 * ndtr(-5) and status == "converged"
    assert row["bounds"] == pytest.approx([true] * 2, rel=0.15)


def test_rare_bounds_over_an_interval():
    status, _, (row,) = solve(
        FailureProbability(fails_above=6), wavy, {"a": normal(), "b": interval(0, 1)}
    )
    assert status == "converged"
    assert row["bounds"] == pytest.approx(ndtr([-6, (np.sin(1) - 6) / 1.2]), rel=0.05, abs=1e-9)


def test_a_step_does_not_pass_as_converged_while_wrong():
    analysis, variables = FailureProbability(fails_above=0.5), {"a": normal(), "b": normal()}
    status, _, (row,) = solve(analysis, lambda a, b: 1.0 * (a + b > 2), variables, budget=40)
    assert status == "budget_exhausted"
    assert abs(row["bounds"][0] - ndtr(-np.sqrt(2))) <= row["error"][0]


def test_evidence_alone_is_settled_box_by_box():
    g = evidence([[0, 1], [1, 2]], [0.6, 0.4])
    status, _, (row,) = solve(FailureProbability(fails_above=2.01), wavy, {"a": g, "b": g})
    assert (status, row["bounds"]) == ("converged", pytest.approx([0.16, 1.0]))


def test_new_knowledge_reuses_the_runs():
    analysis = Chance(fails_above=3)
    _, data, _ = solve(analysis, wavy, {"a": uncertain(0, 1), "b": uncertain(0, 0.5)})
    variables = {"a": normal(), "b": uncertain(0, 0.5)}
    status, later, found = solve(analysis, wavy, variables, stored=data)
    exact = analyse(analysis, space_of(**variables), wavy).summary
    assert status == "converged"
    assert found["failure"] == pytest.approx(exact["failure"], rel=0.05)
    new = {row.tobytes() for row in later["high"].inputs} - {
        r.tobytes() for r in data["high"].inputs
    }
    assert len(new) < len(data["high"])


def test_two_level_on_a_solver_goes_through_a_surrogate():
    analysis = Conservativeness(fails_above=3, target=0.02, outer=512, inner=2048)
    variables = {"a": normal(normal(0, 0.3)), "b": normal()}
    status, _, found = solve(analysis, wavy, variables, TwoLevel())
    exact = analyse(analysis, space_of(**variables), wavy).summary
    assert status == "converged"
    assert found["level"] == pytest.approx(exact["level"], abs=0.01)


def test_two_level_needs_its_analysis():
    with pytest.raises(StudyError, match="add it"):
        solve(Moments(), wavy, {"a": normal(), "b": normal()}, TwoLevel())


@pytest.mark.parametrize(
    ("a", "b", "mean", "variance"),
    [
        (uncertain(1, 1), uncertain(2, 2), [3, 3], [9, 9]),
        (normal(linear(0, 1)), linear(0, 6), [3, 4], [4, 4]),
        (normal(normal(1, 2)), evidence([[0, 1], [2, 4]], [0.6, 0.4]), [1.8, 3.2], [5, 5]),
    ],
)
def test_moments_in_each_theory(a, b, mean, variance):
    (row,) = solve(Moments(), np.add, {"a": a, "b": b})[2]
    assert row["mean"] == pytest.approx(mean, rel=0.002)
    assert row["variance"] == pytest.approx(variance, rel=0.005)


def test_moments_refuse_to_join_fuzzy_and_uncertain_inputs():
    with pytest.raises(StudyError, match="chance theory"):
        solve(
            Moments(), np.add, {"a": uncertain(0, 1), "b": {"type": "fuzzy", "points": [0, 1, 2]}}
        )

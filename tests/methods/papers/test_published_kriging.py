import numpy as np
import pytest
from in_memory import Outcome, problem_of
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm
from spaces import interval, normal, space_of

from hybriduq.common.errors import StudyError
from hybriduq.enrichment.improvement import expected_improvement
from hybriduq.methods.papers.akem import Akem
from hybriduq.methods.papers.cokriging_aei import CokrigingAei

RANDOM = space_of(a=normal(), b={"type": "uniform", "lower": 1, "upper": 3})
HYBRID = space_of(a=normal(), e=interval(2, 3))


def test_expected_improvement_is_the_integral_that_defines_it():
    exact = quad(lambda y: (0.4 - y) * norm.pdf(y, 1, 0.7), -9, 0.4)[0]
    assert expected_improvement(np.array(1.0), np.array(0.7), 0.4) == approx(exact)
    assert expected_improvement(np.array([0.0, 1.0]), np.zeros(2), 0.4) == approx([0.4, 0])


@pytest.mark.parametrize("learning", ["akem", "variance"])
def test_akem_converges_to_the_true_moments(learning):
    result = Outcome(RANDOM, lambda a, b: a**2 + b, method=Akem(learning=learning, candidates=1000))
    assert result.status == "done", "the paper's rule stops short of the default tolerance"
    assert "times its tolerance" in result.findings["y"]["moments"].warnings[-1]
    assert result.mean == approx([3, 3], rel=0.02)
    assert result.variance == approx([7 / 3] * 2, rel=0.03)


def test_akems_expected_variance_exceeds_that_of_its_prediction():
    expected, predicted = (
        Outcome(
            RANDOM, lambda a, b: np.sin(2 * a) + b, method=Akem(variance=kind), budget=7
        ).variance
        for kind in ("expected", "of_prediction")
    )
    assert expected[0] > 1.001 * predicted[0]


@pytest.mark.parametrize("rho", [1.0, "estimated"])
def test_cokriging_aei_converges_to_the_true_bounds(rho):
    method = CokrigingAei(rho=rho, candidates=1000)
    result = Outcome(HYBRID, lambda a, e: np.sin(a) + e, lambda a, e: np.sin(a) + 0.9 * e, method)
    assert result.status == "converged"
    assert result.mean == approx([2, 3], rel=0.005)
    assert result.variance == approx([(1 - np.exp(-2)) / 2] * 2, rel=0.02)
    assert (result.fit["y"].posterior.covariance.rhos[0] == 1) == (rho == 1)


@pytest.mark.parametrize(
    ("method", "space", "cause"),
    [
        (Akem(), HYBRID, "`e` is none of these"),
        (Akem(), space_of([("a", "b", 0.5)], a=normal(), b=normal()), "independent"),
        (CokrigingAei(), HYBRID, "needs a low-fidelity model"),
        (CokrigingAei(), space_of(e=interval(0, 1)), "at least one random input"),
    ],
)
def test_a_study_outside_the_paper_is_pointed_to_auto(method, space, cause):
    with pytest.raises(StudyError, match=f"{cause}.*method: auto"):
        method.check(problem_of(space))

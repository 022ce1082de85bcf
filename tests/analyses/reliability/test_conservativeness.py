import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from spaces import analyse, evidence, interval, normal, space_of, uncertain

from hybriduq.analyses.reliability.conservativeness import Conservativeness
from hybriduq.common.errors import StudyError
from hybriduq.study.load import load_study
from hybriduq.variables.auxiliary import with_auxiliaries

DATA = [4.61, 4.25, 5.12, 4.83, 4.49, 4.95, 4.72, 4.38, 5.31, 4.66]


def run(limit, target, function, variables, correlation=None, crash=None, **settings):
    analysis = Conservativeness(fails_above=limit, target=target, **settings)
    return analyse(analysis, space_of(correlation, **variables), function, crash)


@pytest.mark.parametrize(("target", "rho"), [(0.02275, 0), (1e-6, 0), (0.02275, 0.5)])
def test_a_random_mean_has_a_closed_form(target, rho):
    limit = 0.2 - np.sqrt(2 + 2 * rho) * ndtri(target)
    variables = {"a": normal(normal(0, 0.5)), "b": normal()}
    found = run(limit, target, np.add, variables, [["a", "b", rho]]).summary
    assert found["level"] == pytest.approx(ndtr(0.4), rel=0.005)
    slope = -stats.norm.pdf(0.4) / 0.5
    assert found["sensitivity"] == pytest.approx({"a": slope, "b": slope}, rel=0.05)


def test_a_bounded_input_is_differenced():
    variables = {
        "a": {"type": "uniform", "lower": 0, "upper": 1},
        "b": normal(interval(0, 0.5), 0.01),
    }
    finding = run(1.2, 0.1, np.add, variables)
    assert finding.summary["level"] == pytest.approx(0.6, rel=0.005)
    assert finding.summary["sensitivity"]["a"] == pytest.approx(-2, rel=0.05)
    assert "assumes that `b.mean` follows a uniform" in finding.warnings[0]


def test_a_narrow_loguniform_input_is_differenced():
    variables = {
        "a": {"type": "loguniform", "lower": 1, "upper": 2},
        "b": normal(interval(0, 0.5), 0.01),
    }
    found = run(2.2, 0.1, np.add, variables).summary
    assert found["sensitivity"]["a"] == pytest.approx(-2, rel=0.05)


def test_normal_measurements_give_the_confidence_of_a_tolerance_limit():
    spec = {"type": "sparse", "data": DATA, "families": ["normal"]}
    found = run(5.5, 0.02275, lambda x: x, {"x": spec}).summary

    def level(limit):
        factor = (limit - np.mean(DATA)) / np.std(DATA, ddof=1)
        return stats.nct(9, 2 * np.sqrt(10)).cdf(factor * np.sqrt(10))

    assert found["level"] == pytest.approx(level(5.5), rel=0.005)
    assert found["sensitivity"]["x"] == pytest.approx((level(5.49) - level(5.51)) / 0.02, rel=0.05)


def level_by_quadrature(dx=0.0, du=0.0, dz=0.0):
    """Of P(X U Z < 20) <= 0.02275, with the inputs shifted. That is linear in Z's normal share."""
    scores, weights = np.polynomial.hermite_e.hermegauss(40)
    weights, std = weights / weights.sum(), 1.2 / np.sqrt(12)
    shape = brentq(
        lambda k: stats.weibull_min.std(k) / stats.weibull_min.mean(k) - std / 4.7, 2, 99
    )
    weibull = stats.weibull_min(shape, scale=4.7 / stats.weibull_min.mean(shape))
    spreads = stats.truncnorm(-3, np.inf, 0.3, 0.1).ppf((np.arange(4000) + 0.5) / 4000)
    ends = []
    for z in (4.7 + std * scores, weibull.isf(ndtr(-scores).clip(1e-300, 1 - 1e-16))):
        least_u = 20 / np.outer(4.7 + dx + 0.3 * scores, z + dz).ravel()
        ends.append(
            ndtr((least_u - 1.6 - du) / spreads[:, None]) @ np.outer(weights, weights).ravel()
        )
    low, high = np.sort(ends, axis=0)
    return np.clip((0.02275 - low) / (high - low), 0, 1).mean()


@pytest.mark.parametrize("inner", [None, 3000])
def test_the_papers_probability_box_against_quadrature(inner):
    variables = {"X": normal(4.7, 0.3), "U": normal(1.6, normal(0.3, 0.1)), "Z": interval(4.1, 5.3)}
    found = run(0, 0.02275, lambda x, u, z: 1 - x * u * z / 20, variables, inner=inner).summary
    assert found["level"] == pytest.approx(level_by_quadrature(), abs=found["level_error"])
    assert found["level_error"] < 0.015
    slopes = [(level_by_quadrature(*h) - level_by_quadrature(*-h)) / 0.02 for h in 0.01 * np.eye(3)]
    assert found["sensitivity"] == pytest.approx(dict(zip("XUZ", slopes)), rel=0.05)


def test_auxiliary_laws_keep_each_intervals_mean_and_variance():
    space = with_auxiliaries(space_of(g=evidence([[-2, 1], [4, 5]], [0.6, 0.4])))
    z = np.linspace(-7, 7, 20001)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    values = space.variables[0].value(z, np.array([0.2, 0.7]))
    assert weights @ values == pytest.approx(0.6 * -0.5 + 0.4 * 4.5, rel=2e-3)
    assert weights @ values**2 == pytest.approx(0.6 * 1 + 0.4 * 61 / 3, rel=2e-3)


def test_the_result_says_how_families_were_combined():
    levels = {}
    for combine, words in [("mix", "are mixed"), ("draw", "are drawn")]:
        spec = {"type": "sparse", "data": DATA, "combine": combine}
        found = run(5.5, 0.02275, lambda x: x, {"x": spec}, outer=128).summary
        assert words in found["assumptions"][0]
        levels[combine] = found["level"]
    # In a mixture the heaviest tail among the families is always present.
    assert levels["mix"] < levels["draw"] - 0.1


def test_known_distributions_give_a_certain_answer():
    for limit, level in [(1.9, 0), (2.1, 1)]:
        assert run(limit, 0.02275, lambda x: x, {"x": normal()}).summary["level"] == level


def test_crashes_are_counted_both_ways():
    def crash(points):
        return 1.0 * (points[:, 0] < -1)

    found = run(2, 0.02275, lambda x: x, {"x": normal(normal(0, 0.3))}, crash=crash, outer=256)
    assert found.summary["level_with_crashes"] == pytest.approx([0, 0.5], abs=0.01)


def test_uncertain_inputs_are_sent_to_chance():
    with pytest.raises(StudyError, match="use `chance`"):
        run(1, 0.1, np.add, {"x": normal(), "t": uncertain(0, 1)})


def test_the_default_tolerance_makes_another_study_when_it_is_given():
    def study(**given):
        return load_study(
            {
                "variables": {"x": normal(normal())},
                "models": {"high": {"type": "expression", "outputs": {"y": "x"}}},
                "analyses": {"conservativeness": {"fails_above": 3, "target": 0.01, **given}},
            }
        )

    assert study().hash == study(outer=3000).hash != study(tolerance=0.01).hash

import numpy as np
import pytest
from pytest import approx
from spaces import kriging_of, space_of

from hybriduq.doe.latin_hypercube import latin_hypercube

SPACE = space_of(**dict.fromkeys("abc", {"type": "uniform", "lower": 1, "upper": 3}))
POINTS = 1 + 2 * latin_hypercube(60, 3, np.random.default_rng(0))
PROBES = np.random.default_rng(1).uniform(1, 3, (300, 3))


@pytest.mark.parametrize(
    ("formula", "trait", "error"),
    [
        (lambda a, b, c: a**2.5 / (b * np.sqrt(c)), "logarithmic output", 1e-6),
        (lambda a, b, c: -(a**2.5) / (b * np.sqrt(c)), "logarithmic output", 1e-6),
        (lambda a, b, c: (a - 2) ** 3 * b - c**2 + 4, "polynomial trend", 1e-8),
        (
            lambda a, b, c: np.sin(5 * a) + np.cos(6 * b) + np.sin(4 * c),
            "near-additive|main effects",
            1e-2,
        ),
        (lambda a, b, c: np.sin(9 * a) + a * np.sqrt(b + c), "main effects", 1e-2),
        (lambda a, b, c: np.abs(a - 2.1) - 0.3, "Matern|exponential|main effects", 1e-2),
    ],
)
def test_the_form_follows_the_function(formula, trait, error):
    fitted = kriging_of(SPACE, POINTS, formula(*POINTS.T))
    assert any(word in fitted.describe() for word in trait.split("|"))
    truth = formula(*PROBES.T)
    assert np.std(fitted.predict(PROBES) - truth) < error * truth.std()


def test_the_size_of_the_noise_is_estimated():
    noise = 0.05 * np.random.default_rng(2).standard_normal(60)
    fitted = kriging_of(SPACE, POINTS, np.sin(2 * POINTS[:, 0]) + noise)
    posterior = fitted.posterior
    variance = posterior.covariance.nuggets[0] * posterior.solution.variance
    assert np.sqrt(variance) * fitted.scale.spread == approx(0.05, rel=0.3)


@pytest.mark.parametrize("nested", [True, False])
def test_cokriging_finds_the_scale_factor(nested):
    def low(a, b, c):
        return np.sin(3 * a) + np.cos(2 * b) * c / 3

    few = POINTS[:14] if nested else PROBES[:14]
    high = -2 * low(*few.T) + 0.3 * few[:, 2]
    fitted = kriging_of(SPACE, few, high, (POINTS, low(*POINTS.T)))
    own, other = fitted.sample.scales
    assert fitted.posterior.covariance.rhos[0] * own.spread / other.spread == approx(-2, rel=0.01)


def test_an_output_that_may_change_sign_is_never_logged():
    values = POINTS.prod(axis=1) ** 1.5
    assert kriging_of(SPACE, POINTS, values, keeps_sign=False).scale.sign == 0


def test_a_gross_miss_rules_out_the_smoothest_kernel():
    values = np.sin(POINTS).sum(axis=1)
    smooth = kriging_of(SPACE, POINTS[:59], values[:59])
    assert "Gaussian" in kriging_of(SPACE, POINTS, values, previous=smooth).describe()
    values[-1] += 1
    refuted = kriging_of(SPACE, POINTS, values, previous=smooth)
    assert "Gaussian" not in refuted.describe() and refuted.history.std_inflation > 3


def test_a_polynomial_through_an_inputs_few_levels_is_not_taken_for_exact():
    levels = np.array([1, 1.2, 1.4, 2.6, 2.8, 3])[np.r_[0:6, [0] * 5, [5] * 5]]
    points = np.column_stack([levels, POINTS[:16, 1:]])
    fitted = kriging_of(SPACE, points, np.sin(4 * levels))
    gap = np.array([[2.0, 2.0, 2.0]])
    assert fitted.predict_std(gap) > 0.01

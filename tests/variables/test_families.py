import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from spaces import interval, normal, space_of

from hybriduq.variables.catalogue import VARIABLES

FAMILIES = [name for name, target in VARIABLES.items() if ".families:" in target]

Z = np.linspace(-8, 8, 33)
NONE = np.zeros(0)

NATIVE = [
    ({"type": "normal", "mean": -2, "cov": 0.1}, stats.norm(-2, 0.2)),
    (
        {"type": "truncated_normal", "mean": 5, "std": 2, "sigmas": 3},
        stats.truncnorm(-3, 3, 5, 2),
    ),
    (normal() | {"truncate": {"lower": 6}}, stats.truncnorm(6, np.inf)),
    ({"type": "lognormal", "log_mean": 1, "log_std": 0.5}, stats.lognorm(0.5, scale=np.e)),
    ({"type": "uniform", "lower": 1, "upper": 4}, stats.uniform(1, 3)),
    ({"type": "weibull", "shape": 2.5, "scale": 3}, stats.weibull_min(2.5, scale=3)),
    ({"type": "gumbel_max", "location": 1, "scale": 2}, stats.gumbel_r(1, 2)),
    ({"type": "gumbel_min", "location": 1, "scale": 2}, stats.gumbel_l(1, 2)),
    ({"type": "gamma", "shape": 3, "rate": 2}, stats.gamma(3, scale=0.5)),
    ({"type": "beta", "alpha": 2, "beta": 5, "lower": 1, "upper": 3}, stats.beta(2, 5, 1, 2)),
    ({"type": "triangular", "lower": 1, "mode": 2, "upper": 5}, stats.triang(0.25, 1, 4)),
    ({"type": "triangular", "lower": 1, "mode": 1, "upper": 5}, stats.triang(0, 1, 4)),
    ({"type": "exponential", "rate": 4}, stats.expon(scale=0.25)),
]


def law_of(spec):
    return space_of(x=spec).variables[0].law(NONE)


@pytest.mark.parametrize(("spec", "reference"), NATIVE)
def test_laws_agree_with_scipy_to_eight_standard_deviations(spec, reference):
    law = law_of(spec)
    tail = stats.norm.sf(np.abs(Z))
    reach = np.abs(Z) <= (5 if reference.dist.name == "truncnorm" else 8)  # SciPy's own limit.
    expected = np.where(Z < 0, reference.ppf(tail), reference.isf(tail))
    np.testing.assert_allclose(law.at(Z)[reach], expected[reach], rtol=1e-7, atol=1e-12)
    x = np.linspace(*reference.ppf([0.001, 0.999]), 9)
    x = np.concatenate([x, x - 3.1 * reference.std(), x + 3.1 * reference.std()])
    np.testing.assert_allclose(law.tails(x), [reference.cdf(x), reference.sf(x)], atol=1e-12)
    np.testing.assert_allclose(law.density(x), reference.pdf(x), atol=1e-10)


@pytest.mark.parametrize(
    "family",
    sorted(set(FAMILIES) - {"truncated_normal"}),
)
@given(mean=st.floats(0.2, 0.6), cov=st.floats(1e-5, 0.5))
def test_mean_and_cov_are_met(family, mean, cov):
    z = np.linspace(-9, 9, 2001)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    values = law_of({"type": family, "mean": mean, "cov": cov}).at(z)
    assert weights @ values == pytest.approx(mean, rel=1e-6)
    assert np.sqrt(weights @ (values - mean) ** 2) == pytest.approx(cov * mean, rel=2e-4)


@pytest.mark.parametrize("gap", [0.5, 30])
def test_a_mixture_inverts_its_distribution(gap):
    parts = [normal(1 + gap, 0.3), {"type": "weibull", "shape": 8, "scale": 1.7}]
    law = law_of({"type": "mixture", "components": parts, "weights": [0.3, 0.7]})
    first, second = stats.norm(1 + gap, 0.3), stats.weibull_min(8, scale=1.7)
    x = law.at(Z)
    np.testing.assert_allclose(0.3 * first.cdf(x) + 0.7 * second.cdf(x), stats.norm.cdf(Z), 1e-8)
    np.testing.assert_allclose(0.3 * first.sf(x) + 0.7 * second.sf(x), stats.norm.sf(Z), 1e-8)
    np.testing.assert_allclose(law.roughly_at(Z[6:-6]), x[6:-6], atol=1e-3)


def test_parameters_broadcast_against_draws():
    parts = [normal(interval(0, 1), 1), {"type": "gamma", "mean": 3, "std": interval(1, 2)}]
    space = space_of(x={"type": "mixture", "components": parts, "weights": [0.5, 0.5]})
    assert [p.name for p in space.parameters] == ["x.1.mean", "x.2.std"]
    thetas = np.array([[0.0, 1.0], [1.0, 2.0]])
    together = space.variables[0].value(Z, thetas[:, None, :])
    np.testing.assert_allclose(together, [space.variables[0].value(Z, t) for t in thetas])


def test_a_random_std_is_cut_off_at_zero():
    (parameter,) = space_of(x=normal(1.6, normal(0.3, 0.1))).parameters
    assert parameter.law.at(Z).min() > 0
    assert parameter.law.at(np.zeros(1)) == pytest.approx(0.3, abs=1e-3)

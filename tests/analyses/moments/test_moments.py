from itertools import product

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from pytest import approx
from spaces import analyse, interval, kriging_of, normal, space_of

from hybriduq.analyses.base import Context
from hybriduq.analyses.moments.analysis import Moments
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.doe.latin_hypercube import latin_hypercube
from hybriduq.surrogates.kriging.closed_form import ClosedForm, has_closed_form
from hybriduq.surrogates.kriging.coordinates import normal_axes, physical_axes
from hybriduq.surrogates.kriging.fit.training import PLAIN, plain_guess, train_jointly, train_plain
from hybriduq.surrogates.kriging.model import Kriging
from hybriduq.surrogates.kriging.sample import Sample
from hybriduq.variables.placement import place

SPACE = space_of(a=normal(1, 0.5), b={"type": "uniform", "lower": 0, "upper": 2}, e=interval(1, 2))
THETA = np.array([1.3])


def smooth(points):
    a, b, e = points.T
    return np.sin(a) * e + np.exp(-b) * a


def kriging(runs, joint=False, axes=physical_axes):
    points = place(SPACE, latin_hypercube(runs, 3, np.random.default_rng(0)))
    high = np.arange(runs) < (runs // 2 if joint else runs)
    values = smooth(points) + ~high * 0.2 * np.cos(points[:, 1])
    sample, every = Sample.of(points, values, 1 - high, axes(SPACE, [0, 1, 2])), np.arange(3)
    if not joint:
        return Kriging(train_plain(sample, every).posterior())
    low = train_plain(sample.alone(1), every)
    return Kriging(train_jointly(sample, low, plain_guess(every), PLAIN).posterior())


def gauss_rule(size=30):
    (a, by_a), (b, by_b) = hermegauss(size), leggauss(size)
    points = np.array([(1 + 0.5 * x, 1 + y, THETA[0]) for x, y in product(a, b)])
    weights = np.outer(by_a, by_b).ravel()
    return points, weights / weights.sum()


@pytest.mark.parametrize(("runs", "joint"), [(12, False), (200, False), (24, True), (200, True)])
def test_closed_form_moments_match_quadrature_of_the_same_surrogate(runs, joint):
    model, (points, weights) = kriging(runs, joint), gauss_rule()
    values = model.predict(points)
    mean = weights @ values
    found = ClosedForm(model, SPACE).moments(THETA[None])[0]
    assert found == approx([mean, weights @ (values - mean) ** 2], rel=1e-7)


@pytest.mark.parametrize(("runs", "joint"), [(12, False), (24, True), (40, False)])
def test_closed_form_uncertainties_match_quadrature_of_the_same_surrogate(runs, joint):
    model, (points, weights) = kriging(runs, joint), gauss_rule()
    integrals, posterior = ClosedForm(model, SPACE), model.posterior
    at = model.coordinates(points)
    projection = posterior.project(at)
    left = posterior.covariance.matrix(at, 0, at, 0) - projection.reduction(projection)
    unit = (model.latent_std * model.scale.spread) ** 2
    assert integrals.variance_of_mean(THETA[None]) == approx(
        unit * weights @ left @ weights, rel=1e-4
    )
    assert integrals.mean_of_variance(THETA) == approx(unit * weights @ np.diag(left), rel=1e-4)
    exact = left @ weights
    found = integrals.covariance_with_mean(THETA, points)
    assert found == approx(exact, abs=1e-4 * np.abs(exact).max())


def test_the_closed_form_holds_in_standard_normal_space():
    model, (points, weights) = kriging(30, axes=normal_axes), gauss_rule(200)
    values = model.predict(points)
    found = ClosedForm(model, SPACE).moments(THETA[None])[0]
    assert found == approx(
        [weights @ values, float(np.cov(values, aweights=weights, ddof=0))], rel=1e-4
    )


def test_separated_modes_are_integrated_accurately():
    parts = {"components": [normal(0, 0.1), normal(5, 0.1)], "weights": [0.37, 0.63]}
    space = space_of(a={"type": "mixture", **parts})
    points = np.linspace(-1, 6, 12)[:, None]
    model = kriging_of(space, points, 2 * points[:, 0] - 1)
    assert not has_closed_form(model, space)
    (cut,) = Moments().of_number(model, Context(space, 1, final=True)).summary
    assert cut["mean"] == approx([5.3] * 2, rel=2e-4)
    assert cut["variance"] == approx([4 * (0.01 + 25 * 0.37 * 0.63)] * 2, rel=2e-4)


def test_cubature_reaches_a_heavy_tail_and_owns_up_to_its_error():
    space = space_of(**dict.fromkeys("abc", normal()))
    (cut,) = analyse(Moments(), space, lambda a, b, c: np.exp(0.8 * a + 0.4 * b + 0.2 * c)).summary
    variance = np.exp(0.84) * np.expm1(0.84)
    assert cut["mean"][0] == approx(np.exp(0.42), rel=2e-5)
    assert cut["variance"][0] == approx(variance, rel=2e-3)
    assert 0 < cut["variance_error"][0] < 0.01 * variance


def test_the_cuts_are_nested():
    space = space_of(a=normal(), f={"type": "fuzzy", "points": [0, 1, 5]})
    cuts = analyse(Moments(), space, lambda a, f: np.sin(3 * f) * (1 + np.exp(a / 3))).summary
    for name in ("mean", "variance"):
        steps = np.diff([cut[name] for cut in cuts], axis=0)
        assert (steps[:, 0] >= 0).all() and (steps[:, 1] <= 0).all()


def test_an_absolute_tolerance_is_always_enough():
    values = np.array([[[0.0, 0.0], [1.0, 1.0]]])
    allowed = Tolerance(mean=0, mean_absolute=0.05).allowed(values)
    assert allowed[0].tolist() == [[0.05, 0.05], [0.01, 0.01]]

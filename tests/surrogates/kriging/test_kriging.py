from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import gamma, kv
from scipy.stats import multivariate_normal

from hybriduq.store.hdf5 import read_tree, write_tree
from hybriduq.surrogates.catalogue import restore
from hybriduq.surrogates.kriging.coordinates import data_axes
from hybriduq.surrogates.kriging.covariance import Covariance
from hybriduq.surrogates.kriging.fit.hyperparameters import pack, prior_cost, unpack
from hybriduq.surrogates.kriging.fit.likelihood import Likelihood
from hybriduq.surrogates.kriging.fit.training import fit_plain
from hybriduq.surrogates.kriging.kernels import SHAPES, Kernel
from hybriduq.surrogates.kriging.model import Kriging
from hybriduq.surrogates.kriging.posterior import Posterior
from hybriduq.surrogates.kriging.sample import Sample
from hybriduq.surrogates.kriging.trend import Trend

PROBES = np.random.default_rng(7).uniform(-1, 1, (9, 3))


def model(seed=0, joint=True, shape="Gaussian", logarithmic=False):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (20, 3))
    high = np.arange(20) < (9 if joint else 20)
    values = 300 + np.sin(points).sum(axis=1) + 0.3 * high * points[:, 0]
    sample = Sample.of(points, values, high, data_axes(points), logarithmic)
    kernels = tuple(
        Kernel(shape, np.arange(n), *rng.uniform([[1], [0.2], [-0.4]], [[3], [0.9], [0.4]], (3, n)))
        for n in ((2, 1, 3) if joint else (3, 1))
    )
    variances = np.array([1, 0.4, 0.2])[: len(kernels)]
    covariance = Covariance(kernels, variances, np.full(1 + joint, 1e-3), 0.8 if joint else 1.0)
    return Kriging(Posterior(sample, covariance, Trend.full(sample.bounded, 1)))


@pytest.mark.parametrize(
    ("shape", "nu"), [("Matern 5/2", 2.5), ("Matern 3/2", 1.5), ("exponential", 0.5)]
)
def test_the_rough_kernels_match_the_general_matern_formula(shape, nu):
    distance = np.linspace(0.1, 4, 9)
    s = np.sqrt(2 * nu) * distance
    assert SHAPES[shape](distance)[0] == approx(2 ** (1 - nu) / gamma(nu) * s**nu * kv(nu, s))


@given(st.integers(0, 999), st.booleans(), st.sampled_from(list(SHAPES)))
def test_the_gradients_match_finite_differences(seed, joint, shape):
    posterior = model(seed, joint, shape).posterior
    sample, like = posterior.sample, posterior.covariance
    basis = posterior.basis(sample.coordinates, sample.high)
    likelihood = Likelihood(sample.coordinates, sample.high, basis, sample.latent)
    vector = pack(like)
    for cost in (lambda v: likelihood(unpack(v, like)), lambda v: prior_cost(v, like)):
        steps = 1e-5 * np.eye(len(vector))
        numeric = [(cost(vector + step)[0] - cost(vector - step)[0]) / 2e-5 for step in steps]
        assert cost(vector)[1] == approx(numeric, rel=1e-4, abs=1e-5)


def diffuse_covariance(posterior, a, a_high, b, b_high):
    """A trend of unknown coefficients is the limit of one with very uncertain ones."""
    trend = posterior.basis(a, a_high) @ posterior.basis(b, b_high).T
    return posterior.covariance.matrix(a, a_high, b, b_high) + 1e6 * trend


@pytest.mark.parametrize("joint", [False, True])
def test_the_posterior_and_likelihood_match_plain_gaussian_conditioning(joint):
    posterior = model(joint=joint).posterior
    sample, solution = posterior.sample, posterior.solution
    runs, probes = (sample.coordinates, sample.high), (PROBES, np.arange(9) < (6 if joint else 9))
    whole = diffuse_covariance(posterior, *runs, *runs) + 1e-3 * np.eye(20)
    cross = diffuse_covariance(posterior, *probes, *runs)
    gain = np.linalg.solve(whole, cross.T).T
    mean, variance = posterior.mean_and_variance(*probes)
    assert mean == approx(gain @ sample.latent, abs=1e-5)
    left = diffuse_covariance(posterior, *probes, *probes) - gain @ cross.T
    assert variance == approx(np.diag(left), rel=1e-3)
    density = multivariate_normal(cov=solution.variance * whole, allow_singular=True)
    flat = len(solution.coefficients) / 2 * np.log(2 * np.pi * 1e6 * solution.variance)
    spectrum = np.linalg.slogdet(2 * np.pi * density.cov)[1]
    misfit = sample.latent @ np.linalg.solve(density.cov, sample.latent)
    assert solution.cost == approx((spectrum + misfit) / 2 - flat, abs=1e-3)


def test_leave_one_out_equals_refitting_without_each_run():
    whole = model()
    posterior, sample = whole.posterior, whole.sample
    for row in range(9):
        rest = Posterior(sample.select(np.arange(20) != row), posterior.covariance, posterior.trend)
        assert Kriging(rest).predict(sample.points[[row]]) == approx(
            whole.validation().predicted[row]
        )


@pytest.mark.parametrize("logarithmic", [False, True])
def test_draws_scatter_as_the_standard_deviations_say(logarithmic):
    fitted = model(logarithmic=logarithmic)
    draws = fitted.draws(PROBES, 8000, np.random.default_rng(0))
    assert draws.std(axis=0) == approx(fitted.predict_std(PROBES), rel=0.05)
    weights = np.array([np.ones(9), np.linspace(-1, 1, 9)])
    claimed = fitted.std_of_sums(PROBES, weights, fitted.predict(PROBES))
    assert (draws @ weights.T).std(axis=0) == approx(claimed, rel=0.05)


@pytest.mark.parametrize("rows", [1, 9])
def test_a_restriction_equals_the_prediction(rows):
    fitted = model(logarithmic=True)
    batch = np.random.default_rng(1).uniform(-1, 1, (2, rows, 1))
    for values, found in zip(batch, fitted.restrict(PROBES, [1])(batch)):
        points = PROBES.copy()
        points[:, [1]] = values
        assert found == approx(fitted.predict(points))
        assert fitted.slope(points) == approx(fitted.scale.spread * found)


def test_a_stored_model_predicts_the_same(tmp_path):
    fitted = model(logarithmic=True)
    fitted.record = replace(fitted.record, caution=1.5)
    write_tree(tmp_path / "fit.h5", fitted.to_tree())
    again = restore(read_tree(tmp_path / "fit.h5"))
    assert np.array_equal(again.predict_with_std(PROBES), fitted.predict_with_std(PROBES))


def test_plain_kriging_with_a_quadratic_trend_recovers_a_quadratic():
    def quadratic(x):
        return 1 + x[:, 0] * x[:, 1] - x[:, 2] ** 2

    points = np.random.default_rng(0).uniform(-1, 1, (16, 3))
    assert fit_plain(points, quadratic(points), 2).predict(3 * PROBES) == approx(
        quadratic(3 * PROBES)
    )


def test_a_restriction_too_large_to_keep_is_worked_through_in_blocks(monkeypatch):
    fitted, batch = model(), np.random.default_rng(1).uniform(-1, 1, (2, 9, 2))
    batch[:, :, 0] = batch[:, :1, 0]
    expected = [fitted.predict(np.column_stack([PROBES[:, 0], values])) for values in batch]
    monkeypatch.setattr("hybriduq.surrogates.kriging.restriction.LARGEST", 140)
    assert fitted.restrict(PROBES, [1, 2])(batch) == approx(np.array(expected))

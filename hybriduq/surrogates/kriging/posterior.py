"""A Gaussian process conditioned on a sample, in latent units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.covariance import Covariance
from hybriduq.surrogates.kriging.kernels import SliceCache
from hybriduq.surrogates.kriging.least_squares import solve, solve_lower
from hybriduq.surrogates.kriging.sample import Sample
from hybriduq.surrogates.kriging.trend import Trend


def trend_basis(trend: Trend, points: Array, high: Array, joint: bool) -> Array:
    """With two fidelities, the low one has a constant of its own in the last column."""
    basis = trend.matrix(points)
    return np.column_stack([basis * high[:, None], ~high]) if joint and not trend.common else basis


@dataclass(frozen=True)
class Projection:
    """What the runs say of some linear functionals of the process, one per column."""

    explained: Array
    """L⁻¹k: the part of their prior variance that the runs remove."""
    from_trend: Array
    """The part that comes back because the trend is estimated."""

    def reduction(self, other: "Projection") -> Array:
        return self.explained.T @ other.explained - self.from_trend.T @ other.from_trend

    def own_reduction(self) -> Array:
        return (self.explained**2).sum(axis=0) - (self.from_trend**2).sum(axis=0)


class Posterior:
    """Universal kriging. Covariances are in units of `solution.variance`."""

    def __init__(self, sample: Sample, covariance: Covariance, trend: Trend) -> None:
        self.sample, self.covariance, self.trend = sample, covariance, trend
        self.joint = covariance.joint
        points, high = sample.coordinates, sample.high
        correlation = covariance.matrix(points, high, points, high)
        correlation[np.diag_indices(len(high))] += covariance.noise(high)
        self.solution = solve(correlation, self.basis(points, high), sample.latent)
        self._caches = [SliceCache(kernel) for kernel in covariance.kernels]

    def basis(self, points: Array, high: Array) -> Array:
        return trend_basis(self.trend, points, high, self.joint)

    def _cross(self, points: Array, high: Array) -> Array:
        return self.covariance.matrix(points, high, self.sample.coordinates, self.sample.high)

    def mean(self, points: Array, high: Array) -> Array:
        trend = self.basis(points, high) @ self.solution.coefficients
        return trend + self._cross(points, high) @ self.solution.weights

    def mean_of_slice(self, points: Array) -> Array:
        """The high-fidelity `mean`, quickly for points much like those of an earlier call."""
        high, sample = np.ones(len(points), dtype=bool), self.sample
        mean = self.basis(points, high) @ self.solution.coefficients
        loadings = zip(self.covariance.loadings(high[:1]), self.covariance.loadings(sample.high))
        for cache, (left, right) in zip(self._caches, loadings):
            matrix, row = cache.parts(points, sample.coordinates)
            mean += matrix @ (row * left * right * self.solution.weights)
        return mean

    def project_covariances(self, cross: Array, basis: Array) -> Projection:
        """For functionals with these prior covariances with the runs, and these trend values."""
        solution = self.solution
        explained = solve_lower(solution.factor, cross.T)
        from_trend = solve_lower(solution.basis_factor, basis.T) - solution.basis.T @ explained
        return Projection(explained, from_trend)

    def project(self, points: Array, high: Array) -> Projection:
        return self.project_covariances(self._cross(points, high), self.basis(points, high))

    def mean_and_variance(self, points: Array, high: Array) -> Array:
        cross, basis = self._cross(points, high), self.basis(points, high)
        mean = basis @ self.solution.coefficients + cross @ self.solution.weights
        reduction = self.project_covariances(cross, basis).own_reduction()
        return np.array([mean, np.maximum(self.covariance.variance(high) - reduction, 0.0)])

    def prior_of_sums(self, points: Array, weights: Array, others: Array, high: Array) -> Array:
        """The prior covariance with `others` of (s, m) weighted sums over high-fidelity points."""
        own = self.covariance.loadings(np.ones(1, dtype=bool))
        result = np.zeros((len(weights), len(others)))
        for cache, left, right in zip(self._caches, own, self.covariance.loadings(high)):
            matrix, row = cache.parts(points, others)
            result += (weights @ matrix) * (row * left * right)
        return result

    def project_sums(self, points: Array, weights: Array) -> Projection:
        cross = self.prior_of_sums(points, weights, self.sample.coordinates, self.sample.high)
        return self.project_covariances(
            cross, weights @ self.basis(points, np.ones(len(points), dtype=bool))
        )

    def variance_of_sums(self, points: Array, weights: Array) -> Array:
        high = np.ones(len(points), dtype=bool)
        prior = (self.prior_of_sums(points, weights, points, high) * weights).sum(axis=1)
        left = prior - self.project_sums(points, weights).own_reduction()
        rounding = 4 * np.finfo(float).eps * np.abs(prior)
        return np.maximum(left, rounding)

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """Each run's miss when predicted from the others, and its variance (Dubrule, 1983)."""
        precision = np.maximum(np.diag(self.solution.precision()), 1e-12)
        return self.solution.weights / precision, 1 / precision

"""A kriging model's errors, as enrichment asks for them (`surrogates.base.Errors`)."""

from typing import Any

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.posterior import Posterior

# Added to a run's noise, as a share of its prior variance, so that no gain divides by rounding.
LEAST_NOISE = 1e-14


class PointErrors:
    """At points in the model's own coordinates, in units of the process's standard deviation."""

    def __init__(self, posterior: Posterior, at: Array, high: Array) -> None:
        self.at, self.high, self._prior = at, high, posterior.covariance
        self.projection = posterior.project(at, high)
        self.variance = np.maximum(self._prior.variance(high) - self.projection.own_reduction(), 0)
        self.noise = self._prior.noise(high) + LEAST_NOISE * self._prior.variance(high)

    def covariance(self, others: "PointErrors") -> Array:
        prior = self._prior.matrix(self.at, self.high, others.at, others.high)
        return prior - self.projection.reduction(others.projection)

    def row(self, index: int) -> Array:
        one, projection = slice(index, index + 1), self.projection
        row = self._prior.matrix(self.at[one], self.high[one], self.at, self.high)[0]
        row -= projection.explained[:, index] @ projection.explained
        return row + projection.from_trend[:, index] @ projection.from_trend


class WeightedErrors:
    """Of weighted sums of the high-fidelity `PointErrors`."""

    def __init__(self, posterior: Posterior, at: Array, weights: Array) -> None:
        self._posterior, self._at, self.weights = posterior, at, weights
        self._projection = posterior.project_sums(at, weights)
        self.variance = posterior.variance_of_sums(at, weights)

    def covariance(self, others: Any) -> Array:
        prior = self._posterior.prior_of_sums(self._at, self.weights, others.at, others.high)
        return prior - self._projection.reduction(others.projection)

"""A kriging model's errors, as enrichment asks for them (`surrogates.base.Errors`)."""

from functools import partial
from typing import Any

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.kriging.posterior import Posterior

# Added to a run's noise, as a share of its prior variance, so that no gain divides by rounding.
LEAST_NOISE = 1e-14


class PointErrors:
    """At points in the model's own coordinates, in units of the process's standard deviation."""

    def __init__(self, posterior: Posterior, at: Array, levels: Array) -> None:
        self.at, self.levels, self._prior = at, levels, posterior.covariance
        self.projection = posterior.project(at, levels)
        prior = self._prior.variance(levels)
        self.variance = np.maximum(prior - self.projection.own_reduction(), 0)
        self.noise = self._prior.nuggets[levels] + LEAST_NOISE * prior

    def covariance(self, others: "PointErrors") -> Array:
        """The posterior covariance with `others` (Chen et al., Eq. 7)."""
        prior = self._prior.matrix(self.at, self.levels, others.at, others.levels)
        return prior - self.projection.reduction(others.projection)

    def row(self, index: int) -> Array:
        """One row of the covariance with themselves."""
        projection = self.projection
        row = self._prior.matrix(self.at[[index]], self.levels[index], self.at, self.levels)[0]
        row -= projection.explained[:, index] @ projection.explained
        return row + projection.from_trend[:, index] @ projection.from_trend


class WeightedErrors:
    """Of weighted sums of the high-fidelity `PointErrors`.

    The variance is wᵀCw for each row w of `weights`, with C the posterior covariance.
    """

    def __init__(self, posterior: Posterior, at: Array, weights: Array) -> None:
        self.weights, self._prior = weights, partial(posterior.prior_of_sums, at, weights)
        cross = self._prior(posterior.sample.coordinates, posterior.sample.levels)
        self._projection = posterior.project_covariances(cross, weights @ posterior.basis(at))
        prior = (self._prior(at, 0) * weights).sum(axis=1)
        rounding = 4 * np.finfo(float).eps * np.abs(prior)
        self.variance = np.maximum(prior - self._projection.own_reduction(), rounding)

    def covariance(self, others: Any) -> Array:
        """W C, with W = weights and C the posterior covariance with the `PointErrors` `others`."""
        prior = self._prior(others.at, others.levels)
        return prior - self._projection.reduction(others.projection)

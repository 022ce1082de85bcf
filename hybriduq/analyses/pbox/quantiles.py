"""Quantiles of equally likely outputs, and how wrong a fit may have them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hybriduq.analyses.moments.bands import COVERAGE_FACTOR
from hybriduq.common.arrays import Array
from hybriduq.doe.sobol import sobol_normal
from hybriduq.integration.response import SurrogateResponse
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.space import Space

# A smoothed quantile averages the order statistics within about this many normal scores.
SMOOTHING = 0.15
BAND_DRAWS = 2**9


def quantiles(values: Array, levels: Array) -> Array:
    """(b, levels) from (b, m) outputs; the i-th smallest stands at level (i - 1/2) / m."""
    ordered, size = np.sort(values, axis=1), values.shape[1]
    position = np.clip(levels * size - 0.5, 0, size - 1)
    below = position.astype(int)
    above = np.minimum(below + 1, size - 1)
    return ordered[:, below] + (position - below) * (ordered[:, above] - ordered[:, below])


def rank_weights(size: int, levels: Array) -> Array:
    """(levels, size): the weights of the order statistics in quantiles that suit a descent."""
    scores = ndtri((np.arange(size) + 0.5) / size)
    distance = ((scores - ndtri(levels)[:, None]) / SMOOTHING) ** 2
    weights = np.exp(-0.5 * (distance - distance.min(axis=1, keepdims=True)))
    return weights / weights.sum(axis=1, keepdims=True)


def smooth_quantiles(values: Array, weights: Array) -> Array:
    return np.sort(values, axis=1) @ weights.T


def equal_draws(surrogate: Surrogate, space: Space, count: int, seed: int) -> SurrogateResponse:
    draws = sobol_normal(count if space.random else 1, len(space.random), seed)
    return SurrogateResponse(surrogate, space, draws)


@dataclass(frozen=True)
class QuantileLinearisation:
    """A surrogate's outputs at one theta, few enough to carry its errors into statistics."""

    surrogate: Surrogate
    points: Array
    values: Array

    @classmethod
    def at(
        cls, theta: Array, surrogate: Surrogate, space: Space, seed: int
    ) -> "QuantileLinearisation":
        draws = sobol_normal(BAND_DRAWS if space.random else 1, len(space.random), seed)
        points = space.physical(draws, theta)
        return cls(surrogate, points, surrogate.predict(points))

    def influence(self, levels: Array) -> Array:
        """A quantile moves by the mean error of the outputs around it."""
        ranks = np.argsort(np.argsort(self.values, kind="stable"))
        return rank_weights(len(ranks), levels)[:, ranks]

    def band(self, influence: Array) -> Array:
        return COVERAGE_FACTOR * self.surrogate.std_of_sums(self.points, influence, self.values)

"""Quantiles of equally likely outputs."""

import numpy as np
from scipy.special import ndtri

from hybriduq.common import Array
from hybriduq.doe.sobol import sobol_normal
from hybriduq.integration.response import SurrogateResponse
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.space import Space

# A smoothed quantile averages the order statistics within about this many normal scores.
SMOOTHING = 0.15


def quantiles(values: Array, levels: Array) -> Array:
    """(b, levels) from (b, m) outputs; the i-th smallest stands at level (i - 1/2) / m (Hazen)."""
    # NumPy's `hazen` quantile gives the same, but takes 2 to 4 times as long for so many levels.
    ranks = np.arange(values.shape[1]) + 0.5
    return np.array([np.interp(levels * len(ranks), ranks, row) for row in np.sort(values, axis=1)])


def rank_weights(size: int, levels: Array, smoothing: float = SMOOTHING) -> Array:
    """(levels, size): the weights of the order statistics in quantiles that suit a descent."""
    scores = ndtri((np.arange(size) + 0.5) / size)
    distance = ((scores - ndtri(levels)[:, None]) / smoothing) ** 2
    weights = np.exp(-0.5 * (distance - distance.min(axis=1, keepdims=True)))
    return weights / weights.sum(axis=1, keepdims=True)


def smooth_quantiles(values: Array, weights: Array) -> Array:
    """(b, levels): L-estimates Σ w y₍ᵢ₎ of each row, with `rank_weights`."""
    return np.sort(values, axis=1) @ weights.T


def equal_draws(surrogate: Surrogate, space: Space, count: int, seed: int) -> SurrogateResponse:
    """The output at `count` Sobol draws of equal weight."""
    draws = sobol_normal(count if space.random else 1, len(space.random), seed)
    return SurrogateResponse(surrogate, space, draws)

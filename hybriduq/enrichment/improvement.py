"""The learning functions of the published methods."""

import numpy as np
from scipy.special import ndtr

from hybriduq.common import Array
from hybriduq.variables.laws import normal_density


def expected_improvement(mean: Array, std: Array, best: float) -> Array:
    """How far below `best` a Gaussian prediction is expected to fall.

    EI = d Φ(d/s) + s φ(d/s), with d = best - mean and s = std (Liu et al., Eqs. 53, 57 and 58).
    """
    lead = best - mean
    score = np.clip(lead / np.maximum(std, 1e-150), -40, 40)
    return lead * ndtr(score) + std * normal_density(score)


def contribution_to_mean(covariance_with_mean: Array, std: Array, draws: Array) -> Array:
    """L = H σ² f, with f the standard normal density up to a factor (Chen et al., Eq. 51)."""
    return covariance_with_mean * std**2 * np.exp(-0.5 * (draws**2).sum(axis=1))

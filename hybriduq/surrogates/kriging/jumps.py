"""The error near a jump, which a kernel that is alike everywhere spreads too thin."""

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.kriging.posterior import Posterior

# A run lies by a jump if the others miss it by more than this many deviations.
ORDINARY_MISS = 2.5
# The jump is anywhere between two runs, so their surroundings may be wrong by about the whole miss.
# A band is nearly four deviations.
DEVIATION_PER_MISS = 0.3


def jump_variance(posterior: Posterior, std: float, at: Array, weights: Array) -> Array:
    """Of the sums `weights` @ error(`at`), for a process whose deviation is `std`.

    Each point shares the leave-one-out miss, beyond the ordinary, of the run most correlated with
    it. This is the Voronoi error of Xu et al. (2014), for the runs that the model cannot explain.
    """
    miss, variance = posterior.leave_one_out
    excess = np.sqrt(np.maximum(miss**2 - (ORDINARY_MISS * std) ** 2 * variance, 0))
    if not excess.any():
        return np.zeros(weights.shape[:-1])
    runs = posterior.sample.alone(0).coordinates
    nearest = posterior.covariance.kernels[0].matrix(at, runs).argmax(axis=1)
    cells = nearest[:, None] == np.flatnonzero(excess)
    return ((DEVIATION_PER_MISS * excess[excess > 0] * (weights @ cells)) ** 2).sum(axis=-1)

"""How wrong the quantiles and the density at one theta may be."""

from dataclasses import dataclass

import numpy as np

from hybriduq.analyses.base import COVERAGE_FACTOR, Target
from hybriduq.analyses.pbox.density import KernelDensity
from hybriduq.analyses.pbox.quantiles import quantiles, rank_weights
from hybriduq.common import Array
from hybriduq.doe.sobol import sobol_normal
from hybriduq.surrogates.base import Surrogate
from hybriduq.surrogates.reduced.snapshots import Sampled
from hybriduq.variables.space import Space

# Few enough for their joint covariance to be cheap.
BAND_DRAWS = 2**9
# A quantile moves by the error where the output equals it. It is averaged over these normal scores:
# well under the runs' spacing, or the errors at other levels would cancel it.
BAND_SMOOTHING = 0.04


class QuantileLinearisation:
    """A surrogate's error: a quantile moves by the mean error of the outputs around it."""

    def __init__(self, surrogate: Surrogate, space: Space, seed: int, theta: Array) -> None:
        draws = sobol_normal(BAND_DRAWS if space.random else 1, len(space.random), seed)
        self.surrogate, self.points = surrogate, space.physical(draws, theta)
        self.values = surrogate.predict(self.points)

    def quantile_bands(self, levels: Array) -> Array:
        return self._band(self._influence(levels))

    def density_band(self, density: KernelDensity) -> Array:
        return self._band(density.slopes(self.values))

    def targets(self, levels: Array, urgency: Array) -> list[Target]:
        """`urgency` is one over the shift allowed at each level, or 0."""
        influence = (self._influence(levels) * urgency[:, None])[urgency > 0]
        return [Target(self.points, influence)] if urgency.any() else []

    def _influence(self, levels: Array) -> Array:
        ranks = np.argsort(np.argsort(self.values, kind="stable"))
        return rank_weights(len(ranks), levels, BAND_SMOOTHING)[:, ranks]

    def _band(self, influence: Array) -> Array:
        return COVERAGE_FACTOR * self.surrogate.std_of_sums(self.points, influence, self.values)


@dataclass(frozen=True)
class Bootstrap:
    """The same for an output that is known at fixed draws, which no single run would improve."""

    sampled: Sampled
    theta: Array

    def quantile_bands(self, levels: Array) -> Array:
        return self.sampled.band(self.theta, lambda values: quantiles(values, levels))

    def density_band(self, density: KernelDensity) -> Array:
        return self.sampled.band(self.theta, density)

    def targets(self, levels: Array, urgency: Array) -> list[Target]:
        return []

"""The prior covariance of one model, or of a high- and a low-fidelity model together."""

from dataclasses import dataclass

import numpy as np

from hybriduq.arrays import Array
from hybriduq.surrogates.kernels import Kernel


@dataclass(frozen=True)
class Covariance:
    """high = rho low + difference (Kennedy and O'Hagan, 2000), in units of the first variance.

    With one kernel there is no low-fidelity model, and rho is 1.
    """

    kernels: tuple[Kernel, ...]
    nuggets: Array
    """The variance of the solver's noise: high, then low."""
    rho: float = 1.0
    difference_variance: float = 0.0

    def loadings(self, high: Array) -> list[Array]:
        """How much of each kernel's process is in each run."""
        both = [np.where(high, self.rho, 1.0), np.sqrt(self.difference_variance) * high]
        return both[: len(self.kernels)]

    def noise(self, high: Array) -> Array:
        return np.where(high, self.nuggets[0], self.nuggets[-1])

    def variance(self, high: Array) -> Array:
        return np.sum(np.square(self.loadings(high)), axis=0)

    def matrix(self, a: Array, a_high: Array, b: Array, b_high: Array) -> Array:
        result = np.zeros((len(a), len(b)))
        for kernel, left, right in zip(self.kernels, self.loadings(a_high), self.loadings(b_high)):
            used = slice(None) if right.all() else np.flatnonzero(right)
            result[:, used] += kernel.matrix(a, b[used]) * right[used] * left[:, None]
        return result

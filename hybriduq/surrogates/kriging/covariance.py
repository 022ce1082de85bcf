"""The prior covariance of one model, or of a high- and a low-fidelity model together."""

from dataclasses import dataclass

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.kernels import Kernel


@dataclass(frozen=True)
class Covariance:
    """A sum of kernels. With two models, high = rho low + difference (Kennedy and O'Hagan, 2000).

    The difference is then the last kernel's process, and the others make up the low fidelity.
    """

    kernels: tuple[Kernel, ...]
    variances: Array
    """Each kernel's. The first is 1, and is the unit of all other variances."""
    nuggets: Array
    """The variance of each model's noise: high, then low."""
    rho: float = 1.0
    fixed_rho: bool = False

    @property
    def joint(self) -> bool:
        return len(self.nuggets) > 1

    def loadings(self, high: Array) -> list[Array]:
        """How much of each kernel's process is in each run."""
        shared = [np.where(high, self.rho, 1.0)] * (len(self.kernels) - self.joint)
        return [np.sqrt(v) * own for v, own in zip(self.variances, shared + [high])]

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


def first_guess(
    axes: Array,
    shape: str = "Gaussian",
    length: float = 2.5,
    share: float = 0.5,
    nugget: float = 1e-6,
) -> Covariance:
    ones = np.ones(len(axes))
    kernel = Kernel(shape, axes, length * ones, share * ones, 0 * ones)
    return Covariance((kernel,), np.ones(1), np.array([nugget]))

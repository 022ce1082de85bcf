"""The prior covariance of one model, or of a chain of models of falling fidelity."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.kriging.kernels import Kernel

# The fidelity level of each point, or one for them all. 0 is the highest.
Levels = Array | int


@dataclass(frozen=True)
class Covariance:
    """The autoregressive model of Kennedy and O'Hagan (2000); Liu et al., Eq. 9, for two levels.

    y_l = ρ_l y_(l+1) + δ_l, with l the fidelity level, ρ = rhos, and each difference δ_l an
    independent process with one kernel. The lowest fidelity is a sum of one or more kernels.
    """

    kernels: tuple[Kernel, ...]
    """The lowest fidelity's, then each difference's, ending with δ_0."""
    variances: Array
    """Each kernel's. The first is 1, and is the unit of all other variances."""
    nuggets: Array
    """The variance of each level's noise."""
    rhos: tuple[float, ...] = ()
    fixed_rho: bool = False
    """Whether the rhos were given, and so are not estimated."""

    @cached_property
    def kernel_levels(self) -> list[int]:
        """The level at which each kernel's process enters the chain."""
        return [min(later, len(self.rhos)) for later in reversed(range(len(self.kernels)))]

    @cached_property
    def transfer(self) -> Array:
        """T[m, l] = ρ_l ... ρ_(m-1): how much of what enters at level m reaches level l ≤ m."""
        levels = range(len(self.nuggets))
        return np.tril([[prod(self.rhos[to:source]) for to in levels] for source in levels])

    def loadings(self, levels: Levels = 0) -> Array:
        """a_i(l) = σ_i T[m_i, l], a row for each kernel: how much of its process is in level l."""
        by_level = np.sqrt(self.variances)[:, None] * self.transfer[self.kernel_levels]
        return by_level.take(levels, axis=1)

    def variance(self, levels: Levels = 0) -> Array:
        """Σ_i a_i(l)², without the noise."""
        return (self.loadings(levels) ** 2).sum(axis=0)

    def matrix(self, a: Array, a_levels: Levels, b: Array, b_levels: Levels) -> Array:
        """cov(y_l(a), y_m(b)) = Σ_i a_i(l) a_i(m) k_i(a, b) (Liu et al., Eqs. 10 and 14)."""
        result = np.zeros((len(a), len(b)))
        rights = self.loadings(np.full(len(b), b_levels))
        for kernel, left, right in zip(self.kernels, self.loadings(a_levels), rights):
            used = slice(None) if right.all() else np.flatnonzero(right)
            result[:, used] += kernel.matrix(a, b[used]) * right[used] * left[..., None]
        return result


def first_guess(
    axes: Array,
    shape: str = "Gaussian",
    length: float = 2.5,
    anova_weight: float = 0.5,
    nugget: float = 1e-6,
) -> Covariance:
    """One unwarped kernel to start a search from.

    The defaults are a smooth, nearly exact response with some interaction: the length and the
    weight lie near the centres of their priors in `fit.hyperparameters`.
    """
    ones = np.ones(len(axes))
    kernel = Kernel(shape, axes, length * ones, anova_weight * ones, 0 * ones)
    return Covariance((kernel,), np.ones(1), np.array([nugget]))

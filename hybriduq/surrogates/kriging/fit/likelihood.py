"""The restricted likelihood of a kriging model, with its analytic gradient."""

from math import prod

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.kriging.covariance import Covariance
from hybriduq.surrogates.kriging.least_squares import solve


class Likelihood:
    """Minus the log restricted likelihood (`least_squares.reml`) of a covariance, for fixed runs.

    Its differential is ½ Σ_ij S_ij dK_ij, with S = P - Py (Py)ᵀ / σ² and P = `Solution.precision`
    (Rasmussen and Williams, 2006, Eq. 5.9, with P for K⁻¹). A kernel is evaluated once for each
    pair of runs that its process is in: those of its own level and of the higher fidelities.
    """

    def __init__(self, points: Array, levels: Array, basis: Array, values: Array) -> None:
        self.points, self.levels, self.basis, self.values = points, levels, basis, values
        both = np.array(np.tril_indices(len(points), -1))
        self.pairs = [both[:, levels[both].max(axis=0) <= m] for m in range(levels.max() + 1)]
        self.places = [left * len(points) + right for left, right in self.pairs]
        # powers[m][r]: how many ends of each of level m's pairs are reached through rho r.
        self.powers = [
            [(levels[ends] <= r).sum(axis=0) for r in range(m)] for m, ends in enumerate(self.pairs)
        ]

    def __call__(self, covariance: Covariance) -> tuple[float, Array]:
        """The value and its gradient, in the order of `hyperparameters.pack`."""
        levels, rhos, sources = self.levels, covariance.rhos, covariance.kernel_levels
        variances, transfer = covariance.variances, covariance.transfer
        kernels = zip(covariance.kernels, sources)
        values, gradients = zip(*(k.on_pairs(self.points, self.pairs[m]) for k, m in kernels))
        scales = [v * self._rho_product(rhos, m) for v, m in zip(variances, sources)]
        correlation = np.diag(covariance.variance(levels) + covariance.nuggets[levels])
        for own, scale, m in zip(values, scales, sources):
            correlation.ravel()[self.places[m]] += scale * own
        solution = solve(correlation, self.basis, self.values)

        # Each pair stands for two entries of K, which cancels the ½.
        weights = solution.weights
        sensitivity = solution.precision() - np.outer(weights, weights / solution.variance)
        on_pairs = [sensitivity.take(places) for places in self.places]
        on_diagonal = 0.5 * np.diag(sensitivity)
        weighted = [scale * on_pairs[m] for scale, m in zip(scales, sources)]
        by_kernel = [gradient(own) for gradient, own in zip(gradients, weighted)]
        by_level = np.array([on_diagonal[levels == m].sum() for m in range(len(on_pairs))])
        by_variance = [
            left @ right + on_diagonal @ loading**2
            for left, right, loading in zip(weighted, values, covariance.loadings(levels))
        ]
        by_rho = np.zeros(len(rhos))
        for r, rho in enumerate(rhos):
            for m in range(r + 1, len(on_pairs)):
                entering = sum(v * own for v, own, at in zip(variances, values, sources) if at == m)
                by_rho[r] += on_pairs[m] @ (self._rho_product(rhos, m, r) * entering)
            # On the diagonal, var(y_r) = ρ_r² var(y_(r+1)) + var(δ_r), and it is handed upwards.
            below = (variances * transfer[sources, r + 1] ** 2).sum()
            by_rho[r] += 2 * rho * (by_level @ transfer[r] ** 2) * below
        parts = [*by_kernel, by_level * covariance.nuggets, by_variance[1:], by_rho]
        return solution.negative_log_likelihood, np.concatenate(parts)

    def _rho_product(self, rhos: tuple[float, ...], level: int, by: int = -1) -> Array | int:
        """Π_r ρ_r^power_r on each of a level's pairs, or its derivative by the rho `by`."""
        return prod(
            np.take([0, 1, 2 * rho] if r == by else [1, rho, rho**2], power)
            for r, (rho, power) in enumerate(zip(rhos, self.powers[level]))
        )

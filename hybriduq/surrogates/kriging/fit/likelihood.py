"""The restricted likelihood of a kriging model, with its analytic gradient."""

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.covariance import Covariance
from hybriduq.surrogates.kriging.kernels import Pairs
from hybriduq.surrogates.kriging.least_squares import solve


class Likelihood:
    """The cost of a covariance for fixed runs. Kernels are evaluated once for each pair."""

    def __init__(self, points: Array, high: Array, basis: Array, values: Array) -> None:
        self.points, self.high, self.basis, self.values = points, high, basis, values
        rows, columns = np.tril_indices(len(points), -1)
        both_high = high[rows] & high[columns]
        self.pairs = [Pairs(rows, columns), Pairs(rows[both_high], columns[both_high])]
        self.places = [pairs.left * len(points) + pairs.right for pairs in self.pairs]
        self.high_ends = high[rows].astype(int) + high[columns]

    def __call__(self, covariance: Covariance) -> tuple[float, Array]:
        """The cost and its gradient, in the order of `hyperparameters.pack`."""
        high, rho = self.high, covariance.rho
        shared = len(covariance.kernels) - covariance.joint
        # A difference between the models links only the pairs of two high-fidelity runs.
        groups = [int(index == shared) for index in range(len(covariance.kernels))]
        parts = [k.on_pairs(self.points, self.pairs[g]) for k, g in zip(covariance.kernels, groups)]
        by_ends = np.array([1, rho, rho**2])[self.high_ends] if covariance.joint else 1.0
        scales = [v * (1.0 if g else by_ends) for v, g in zip(covariance.variances, groups)]
        correlation = np.diag(covariance.variance(high) + covariance.noise(high))
        for (values, _), scale, group in zip(parts, scales, groups):
            correlation.ravel()[self.places[group]] += scale * values
        solution = solve(correlation, self.basis, self.values)

        # d cost = ½ Σ_ij sensitivity_ij dK_ij, and each pair stands for two entries.
        weights = solution.weights
        sensitivity = solution.precision() - np.outer(weights, weights / solution.variance)
        on_pairs = [sensitivity.ravel()[places] for places in self.places[: 1 + covariance.joint]]
        on_diagonal = 0.5 * np.diag(sensitivity)
        weighted = [scale * on_pairs[group] for scale, group in zip(scales, groups)]
        by_kernel = [gradient(own) for (_, gradient), own in zip(parts, weighted)]
        by_model = np.array([on_diagonal[high].sum(), on_diagonal[~high].sum()])
        by_nugget = by_model[: len(covariance.nuggets)] * covariance.nuggets
        by_variance = [
            own @ values + on_diagonal @ loading**2
            for own, (values, _), loading in zip(weighted, parts, covariance.loadings(high))
        ]
        gradient = np.concatenate([*by_kernel, by_nugget, by_variance[1:]])
        if covariance.joint:
            low = sum(v * part[0] for v, part in zip(covariance.variances[:shared], parts))
            by_rho = on_pairs[0] @ (np.array([0, 1, 2 * rho])[self.high_ends] * low)
            by_rho += 2 * rho * by_model[0] * covariance.variances[:shared].sum()
            gradient = np.append(gradient, by_rho)
        return solution.cost, gradient

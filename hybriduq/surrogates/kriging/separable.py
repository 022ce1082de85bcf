"""A kriging prediction as a sum of products of one-dimensional factors."""

from collections.abc import Sequence

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.kriging.posterior import Posterior


class Separable:
    """latent(x) = Σ_t coefficients_t Π_j factor_tj(x_j), for the highest fidelity.

    The terms are the trend's, starting with the constant 1, then one for each kernel and each run
    that its process is in. This form makes the mean a product of one-dimensional integrals
    (Chen et al., Eqs. 8 to 11).
    """

    def __init__(self, posterior: Posterior) -> None:
        sample, covariance, solution = posterior.sample, posterior.covariance, posterior.solution
        self._trend, self._kernels = posterior.trend, covariance.kernels
        self._axes = {axis.column: (index, axis) for index, axis in enumerate(sample.axes)}
        self._sizes = len(sample.levels), len(solution.coefficients)
        self._loadings = covariance.loadings()[:, None] * covariance.loadings(sample.levels)
        self._centres = [sample.coordinates[own != 0] for own in self._loadings]
        of_runs = (self._loadings * solution.weights)[self._loadings != 0]
        self.coefficients = np.append(solution.coefficients[: len(self._trend.degrees)], of_runs)

    def factor(self, column: int, values: Array) -> Array:
        """(m, terms) at m physical values of one variable."""
        if column not in self._axes:
            return np.ones((len(values), len(self.coefficients)))
        index, axis = self._axes[column]
        position = axis(values)
        parts = [self._trend.factor(index, position)]
        for kernel, centres in zip(self._kernels, self._centres):
            own = np.flatnonzero(kernel.axes == index)
            if len(own):
                parts.append(kernel.factor(own[0], position, centres[:, index]))
            else:
                parts.append(np.ones((len(values), len(centres))))
        return np.hstack(parts)

    def product(self, columns: Sequence[int], values: Array) -> Array:
        """(m, terms): the factors of `columns` multiplied, at (m, len(columns)) values."""
        result = np.ones((len(values), len(self.coefficients)))
        rows = max(1, 2**16 // len(self.coefficients))
        for start in range(0, len(values), rows):
            for place, column in enumerate(columns):
                if column in self._axes:
                    block = slice(start, start + rows)
                    result[block] *= self.factor(column, values[block, place])
        return result

    def covariances(self, terms: Array) -> tuple[Array, Array]:
        """Turn functionals' values on each term into covariances with the runs, and trends."""
        cross, basis = (np.zeros((len(terms), size)) for size in self._sizes)
        start = len(self._trend.degrees)
        basis[:, :start] = terms[:, :start]
        for loading in self._loadings:
            used = np.flatnonzero(loading)
            cross[:, used] += terms[:, start : start + len(used)] * loading[used]
            start += len(used)
        return cross, basis

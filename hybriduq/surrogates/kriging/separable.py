"""A kriging prediction as a sum of products of one-dimensional factors."""

from collections.abc import Sequence

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.posterior import Posterior


class Separable:
    """latent(x) = Σ_t coefficients_t Π_j factor_tj(x_j). Term 0 is the constant 1."""

    def __init__(self, posterior: Posterior) -> None:
        sample, covariance, solution = posterior.sample, posterior.covariance, posterior.solution
        self._trend, self._kernels = posterior.trend, covariance.kernels
        self._axes = {axis.column: (index, axis) for index, axis in enumerate(sample.axes)}
        parts = [solution.coefficients[: len(self._trend.degrees)]]
        self._centres, self._loadings = [], []
        self._sizes = len(sample.high), len(solution.coefficients)
        at_high = covariance.loadings(np.ones(1, dtype=bool))
        for own, loading in zip(at_high, covariance.loadings(sample.high)):
            used = loading != 0
            parts.append((own * loading * solution.weights)[used])
            self._centres.append(sample.coordinates[used])
            self._loadings.append(own * loading)
        self.coefficients = np.concatenate(parts)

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
        rows = max(1, 2**15 // len(self.coefficients))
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

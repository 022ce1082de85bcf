"""Generalised least squares, by one Cholesky factor and triangular solves."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.trend import EXACT


def solve_lower(factor: Array, right: Array, transposed: bool = False) -> Array:
    return lapack.dtrtrs(factor, right, lower=1, trans=int(transposed))[0]


@dataclass(frozen=True)
class Solution:
    """Generalised least squares of values y on a basis F, under a correlation K = L Lᵀ."""

    factor: Array
    basis: Array
    """Q of the QR decomposition of L⁻¹F."""
    basis_factor: Array
    """Rᵀ of the same."""
    coefficients: Array
    weights: Array
    """K⁻¹(y - F coefficients)."""
    variance: float
    cost: float
    """Minus the logarithm of the restricted likelihood, at the best process variance."""

    def precision(self) -> Array:
        """The lower triangle of K⁻¹ with the trend projected out."""
        back = solve_lower(self.factor, self.basis, transposed=True)
        return lapack.dpotri(self.factor, lower=1)[0] - back @ back.T


def solve(correlation: Array, basis: Array, values: Array) -> Solution:
    """Only the lower triangle of `correlation` is read."""
    factor, failed = lapack.dpotrf(correlation, lower=1)
    jitter = 1e-14
    while failed:
        jitter *= 10
        raised = correlation + np.diag(jitter * np.diag(correlation))
        factor, failed = lapack.dpotrf(raised, lower=1)
        if jitter > 1:
            raise np.linalg.LinAlgError("the correlation matrix is not finite")
    whitened = solve_lower(factor, np.column_stack([basis, values]))
    q, r = np.linalg.qr(whitened[:, :-1])
    projection = q.T @ whitened[:, -1]
    residual = whitened[:, -1] - q @ projection
    freedom = max(len(values) - basis.shape[1], 1)
    variance = float(residual @ residual / freedom + EXACT)
    volume = np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(r))).sum()
    return Solution(
        factor,
        q,
        r.T,
        solve_lower(r.T, projection, transposed=True),
        solve_lower(factor, residual, transposed=True),
        variance,
        float(0.5 * freedom * (1 + np.log(2 * np.pi * variance)) + volume),
    )

"""Polynomial trends."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import factorial

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from numpy.polynomial.legendre import legvander

from hybriduq.common.arrays import Array

# Below this share of the output's variance, a residual is rounding error.
EXACT = 1e-26


def polynomials(values: Array, bounded: bool, degree: int) -> Array:
    """(..., degree + 1), orthonormal for a uniform or a normal coordinate of unit spread."""
    orders = np.arange(degree + 1)
    if bounded:
        return legvander(values / np.sqrt(3), degree) * np.sqrt(2 * orders + 1)
    return hermevander(values, degree) / np.sqrt([float(factorial(k)) for k in orders])


@dataclass(frozen=True)
class Trend:
    degrees: Array
    """(terms, axes); the first term is the constant."""
    bounded: Array
    common: bool = False
    """Whether a low-fidelity model has the same trend, and not a constant of its own."""

    @classmethod
    def full(cls, bounded: Array, degree: int) -> "Trend":
        size = len(bounded)
        terms = [
            np.bincount(np.array(axes, dtype=int), minlength=size)
            for order in range(degree + 1)
            for axes in combinations_with_replacement(range(size), order)
        ]
        return cls(np.array(terms), bounded)

    def factor(self, axis: int, values: Array) -> Array:
        degrees = self.degrees[:, axis]
        return polynomials(values, self.bounded[axis], degrees.max())[..., degrees]

    def matrix(self, points: Array) -> Array:
        result = np.ones((len(points), len(self.degrees)))
        for axis in np.flatnonzero(self.degrees.any(axis=0)).tolist():
            result *= self.factor(axis, points[:, axis])
        return result


def term_cost(count: int, axes: int) -> float:
    """The log prior odds against a trend of `count` terms besides the constant.

    The k-th term is one of about `2 axes k` neighbours, in any of k! orders.
    """
    return count * (np.log(2 * max(axes, 1)) + 0.5 * np.log(2 * np.pi))

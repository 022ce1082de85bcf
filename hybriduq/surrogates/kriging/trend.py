"""Polynomial trends."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import factorial

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from numpy.polynomial.legendre import legvander

from hybriduq.common import Array

# Below this share of the output's variance, a residual is rounding error.
EXACT = 1e-26


def polynomials(values: Array, bounded: bool, degree: int) -> Array:
    """(..., degree + 1), orthonormal for a uniform or a normal coordinate z of unit spread.

    ψ_k = √(2k + 1) P_k(z / √3) (Legendre) if `bounded`, and He_k(z) / √k! (Hermite) if not.
    """
    orders = np.arange(degree + 1)
    if bounded:
        return legvander(values / np.sqrt(3), degree) * np.sqrt(2 * orders + 1)
    return hermevander(values, degree) / np.sqrt([float(factorial(k)) for k in orders])


@dataclass(frozen=True)
class Trend:
    """A polynomial chaos basis, f_t(x) = Π_j ψ_(d_tj)(x_j), with d = degrees.

    As the trend of universal kriging, it gives PC-kriging (Schöbi, Sudret and Wiart, 2015).
    """

    degrees: Array
    """(terms, axes); the first term is the constant."""
    bounded: Array
    common: bool = False
    """Whether the lower fidelities have the same trend, and not each a constant of its own."""

    @classmethod
    def full(cls, bounded: Array, degree: int = 0) -> "Trend":
        """Every term up to a total degree. The constant alone gives ordinary kriging."""
        size = len(bounded)
        terms = [
            np.bincount(np.array(axes, dtype=int), minlength=size)
            for order in range(degree + 1)
            for axes in combinations_with_replacement(range(size), order)
        ]
        return cls(np.array(terms), bounded)

    def factor(self, axis: int, values: Array) -> Array:
        """(m, terms): each term's factor ψ along one axis."""
        degrees = self.degrees[:, axis]
        return polynomials(values, self.bounded[axis], degrees.max())[..., degrees]

    def matrix(self, points: Array) -> Array:
        """(m, terms): F_it = f_t(x_i)."""
        result = np.ones((len(points), len(self.degrees)))
        for axis in np.flatnonzero(self.degrees.any(axis=0)).tolist():
            result *= self.factor(axis, points[:, axis])
        return result


def term_penalty(count: int, axes: int) -> float:
    """The log prior odds against a trend of `count` terms besides the constant.

    The k-th term is one of about `2 axes k` neighbours, in any of k! orders: log(2 axes) a term.
    Its coefficient has a standard normal prior, whose density near zero adds ½ log 2π.
    """
    return count * (np.log(2 * max(axes, 1)) + 0.5 * np.log(2 * np.pi))

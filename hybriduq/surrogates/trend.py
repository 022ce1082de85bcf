"""Polynomial trends, and the search for a sparse one."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import factorial

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from numpy.polynomial.legendre import legvander

from hybriduq.arrays import Array

HIGHEST_DEGREE = 14
MOST_TERMS = 80
# The search goes on this long past its best, since terms often pay only together.
PATIENCE = 8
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
        for axis in np.flatnonzero(self.degrees.any(axis=0)):
            result *= self.factor(axis, points[:, axis])
        return result


def term_cost(count: int, axes: int) -> float:
    """The log prior odds against a trend of `count` terms besides the constant.

    The k-th term is one of about `2 axes k` neighbours, in any of k! orders.
    """
    return count * (np.log(2 * max(axes, 1)) + 0.5 * np.log(2 * np.pi))


def sparse_trend(points: Array, values: Array, bounded: Array, highest: int) -> Trend:
    """Forward selection among the neighbours of the terms chosen so far, stopped by evidence.

    `values` are standardised; `highest` limits the total degree.
    """
    count, size = points.shape
    tables = [polynomials(points[:, j], bounded[j], highest) for j in range(size)]
    chosen: list[tuple[int, ...]] = [(0,) * size]
    offered: list[tuple[int, ...]] = []
    seen = set(chosen)
    basis = np.full((count, 1), count**-0.5)
    residual = values - values.mean()
    columns = np.zeros((count, 0))
    volume = np.log(count)
    costs = [_cost(residual, 1, volume, size)]
    while len(chosen) < min(MOST_TERMS, count - 3) and len(costs) - np.argmin(costs) <= PATIENCE:
        fresh = [t for t in _neighbours(chosen[-1], highest) if t not in seen]
        if fresh:
            seen.update(fresh)
            offered += fresh
            added = np.prod([tables[j][:, d] for j, d in enumerate(np.array(fresh).T)], axis=0)
            columns = np.hstack([columns, added - basis @ (basis.T @ added)])
        norms = np.einsum("ij,ij->j", columns, columns)
        gains = np.where(norms > 1e-8, (residual @ columns) ** 2 / np.maximum(norms, 1e-8), 0.0)
        if not gains.any() or residual @ residual < EXACT * count:
            break
        best = int(np.argmax(gains))
        direction = columns[:, best] - basis @ (basis.T @ columns[:, best])
        direction /= np.linalg.norm(direction)
        chosen.append(offered[best])
        basis = np.column_stack([basis, direction])
        residual = residual - direction * (direction @ residual)
        columns -= np.outer(direction, direction @ columns)
        volume += np.log(norms[best])
        costs.append(_cost(residual, len(chosen), volume, size))
    return Trend(np.array(chosen[: np.argmin(costs) + 1]), bounded)


def _cost(residual: Array, terms: int, volume: float, axes: int) -> float:
    freedom = len(residual) - terms
    misfit = freedom * (1 + np.log(2 * np.pi * (residual @ residual / freedom + EXACT)))
    return float(0.5 * (misfit + volume) + term_cost(terms - 1, axes))


def _neighbours(term: tuple[int, ...], highest: int) -> list[tuple[int, ...]]:
    """Steps of two as well as one, since an even or odd function lacks every other degree."""
    return [
        (*term[:j], term[j] + step, *term[j + 1 :])
        for step in (1, 2)
        for j in range(len(term))
        if sum(term) + step <= highest
    ]

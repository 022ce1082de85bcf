"""A separable prediction at fixed points, as a function of a few of their columns."""

from functools import lru_cache

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.kriging.separable import Separable

# The most entries of points by terms that are kept. More points are worked through in blocks.
LARGEST = 2**25
MOST_REMEMBERED = 16


class Restricted:
    """The fixed columns' factors are multiplied once, which leaves a matrix product per call."""

    def __init__(self, separable: Separable, points: Array, free: list[int]) -> None:
        self.separable, self.points, self.free = separable, points, np.array(free, dtype=int)
        self.size = max(1, LARGEST // len(separable.coefficients))
        room = int(np.clip(self.size // (2 * len(points)), 1, MOST_REMEMBERED))
        self._fixed_terms = lru_cache(maxsize=1)(self._multiply_fixed)
        # A p-box's column changes with the point, but the box's vertices share its values.
        self._terms = lru_cache(maxsize=room)(self._multiply_varying)

    def __call__(self, batch: Array) -> Array:
        """(b, m) latent values for (b, m, free) or (b, 1, free) values of the free columns."""
        starts = range(0, len(self.points), self.size)
        return np.hstack([self._block(batch, start) for start in starts])

    def _block(self, batch: Array, start: int) -> Array:
        varies = (batch != batch[:, :1]).any(axis=(0, 1))
        rows = self.separable.product(self.free[~varies].tolist(), batch[:, 0, ~varies])
        if not varies.any():
            return rows @ self._fixed_terms(start).T
        columns = tuple(self.free[varies].tolist())
        parts = batch[:, start : start + self.size, varies].astype(float)
        return np.array([self._terms(start, columns, p.tobytes()) @ r for p, r in zip(parts, rows)])

    def _multiply_fixed(self, start: int) -> Array:
        fixed = [j for j in range(self.points.shape[1]) if j not in self.free]
        terms = self.separable.product(fixed, self.points[start : start + self.size, fixed])
        terms *= self.separable.coefficients
        return terms

    def _multiply_varying(self, start: int, columns: tuple[int, ...], values: bytes) -> Array:
        terms = self.separable.product(columns, np.frombuffer(values).reshape(-1, len(columns)))
        terms *= self._fixed_terms(start)
        return terms

"""A quadratic response surface without cross terms, by least squares (Zhou et al., Eq. 9)."""

from collections.abc import Sequence

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.surrogates.base import Surrogate, Validation

# Terms are aliased when some combination of them is this much shorter than one alone, which
# multiplies their coefficients' errors by its inverse. Rounded levels can hide an exact alias.
ALIASED = 0.05
# Inputs share an alias if the projector on those combinations links their terms by this much.
LINKED = 0.1


class Polynomial(Surrogate):
    """y = a + Σ_j b_j z_j + Σ_j c_j (z_j² - 1), in standardised inputs z (Zhou et al., Eq. 9).

    Of several fits that are equally good, it is the one of least norm in standard units.
    """

    def __init__(self, points: Array, values: Array, columns: Sequence[int]) -> None:
        self.points, self.values = points, values
        self.columns = [int(j) for j in columns if np.ptp(points[:, j]) > 0]
        used = points[:, self.columns]
        self._centre, self._scale = used.mean(axis=0), used.std(axis=0)
        left, self._singular, self._right = np.linalg.svd(self._terms(points), full_matrices=False)
        kept = self._singular > 1e-10 * self._singular[0]
        self.rank = int(kept.sum())
        self._root = self._right[kept].T / self._singular[kept]
        self.coefficients = self._root @ (left[:, kept].T @ values)
        self.residuals = values - self.predict(points)
        # One minus each run's leverage h.
        self._spare = np.maximum(1 - (left[:, kept] ** 2).sum(axis=1), 1e-12)
        self.noise = float(np.sqrt((self.residuals**2).sum() / max(len(values) - self.rank, 1)))

    def _terms(self, points: Array) -> Array:
        standard = (points[:, self.columns] - self._centre) / self._scale
        return np.column_stack([np.ones(len(points)), standard, standard**2 - 1])

    def predict(self, points: Array) -> Array:
        return self._terms(points) @ self.coefficients

    def predict_std(self, points: Array) -> Array:
        """s √(1 + fᵀ(FᵀF)⁺f): regression's prediction error, with s = noise and f the terms."""
        return self.noise * np.sqrt(1 + ((self._terms(points) @ self._root) ** 2).sum(axis=1))

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """The coefficients' error, which all points share, plus independent noise at each."""
        shared = rng.standard_normal((count, self.rank)) @ (self._terms(points) @ self._root).T
        return self.predict(points) + self.noise * (shared + rng.standard_normal(shared.shape))

    @property
    def r_squared(self) -> float | None:
        """R² = 1 - Σ e² / Σ (y - ȳ)² (Zhou et al., Eq. 10); undefined for a constant output."""
        if np.ptp(self.values) == 0:
            return None
        return float(1 - np.mean(self.residuals**2) / self.values.var())

    @property
    def leave_one_out_error(self) -> float:
        """The root mean square of the PRESS residuals e / (1 - h), with h the leverage."""
        return float(np.sqrt(np.mean((self.residuals / self._spare) ** 2)))

    def aliases(self) -> list[list[int]]:
        """Groups of columns whose effects the runs cannot tell apart."""
        weak = self._right[self._singular < ALIASED * np.sqrt(len(self.values))][:, 1:]
        size = len(self.columns)
        links = np.abs(weak.T @ weak).reshape(2, size, 2, size).max(axis=(0, 2)) > LINKED
        groups = {tuple(np.flatnonzero(row)) for row in links if row.any()}
        return [[self.columns[place] for place in group] for group in sorted(groups)]

    def validation(self) -> Validation:
        """Leave-one-out predictions y - e / (1 - h), and studentised residuals e / s√(1 - h)."""
        standardised = self.residuals / (np.sqrt(self._spare) * (self.noise or 1.0))
        return Validation(self.values, self.values - self.residuals / self._spare, standardised)

    def describe(self) -> str:
        fit = "" if self.r_squared is None else f", R² = {self.r_squared:.5f}"
        return f"least-squares quadratic of {len(self.coefficients)} terms{fit}"

    def to_tree(self) -> Tree:
        runs = {"points": self.points, "values": self.values}
        return {"kind": "polynomial", **runs, "columns": np.array(self.columns, dtype=int)}


def from_tree(tree: Tree) -> Polynomial:
    """The inverse of `to_tree`."""
    return Polynomial(tree["points"], tree["values"], tree["columns"])

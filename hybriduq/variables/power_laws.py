"""Laws whose tails may fall as a power, so that their higher moments are infinite."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hybriduq.common import Array
from hybriduq.variables.laws import TINY, Exponentiated, Law, Scaled, SmallestExtreme, Value

# Within this normal score of the centre, t² / (ν + t²) keeps more digits than its complement.
CENTRAL = 0.5


@dataclass(frozen=True)
class Generalised(Law):
    """(exp(ξ G) - 1) / ξ, with ξ = shape, which is G itself at ξ = 0.

    Gumbel's law of maxima for G gives the generalised extreme value law, and the exponential law
    gives the generalised Pareto.
    """

    law: Law
    shape: Value

    def at(self, z: Array) -> Array:
        parent = self.law.at(z)
        return parent * special.exprel(self.shape * parent)

    def _parent(self, x: Array) -> Array:
        """G = ln(1 + ξ x) / ξ, which is infinite beyond the law's end."""
        with np.errstate(all="ignore"):
            parent = np.log1p(np.maximum(self.shape * x, -1.0)) / self.shape
        return np.where(np.abs(self.shape) < 1e-100, x, parent)

    def tails(self, x: Array) -> tuple[Array, Array]:
        return self.law.tails(self._parent(x))

    def density(self, x: Array) -> Array:
        parent = self._parent(x)
        inside = np.isfinite(parent)
        own = self.law.density(np.where(inside, parent, 0.0))
        return inside * own / np.maximum(1 + self.shape * np.where(inside, x, 0.0), TINY)

    @property
    def tail_indices(self) -> tuple[Value, Value]:
        return np.inf, np.where(np.greater(self.shape, 0), 1 / np.maximum(self.shape, TINY), np.inf)

    @property
    def smooth(self) -> bool:
        # Below that, the density meets its upper end as steeply as a gamma law of shape 4 does.
        return self.law.smooth and bool(np.all(np.greater(self.shape, -0.25)))


@dataclass(frozen=True)
class Frechet(Law):
    """With unit scale: F(x) = exp(-x^-shape)."""

    shape: Value

    @property
    def _law(self) -> Law:
        return Exponentiated(Scaled(SmallestExtreme(), 0.0, -1 / self.shape))

    def at(self, z: Array) -> Array:
        return self._law.at(z)

    def tails(self, x: Array) -> tuple[Array, Array]:
        return self._law.tails(x)

    def density(self, x: Array) -> Array:
        return self._law.density(x)

    @property
    def tail_indices(self) -> tuple[Value, Value]:
        return np.inf, self.shape

    smooth = True


@dataclass(frozen=True)
class Student(Law):
    """f(x) ∝ (1 + x²/ν)^(-(ν + 1)/2), with ν = dof."""

    dof: Value

    def at(self, z: Array) -> Array:
        """ν / (ν + x²) has a beta law with the parameters ν/2 and 1/2."""
        z, dof = np.broadcast_arrays(z, self.dof)
        square, near = np.empty(z.shape), np.abs(z) < CENTRAL
        inner = special.betaincinv(0.5, dof[near] / 2, special.erf(np.abs(z[near]) / np.sqrt(2)))
        outer = special.betaincinv(dof[~near] / 2, 0.5, 2 * special.ndtr(-np.abs(z[~near])))
        # Where that underflows, x stays finite, but is larger than any study may have.
        outer = np.maximum(outer, 1e-305 * dof[~near])
        square[near] = dof[near] * inner / (1 - inner)
        square[~near] = dof[~near] * (1 - outer) / outer
        return np.sign(z) * np.sqrt(square)

    def tails(self, x: Array) -> tuple[Array, Array]:
        return special.stdtr(self.dof, x), special.stdtr(self.dof, -x)

    def density(self, x: Array) -> Array:
        logarithm = -(self.dof + 1) / 2 * np.log1p(np.square(x) / self.dof)
        return np.exp(logarithm - special.betaln(self.dof / 2, 0.5)) / np.sqrt(self.dof)

    @property
    def tail_indices(self) -> tuple[Value, Value]:
        return self.dof, self.dof

    smooth = True

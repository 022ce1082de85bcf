"""Laws made from other laws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from hybriduq.common import Array
from hybriduq.variables.laws import TINY, Law, Value, normal_density, normal_score

# Closest where the draws are, and as far out as a float's probabilities reach.
TABLE_SCORES = 1.5 * np.sinh(np.linspace(-2.45, 2.45, 97))
# In standard deviations: far below any tolerance on a result, and above the rounding of Φ⁻¹.
SCORE_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Truncated(Law):
    """The parent law G, given a range: F(x) = (G(x) - G(lower)) / (G(upper) - G(lower))."""

    law: Law
    lower: Value = -np.inf
    upper: Value = np.inf

    @cached_property
    def _shares(self) -> tuple[Array, Array, Array]:
        """The parent's probability below, within and above the range."""
        below, beyond_lower = self.law.tails(np.asarray(self.lower))
        up_to_upper, above = self.law.tails(np.asarray(self.upper))
        return below, np.where(below < 0.5, up_to_upper - below, beyond_lower - above), above

    @property
    def kept(self) -> Array:
        return self._shares[1]

    def at(self, z: Array) -> Array:
        below, kept, above = self._shares
        score = normal_score(below + kept * ndtr(z), above + kept * ndtr(-z))
        return np.clip(self.law.at(score), self.lower, self.upper)

    def tails(self, x: Array) -> tuple[Array, Array]:
        x = np.clip(x, self.lower, self.upper)
        parts = Truncated(self.law, self.lower, x), Truncated(self.law, x, self.upper)
        return parts[0].kept / self.kept, parts[1].kept / self.kept

    def density(self, x: Array) -> Array:
        return self.law.density(x) * ((x >= self.lower) & (x <= self.upper)) / self.kept

    @property
    def tail_indices(self) -> tuple[Value, Value]:
        ends = zip((self.lower, self.upper), self.law.tail_indices)
        lower, upper = (np.where(np.isfinite(end), np.inf, index) for end, index in ends)
        return lower, upper


@dataclass(frozen=True)
class Mixture(Law):
    """F(x) = Σ w_k F_k(x) (Liu et al. 2023, Eq. 25)."""

    laws: Sequence[Law]
    weights: Sequence[Value]

    def at(self, z: Array) -> Array:
        """Newton's method on the normal score, kept between the components' own quantiles."""
        own = np.broadcast_arrays(*(law.at(z) for law in self.laws), *self.weights)
        lower, upper = np.min(own[: len(self.laws)], axis=0), np.max(own[: len(self.laws)], axis=0)
        x, stride = (lower + upper) / 2, upper - lower
        for _ in range(100):
            score = normal_score(*self.tails(x))
            miss = score - z
            settled = (np.abs(miss) < SCORE_TOLERANCE) | (upper - lower <= 1e-15 * np.abs(x))
            if settled.all():
                break
            lower, upper = np.where(miss < 0, x, lower), np.where(miss < 0, upper, x)
            newton = x - miss * normal_density(score) / np.maximum(self.density(x), TINY)
            useful = (newton > lower) & (newton < upper) & (np.abs(newton - x) < stride / 2)
            following = np.where(settled, x, np.where(useful, newton, (lower + upper) / 2))
            x, stride = following, np.where(useful, np.abs(following - x), upper - lower)
        return x

    def roughly_at(self, z: Array) -> Array:
        # Many components mostly overlap, so each supplies every other node.
        step = 2 if len(self.laws) > 3 else 1
        own = [law.near(TABLE_SCORES[k % step :: step]) for k, law in enumerate(self.laws)]
        nodes = np.sort(np.concatenate(own))
        return np.interp(z, normal_score(*self.tails(nodes)), nodes)

    def tails(self, x: Array) -> tuple[Array, Array]:
        below = above = np.zeros(())
        for weight, law in zip(self.weights, self.laws):
            own = law.tails(x)
            below, above = below + weight * own[0], above + weight * own[1]
        return below, above

    def density(self, x: Array) -> Array:
        return np.asarray(sum(w * law.density(x) for w, law in zip(self.weights, self.laws)))

    @property
    def smooth(self) -> bool:
        return all(law.smooth for law in self.laws)

    @property
    def tail_indices(self) -> tuple[Value, Value]:
        least: list[Value] = [np.inf, np.inf]
        for weight, law in zip(self.weights, self.laws):
            own = (np.where(np.greater(weight, 0), index, np.inf) for index in law.tail_indices)
            least = list(map(np.minimum, least, own))
        return least[0], least[1]

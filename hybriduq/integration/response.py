"""An output at a fixed set of draws, as a function of the epistemic parameters."""

from functools import lru_cache

import numpy as np

from hybriduq.common import Array
from hybriduq.integration.cubature import sample_moments
from hybriduq.surrogates.base import Restriction, Surrogate
from hybriduq.variables.space import Space

# Enough for the vertices of one p-box.
REMEMBERED_LAWS = 4


class SurrogateResponse:
    """The same draws serve every `theta`, so statistics are smooth in it."""

    def __init__(
        self, surrogate: Surrogate, space: Space, draws: Array, weights: Array | None = None
    ) -> None:
        self.surrogate, self.space, self.draws = surrogate, space, draws
        self.weights = np.full(len(draws), 1 / len(draws)) if weights is None else weights
        self._restricted = surrogate.restrict(self.points(space.centre), space.epistemic)
        self._plain = [j for j in space.epistemic if j not in space.random]
        self._at_laws = lru_cache(maxsize=REMEMBERED_LAWS)(self._restrict_to_plain)

    def points(self, theta: Array) -> Array:
        """(m, d): the physical points of the draws."""
        return self.space.physical(self.draws, theta)

    def moments(self, thetas: Array) -> Array:
        """(b, 2): the mean and the variance."""
        return sample_moments(self.values(thetas), self.weights)

    def values(self, thetas: Array) -> Array:
        """(b, m) predictions for (b, p) thetas."""
        space, free = self.space, self.space.epistemic
        if set(free).isdisjoint(space.random):
            unused = np.zeros((len(thetas), len(space.random)))
            return self._restricted(space.physical(unused, thetas, free)[:, None, :])
        # Thetas that give the random inputs the same laws share most of the work.
        laws, values = thetas.copy(), np.empty((len(thetas), len(self.draws)))
        for j in self._plain:
            laws[:, space.slices[j]] = space.centre[space.slices[j]]
        distinct, group = np.unique(laws, axis=0, return_inverse=True)
        for index, law in enumerate(distinct):
            rows = np.flatnonzero(group == index)
            if len(rows) > len(space.random):
                unused = np.zeros((len(rows), len(space.random)))
                plain = space.physical(unused, thetas[rows], self._plain)
                values[rows] = self._at_laws(tuple(law))(plain[:, None, :])
                continue
            for row in rows:
                values[row] = self._restricted(space.physical(self.draws, thetas[row], free)[None])
        return values

    def _restrict_to_plain(self, theta: tuple[float, ...]) -> Restriction:
        return self.surrogate.restrict(self.points(np.array(theta)), self._plain)

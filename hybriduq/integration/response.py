"""An output at a fixed set of draws, as a function of the epistemic parameters."""

import numpy as np

from hybriduq.common import Array
from hybriduq.integration.cubature import sample_moments
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.space import Space


class SurrogateResponse:
    """The same draws serve every `theta`, so statistics are smooth in it."""

    def __init__(
        self, surrogate: Surrogate, space: Space, draws: Array, weights: Array | None = None
    ) -> None:
        self.surrogate, self.space, self.draws = surrogate, space, draws
        self.weights = np.full(len(draws), 1 / len(draws)) if weights is None else weights
        self._restricted = surrogate.restrict(self.points(space.centre), space.epistemic)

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
        batches = (space.physical(self.draws, theta, free)[None] for theta in thetas)
        return np.concatenate([self._restricted(batch) for batch in batches])

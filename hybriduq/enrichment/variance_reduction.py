"""How much a run would narrow the statistics that were asked for."""

from collections.abc import Sequence

import numpy as np

from hybriduq.analyses.base import Target
from hybriduq.arrays import Array
from hybriduq.enrichment.candidates import influential
from hybriduq.surrogates.kriging import Kriging

REFERENCE_POINTS = 384
# Errors of opposite sign cancel in a statistic only if the surrogate's covariance is right. So the
# squared error at the statistics' points is reduced as well, with this weight beside theirs.
POINTWISE_WEIGHT = 1.0


class Aim:
    """The statistics that one surrogate is to get right, in squared tolerances."""

    def __init__(self, model: Kriging, targets: Sequence[Target], rng: np.random.Generator) -> None:
        self.model = model
        posterior = model.posterior
        self.sums = []
        for target in targets:
            weights = (
                np.atleast_2d(target.influence) * model.slope(target.points) * model.latent_std
            )
            self.sums.append((model.coordinates(target.points), weights))
        self.projections = [posterior.project_sums(*pair) for pair in self.sums]
        variances = np.concatenate([posterior.variance_of_sums(*pair) for pair in self.sums])
        self.total = float(variances.sum())
        latent = [Target(target.points, pair[1]) for target, pair in zip(targets, self.sums)]
        self.points, weights = influential(latent, variances, REFERENCE_POINTS, rng)
        self.reference, self.high = (
            model.coordinates(self.points),
            np.ones(len(weights), dtype=bool),
        )
        self.projection = posterior.project(self.reference, self.high)
        left = posterior.covariance.variance(self.high) - self.projection.own_reduction()
        pointwise = weights @ np.maximum(left, 0) + 1e-300
        self.root_weights = np.sqrt(weights * (POINTWISE_WEIGHT * self.total / pointwise))


class VarianceReduction:
    """The gain from each candidate, kept up to date as a batch is chosen.

    A run's effect on the covariance does not depend on its result, so each choice is a rank-one
    update.
    """

    def __init__(self, aim: Aim, candidates: Array, high: Array) -> None:
        posterior = aim.model.posterior
        self.usable = high | posterior.joint
        self.covariance = covariance = posterior.covariance
        self.at, self.high = aim.model.coordinates(candidates), high
        self.projection = posterior.project(self.at, high)
        with_sums = [
            posterior.prior_of_sums(*pair, self.at, high) - own.reduction(self.projection)
            for pair, own in zip(aim.sums, aim.projections)
        ]
        with_points = covariance.matrix(aim.reference, aim.high, self.at, high)
        with_points -= aim.projection.reduction(self.projection)
        self.cross = np.vstack([*with_sums, aim.root_weights[:, None] * with_points])
        left = np.maximum(covariance.variance(high) - self.projection.own_reduction(), 0)
        self.noise = covariance.noise(high) + 1e-14 * covariance.variance(high)
        self.variance = left + self.noise
        self.updates = np.zeros((0, len(high)))

    def gains(self) -> Array:
        return self.usable * np.einsum("ij,ij->j", self.cross, self.cross) / self.variance

    def add(self, index: int) -> None:
        if not self.usable[index]:
            return
        one, projection = slice(index, index + 1), self.projection
        column = self.covariance.matrix(self.at[one], self.high[one], self.at, self.high)[0]
        column -= projection.explained[:, index] @ projection.explained
        column += projection.from_trend[:, index] @ projection.from_trend
        column -= self.updates[:, index] @ self.updates
        root = np.sqrt(self.variance[index])
        self.cross -= np.outer(self.cross[:, index] / root, column / root)
        self.variance = np.maximum(self.variance - (column / root) ** 2, self.noise)
        self.updates = np.vstack([self.updates, column / root])

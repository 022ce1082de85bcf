"""Fit the hyperparameters of one form of kriging."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.coordinates import data_axes
from hybriduq.surrogates.kriging.covariance import Covariance, first_guess
from hybriduq.surrogates.kriging.fit.hyperparameters import FreeHyperparameters, optimise, rho_cost
from hybriduq.surrogates.kriging.fit.likelihood import Likelihood
from hybriduq.surrogates.kriging.model import Kriging
from hybriduq.surrogates.kriging.posterior import Posterior, trend_basis
from hybriduq.surrogates.kriging.sample import Sample
from hybriduq.surrogates.kriging.trend import Trend, term_cost

# Hyperparameters are learnt from at most this many runs; predictions use them all.
MOST_TRAINING_RUNS = 500
EVALUATIONS = 60
# The log prior odds against giving one input a kernel of its own.
MAIN_EFFECT_COST = 2.0

PLAIN = FreeHyperparameters(structure=False, nuggets=False, prior=False)
PLAIN_NUGGET = 1e-10


@dataclass(frozen=True)
class Trained:
    sample: Sample
    covariance: Covariance
    trend: Trend
    cost: float
    """Minus the log evidence, comparable between forms fitted to the same runs."""

    def posterior(self) -> Posterior:
        return Posterior(self.sample, self.covariance, self.trend)


def train(
    sample: Sample,
    start: Covariance,
    trend: Trend | None = None,
    freedom: FreeHyperparameters = FreeHyperparameters(),  # noqa: B008
    evaluations: int = EVALUATIONS,
) -> Trained:
    trend = trend or Trend.full(sample.bounded, 0)
    part = sample.thinned(MOST_TRAINING_RUNS)
    basis = trend_basis(trend, part.coordinates, part.high, start.joint)
    likelihood = Likelihood(part.coordinates, part.high, basis, part.latent)
    covariance, cost = optimise(likelihood, start, freedom, evaluations)
    cost += part.stretch() + term_cost(len(trend.degrees) - 1, len(sample.axes))
    cost += rho_cost(likelihood, covariance) if freedom.prior else 0.0
    cost += MAIN_EFFECT_COST * (len(start.kernels) - 1 - start.joint)
    return Trained(sample, covariance, trend, cost)


def train_jointly(
    sample: Sample,
    low: Trained,
    difference: Covariance,
    freedom: FreeHyperparameters = FreeHyperparameters(),  # noqa: B008
    rho: float | None = None,
    common_mean: bool = False,
) -> Trained:
    """Co-kriging, started from a fit of the low-fidelity runs alone. The runs need not be nested.

    `rho`, in the outputs' own units, is kept fixed if given.
    """
    below, above = low.posterior(), sample.alone(high=True)
    guide = below.mean(above.coordinates, above.high)
    if rho is None:
        latent_rho = float(np.cov(guide, above.latent)[0, 1] / (guide.var(ddof=1) + 1e-12))
    else:
        latent_rho = rho * sample.scales[1].spread / sample.scales[0].spread
    rest = replace(above, values=above.scales[0].output(above.latent - latent_rho * guide))
    alone = train(rest, difference, freedom=replace(freedom, low_kernel=True), evaluations=25)
    ratio = alone.posterior().solution.variance / below.solution.variance
    ratio = float(np.clip(ratio, 1e-12, 1e8))
    nugget = alone.covariance.nuggets[0] * ratio if freedom.nuggets else PLAIN_NUGGET
    start = Covariance(
        (*low.covariance.kernels, *alone.covariance.kernels),
        np.append(low.covariance.variances, ratio),
        np.array([nugget, low.covariance.nuggets[0]]),
        float(np.clip(latent_rho, -100, 100)),
        rho is not None,
    )
    trend = replace(Trend.full(sample.bounded, 0), common=common_mean)
    return train(sample, start, trend, freedom)


def plain_guess(axes: Array, length: float = 2.5) -> Covariance:
    return first_guess(axes, length=length, share=1.0, nugget=PLAIN_NUGGET)


def train_plain(sample: Sample, axes: Array, trend_degree: int = 0) -> Trained:
    """The papers' kriging: a Gaussian product kernel by maximum likelihood, from three starts."""
    trend = Trend.full(sample.bounded, trend_degree)
    while len(trend.degrees) > max(len(sample.values) - 2, 1) or _aliased(trend, sample):
        trend_degree -= 1
        trend = Trend.full(sample.bounded, trend_degree)
    fits = [train(sample, plain_guess(axes, length), trend, PLAIN) for length in (0.7, 2.5, 8.0)]
    return min(fits, key=lambda fit: fit.cost)


def _aliased(trend: Trend, sample: Sample) -> bool:
    return bool(np.linalg.matrix_rank(trend.matrix(sample.coordinates)) < len(trend.degrees))


def fit_plain(points: Array, values: Array, trend_degree: int = 0) -> Kriging:
    """Plain kriging on the columns as given. The trend's degree drops if runs are too few."""
    sample = Sample.of(points, values, np.ones(len(values), dtype=bool), data_axes(points))
    return Kriging(train_plain(sample, np.arange(len(sample.axes)), trend_degree).posterior())

"""Widen a kriging model's error bars to what its misses call for."""

import numpy as np

from hybriduq.arrays import Array
from hybriduq.surrogates.kriging import Kriging, Record
from hybriduq.surrogates.posterior import Posterior
from hybriduq.surrogates.trend import term_cost

REMEMBERED_RUNS = 8
# One wild miss, of a model since refitted, should delay the end but not forbid it.
LARGEST_SURPRISE = 10.0


def calibrated(posterior: Posterior, previous: Kriging | None, searched_at: int) -> Kriging:
    """Leave-one-out misses flatter a model whose form was chosen on the same runs.

    So the misses of the latest runs, as predicted before they were made, count as well.
    """
    sample = posterior.sample
    miss, variance = (part[sample.high] for part in posterior.left_out)
    left_out = miss / np.sqrt(variance * posterior.solution.variance)
    surprises = np.zeros(0)
    if previous:
        known = int(previous.sample.high.sum())
        points, values = sample.points[sample.high][known:], sample.values[sample.high][known:]
        surprises = np.append(previous.record.surprises, _surprises(previous, points, values))
        surprises = surprises[-REMEMBERED_RUNS:]
    flattery = _flattery(len(posterior.trend.degrees), len(sample.axes), len(sample.values))
    caution = max(flattery * max(1.0, _root_mean_square(left_out)), _root_mean_square(surprises))
    return Kriging(posterior, Record(searched_at, surprises, caution))


def _flattery(terms: int, axes: int, runs: int) -> float:
    """How much smaller the residual is for having picked the trend's terms among many.

    A term picked by luck gains about its prior cost in likelihood. Half are taken to be such.
    """
    exponent = 0.5 * term_cost(terms - 1, axes) / max(runs - terms, 1)
    return float(np.exp(min(exponent, np.log(LARGEST_SURPRISE))))


def _surprises(model: Kriging, points: Array, values: Array) -> Array:
    if not len(points):
        return np.zeros(0)
    posterior, at, high = model.posterior, model.coordinates(points), np.ones(len(points), bool)
    mean, variance = posterior.mean_and_variance(at, high)
    variance += posterior.covariance.noise(high)
    miss = model.scale.latent(values) - mean
    standardised = miss / np.sqrt(variance * posterior.solution.variance)
    return np.clip(standardised, -LARGEST_SURPRISE, LARGEST_SURPRISE)


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0

"""Hold a kriging model to account for the runs that it predicted before they were made."""

from dataclasses import replace

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.kernels import SHAPES
from hybriduq.surrogates.kriging.model import Kriging, Record
from hybriduq.surrogates.kriging.posterior import Posterior
from hybriduq.surrogates.kriging.trend import term_cost

REMEMBERED_RUNS = 8
# One wild miss, of a model since refitted, should delay the end but not forbid it.
LARGEST_SURPRISE = 10.0
# A surprise that large, and of this share of the output's spread, refutes the model's smoothness.
GROSS_MISS = 0.25
ROUGHEST_FORCED = list(SHAPES).index("Matern 3/2")


def reviewed(previous: Kriging | None, points: Array, values: Array) -> Record:
    """The record after the high-fidelity runs that `previous` had not seen.

    Likelihood alone would keep a smooth kernel for a kinked function, since it predicts the smooth
    parts so well; and that kernel rings. So a refuted kernel is not used again.
    """
    if previous is None:
        return Record()
    record, known = previous.record, int(previous.sample.high.sum())
    if len(values) <= known:
        return record
    posterior, high = previous.posterior, np.ones(len(values) - known, dtype=bool)
    mean, variance = posterior.mean_and_variance(previous.coordinates(points[known:]), high)
    miss = previous.scale.latent(values[known:]) - mean
    claimed = np.sqrt((variance + posterior.covariance.noise(high)) * posterior.solution.variance)
    surprises = np.clip(miss / claimed, -LARGEST_SURPRISE, LARGEST_SURPRISE)
    record = replace(record, surprises=np.append(record.surprises, surprises)[-REMEMBERED_RUNS:])
    refuted = (np.abs(surprises) == LARGEST_SURPRISE) & (np.abs(miss) > GROSS_MISS)
    # The first designs are too small to vouch for any kernel.
    if refuted.any() and known >= len(previous.sample.axes) + REMEMBERED_RUNS:
        return replace(record, searched_at=0, roughness=min(record.roughness + 1, ROUGHEST_FORCED))
    return record


def calibrated(posterior: Posterior, record: Record) -> Kriging:
    """Widen the error bars to what the leave-one-out misses, or the latest surprises, call for."""
    sample = posterior.sample
    miss, variance = (part[sample.high] for part in posterior.left_out)
    left_out = _root_mean_square(miss / np.sqrt(variance * posterior.solution.variance))
    flattery = selection_bias_factor(
        len(posterior.trend.degrees), len(sample.axes), len(sample.values)
    )
    caution = max(flattery * max(1.0, left_out), _root_mean_square(record.surprises))
    return Kriging(posterior, replace(record, caution=caution))


def selection_bias_factor(terms: int, axes: int, runs: int) -> float:
    """How much smaller the residual is for having picked the trend's terms among many.

    A term picked by luck gains about its prior cost in likelihood. Half are taken to be such.
    """
    exponent = 0.5 * term_cost(terms - 1, axes) / max(runs - terms, 1)
    return float(np.exp(min(exponent, np.log(LARGEST_SURPRISE))))


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0

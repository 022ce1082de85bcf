"""One bound of a far quantile or a mean beyond one, its errors, and where runs would help."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from hybriduq.analyses.base import (
    COVERAGE_FACTOR,
    LIMIT_STATE_COVERAGE,
    SAMPLING_SHARE,
    STD_INFLATION,
    Target,
)
from hybriduq.analyses.pbox.tail import Ranked, Tail, covering
from hybriduq.analyses.pbox.tail_search import Extreme
from hybriduq.analyses.reliability.competing import competing_thetas
from hybriduq.analyses.reliability.failure_estimate import (
    BAND_DRAWS,
    BAND_POINTS,
    BAND_SAMPLE,
    PICKING_WIDTH,
    Sampler,
    block_error,
)
from hybriduq.doe.sobol import sobol_normal
from hybriduq.epistemic import boxes
from hybriduq.integration.rare_events import Density
from hybriduq.variables.laws import normal_density

# Between rounds, then finally. The final ones are enlarged while their error matters.
DRAWS = ((2**12,), (2**14, 2**16, 2**18))
# A band may be the shift that changes the tail's probability by this many tolerances of itself. A
# tail that ends abruptly may be off by this share of the tolerance times its way from the median.
RELATIVE, SIDEWAYS = 10.0, 0.1
# A slope is taken over this factor of the probability to either side. A quantile follows the error
# of the outputs within this share of the tail's length, or within their own deviations.
SLOPE_FACTOR, NEAR = 1.5, 0.3
# Half the points of a band are picked from this many times the tail's probability.
KEPT = 4.0
# A tail is too heavy to trust if this outermost share of it holds the next share of its excess.
OUTERMOST, HEAVY = 1e-4, 0.1
MEDIAN_DRAWS = 64


@dataclass(frozen=True)
class TailEstimate:
    """In the tail's own `values`."""

    value: float
    band: float
    """The 95 % error from the surrogate."""
    sampling_error: float
    unit: float
    """The band that a tolerance of 1 would allow."""
    targets: list[Target]
    sampler: Sampler
    flat: bool
    """Whether no draw passed the quantile."""
    heavy: bool


def estimate_tail(tail: Tail, extreme: Extreme, tolerance: float) -> TailEstimate:
    """By importance sampling. Its error is that of P(y > q), or of E max(y - q, 0), by blocks."""
    sampler = tail.sampler(extreme.thetas, extreme.masses, extreme.guesses, extreme.threshold)
    share, space = tail.share, tail.context.space
    band, targets = _band(tail, sampler)
    central = sobol_normal(MEDIAN_DRAWS, len(space.random), tail.context.seed)
    median = np.median(tail.values(space.physical(central, sampler.anchors[-1])))
    for count in DRAWS[tail.context.final]:
        points, weights = sampler.sample(covering(sampler), count)
        ranked = Ranked(values := tail.values(points), weights)
        value = quantile = ranked.quantile(share)
        if tail.of_mean:
            value = ranked.mean(share)
            error = block_error(weights * np.maximum(values - quantile, 0)) / share
        else:
            doubt = block_error(weights * (values > quantile))
            error = np.abs(ranked.quantile(share + np.array([-doubt, doubt])) - quantile).max()
        length = _length(tail, ranked)
        unit = max(RELATIVE * length, SIDEWAYS * abs(value - median), 1e-9 * abs(value), 1e-300)
        if error <= SAMPLING_SHARE * max(SAMPLING_SHARE * tolerance * unit, band):
            break
    outermost = OUTERMOST * (ranked.mean(OUTERMOST * share) - quantile)
    heavy = bool(tail.of_mean and outermost > HEAVY * (value - quantile))
    flat = bool(ranked.values[0] == quantile)
    error += heavy * outermost
    return TailEstimate(
        float(value), band, float(error), float(unit), targets, sampler, flat, heavy
    )


def with_competitor(
    tail: Tail, extreme: Extreme, own: TailEstimate, alpha: float, side: int, tolerance: float
) -> TailEstimate:
    """With a band that reaches as far as that of the likeliest other theta."""
    event, cells = own.sampler.event, boxes(tail.context.space, alpha)
    thetas = competing_thetas(
        event, own.sampler.density, cells, extreme.thetas, side, tail.context.seed
    )
    if np.array_equal(thetas, extreme.thetas):
        return own
    other = estimate_tail(tail, replace(extreme, thetas=thetas), tolerance)
    if (2 * side - 1) * (other.value - own.value) > 0:
        own, other = other, own
    reach = other.band - abs(other.value - own.value)
    if reach <= own.band:
        return own
    targets = [target.per(other.band / reach) for target in other.targets]
    return replace(own, band=reach, targets=own.targets + targets)


def _length(tail: Tail, ranked: Ranked) -> float:
    """-d statistic / d ln p."""
    far, near = tail.statistic(ranked, tail.share * np.array([1 / SLOPE_FACTOR, SLOPE_FACTOR]))
    return float(far - near) / (2 * np.log(SLOPE_FACTOR))


def _band(tail: Tail, sampler: Sampler) -> tuple[float, list[Target]]:
    """The 95 % change among plausible models, or the linearised band if that is wider.

    The models are drawn at points of the tail, and at others that may belong to it.
    """
    surrogate, share, context = tail.surrogate, tail.share, tail.context
    if not surrogate.predict_std(sampler.sample(sampler.density, 64)[0]).any():
        return 0.0, []
    doubtful = sampler.estimator.importance(sampler.anchors[-1], LIMIT_STATE_COVERAGE).density
    density = Density.merged([covering(sampler), doubtful])
    points, weights = sampler.sample(density, BAND_SAMPLE[context.final])
    ranked = Ranked(values := tail.values(points), weights)
    excess, length = values - ranked.quantile(share), _length(tail, ranked)
    width = np.maximum(STD_INFLATION * surrogate.predict_std(points), NEAR * length) + 1e-100
    scores = np.clip(excess / width, -30, 30)
    inside = weights * (values >= ranked.quantile(min(KEPT * share, 1.0)))
    parts = [inside, weights * ndtr(-np.abs(scores) / PICKING_WIDTH)]
    parts += [weights * np.maximum(excess, 0)] * tail.of_mean
    chances = np.sum([part / (part.sum() or 1) for part in parts], axis=0)
    # Marks at even steps through the ranks give every stretch of the tail its share of the points.
    marks = (np.arange(BAND_POINTS) + 0.5) / BAND_POINTS * chances.sum()
    ranks = np.searchsorted(np.cumsum(chances[ranked.order]), marks)
    picks, repeats = np.unique(ranked.order[ranks], return_counts=True)
    weights = repeats * weights[picks] / chances[picks] * chances.sum() / BAND_POINTS
    points, values, scores = points[picks], values[picks], scores[picks]

    models = tail.direction * surrogate.draws(
        points, BAND_DRAWS, np.random.default_rng(context.seed)
    )
    found = [
        tail.statistic(Ranked(values + STD_INFLATION * (model - values), weights), share)
        for model in (values, *models)
    ]
    influence = weights * (ndtr(scores) if tail.of_mean else normal_density(scores) / width[picks])
    influence /= influence.sum()
    (linear,) = surrogate.std_of_sums(points, influence[None], tail.direction * values)
    band = max(np.quantile(np.abs(np.array(found[1:]) - found[0]), 0.95), COVERAGE_FACTOR * linear)
    return float(band), [Target(points, influence)]

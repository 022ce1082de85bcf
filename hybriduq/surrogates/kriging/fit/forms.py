"""Search the forms of kriging for the one of most evidence."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.covariance import Covariance
from hybriduq.surrogates.kriging.fit.sparse_trend import HIGHEST_DEGREE, sparse_trend
from hybriduq.surrogates.kriging.fit.training import (
    MOST_TRAINING_RUNS,
    Trained,
    first_guess,
    train,
    train_jointly,
)
from hybriduq.surrogates.kriging.kernels import Kernel
from hybriduq.surrogates.kriging.model import Kriging
from hybriduq.surrogates.kriging.sample import Sample

MOST_COMPARED_RUNS = 300
# A form gets this many evaluations of the likelihood to show its promise.
TRIAL = 20
# Log odds against a kernel at which no rougher one is tried.
HOPELESS = 5.0
MOST_MAIN_EFFECTS = 3
# An input whose length is under this many standard deviations may get a kernel of its own.
WAVY_LENGTH = 2.0


def refit(samples: list[Sample], previous: Kriging, evaluations: int = 30) -> Trained | None:
    """The previous round's form, started from where it was."""
    posterior = previous.posterior
    for sample in samples:
        if sample.scales[0].sign != previous.scale.sign:
            continue
        if posterior.joint and sample.high.all():
            return None
        own = sample if posterior.joint else sample.alone(high=True)
        if len(own.axes) != len(previous.sample.axes):
            return None
        start = posterior.covariance
        if posterior.joint:
            change = [
                new.spread / old.spread for new, old in zip(own.scales, previous.sample.scales)
            ]
            ratio = change[1] / change[0]
            variances = np.append(start.variances[:-1], start.variances[-1] * ratio**2)
            start = replace(start, rho=start.rho * ratio, variances=variances)
        return train(own, start, posterior.trend, evaluations=evaluations)
    return None


def _cheapest(fits: Iterable[Trained | None]) -> Trained:
    return min((fit for fit in fits if fit), key=lambda fit: fit.cost)


def best_alone(
    samples: list[Sample],
    axes: Array,
    shapes: list[str],
    previous: Kriging | None,
    trends: bool = True,
) -> Trained:
    """One trait at a time: the scale, the length, the roughness, main effects, a trend."""
    parts = [sample.thinned(MOST_COMPARED_RUNS) for sample in samples]
    best = _cheapest(train(part, first_guess(axes, shapes[0]), evaluations=TRIAL) for part in parts)
    wavy = first_guess(axes, shapes[0], length=0.7, share=0.2, nugget=1e-3)
    best = _cheapest([best, train(best.sample, wavy, evaluations=TRIAL)])
    rougher = best
    for shape in shapes[1:]:
        rougher = train(best.sample, _reshaped(rougher.covariance, shape), evaluations=TRIAL)
        best = _cheapest([best, rougher])
        if rougher.cost > best.cost + HOPELESS:
            break
    rivals: list[Trained | None] = [_with_main_effects(best)]
    if trends:
        rivals += [_with_trend(part, axes, shapes[0]) for part in parts]
    if previous and not previous.posterior.joint:
        rivals.append(refit(parts, previous, TRIAL))
    plain = _cheapest(rivals[:1])
    best = _cheapest(
        fit
        for fit in rivals
        if fit and fit.cost <= plain.cost and _trend_is_vouched_for(fit, plain)
    )
    whole = next(sample for sample, part in zip(samples, parts) if part.axes is best.sample.axes)
    return train(whole, best.covariance, best.trend)


def _trend_is_vouched_for(fit: Trained, plain: Trained) -> bool:
    """Where an input takes few values, a high polynomial passes through them all and looks exact.

    So a trend must not hang on any one run, and must predict left-out runs about as well.
    """
    if len(fit.trend.degrees) == 1:
        return True
    basis = np.linalg.qr(fit.trend.matrix(fit.sample.coordinates))[0]
    if (basis**2).sum(axis=1).max() > 1 - 1e-10:
        return False
    checks = [Kriging(own.posterior()).validation() for own in (fit, plain)]
    with_trend, without = (np.linalg.norm(c.observed - c.predicted) for c in checks)
    return bool(with_trend < 1.5 * without)


def _reshaped(covariance: Covariance, shape: str) -> Covariance:
    kernels = tuple(replace(k, shape=shape, lengths=1.5 * k.lengths) for k in covariance.kernels)
    # What a smoother kernel took for noise may be a kink.
    return replace(covariance, kernels=kernels, nuggets=covariance.nuggets / 100)


def _with_main_effects(best: Trained) -> Trained:
    """An input that is wavy or kinked on its own may still interact smoothly with the others."""
    while len(best.covariance.kernels) <= MOST_MAIN_EFFECTS:
        first, *others = best.covariance.kernels
        roughness = first.shares / first.lengths**2 * (first.lengths < WAVY_LENGTH)
        roughness[np.isin(first.axes, [kernel.axes[0] for kernel in others])] = 0
        if len(first.axes) < 2 or not roughness.any():
            break
        j = int(np.argmax(roughness))
        smoothed = np.where(np.arange(len(first.axes)) == j, 2 * WAVY_LENGTH, first.lengths)
        trials = []
        for shape in dict.fromkeys([first.shape, "Matern 3/2"]):
            own = Kernel(shape, first.axes[[j]], first.lengths[[j]], np.ones(1), np.zeros(1))
            start = replace(
                best.covariance,
                kernels=(replace(first, lengths=smoothed), *others, own),
                variances=np.append(best.covariance.variances, first.shares[j] / 4),
            )
            trials.append(train(best.sample, start, evaluations=TRIAL))
        if _cheapest([best, *trials]) is best:
            break
        best = _cheapest(trials)
    return best


def _with_trend(sample: Sample, axes: Array, shape: str) -> Trained | None:
    if len(axes) < len(sample.axes):
        return None
    # The exponential of a higher polynomial may have no finite moments.
    highest = 1 if sample.scales[0].sign else HIGHEST_DEGREE
    trend = sparse_trend(sample.coordinates, sample.latent, sample.bounded, highest)
    if len(trend.degrees) == 1:
        return None
    return train(
        sample, first_guess(axes, shape, length=1.5, nugget=1e-4), trend, evaluations=TRIAL
    )


def best_with_low(
    samples: list[Sample],
    reads: list[Array],
    shapes: list[str],
    alone: Trained,
    previous: Kriging | None,
) -> Trained:
    """Co-kriging, unless the two models' runs are better explained apart."""
    low = best_alone(
        [sample.alone(high=False) for sample in samples], reads[1], shapes, None, False
    )
    difference = first_guess(reads[0], low.covariance.kernels[0].shape)
    lows = [
        low
        if sample.axes is low.sample.axes
        else train(sample.alone(high=False), low.covariance, evaluations=TRIAL)
        for sample in samples
    ]
    free = [train_jointly(sample, own, difference) for sample, own in zip(samples, lows)]
    scale = int(np.argmin([fit.cost for fit in free]))
    # Both models compute the same quantity, so rho is often just 1, and then better not estimated.
    tied = train_jointly(samples[scale], lows[scale], difference, rho=1.0)
    earlier = refit(samples, previous) if previous and previous.posterior.joint else None
    joint = _cheapest([free[scale], tied, earlier])
    return joint if _whole_cost(joint) < _whole_cost(alone) + _whole_cost(low) else alone


def _whole_cost(fit: Trained) -> float:
    """The cost scaled up to all runs, since large samples are thinned."""
    return fit.cost * max(1.0, len(fit.sample.values) / MOST_TRAINING_RUNS)

"""Choose the form of kriging that the runs make most probable."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hybriduq.arrays import Array
from hybriduq.surrogates.calibration import calibrated
from hybriduq.surrogates.coordinates import data_axes, physical_axes
from hybriduq.surrogates.covariance import Covariance
from hybriduq.surrogates.kernels import SHAPES
from hybriduq.surrogates.kriging import Kriging
from hybriduq.surrogates.posterior import Posterior
from hybriduq.surrogates.sample import Sample
from hybriduq.surrogates.sparse_trend import HIGHEST_DEGREE, sparse_trend
from hybriduq.surrogates.training import (
    MOST_TRAINING_RUNS,
    Trained,
    first_guess,
    train,
    train_jointly,
)
from hybriduq.surrogates.trend import Trend
from hybriduq.variables.space import Space

# Forms are compared on at most this many runs, and again once the runs have grown by this factor.
MOST_COMPARED_RUNS = 300
GROWTH = 1.2
# A form gets this many evaluations of the likelihood to show its promise.
TRIAL = 20
# Log odds against a kernel at which no rougher one is tried.
HOPELESS = 5.0
FEWEST_PER_FIDELITY = 3
SAME_TO_DIGITS = 6


@dataclass(frozen=True)
class Observed:
    """One model's successful runs of one output."""

    points: Array
    values: Array
    columns: list[int]
    """The variables that the model reads."""

    def distinct(self) -> "Observed":
        """Runs at the same point become their mean. Repeats would pass for perfect predictions."""
        read = self.points[:, self.columns]
        places = np.round((read - read[0]) / (np.ptp(read, axis=0) + 1e-300), SAME_TO_DIGITS)
        _, first, group = np.unique(places + 0.0, axis=0, return_index=True, return_inverse=True)
        group = group.ravel()
        change = np.bincount(group, self.values - self.values[first[group]]) / np.bincount(group)
        order = np.argsort(first)
        return Observed(
            self.points[first[order]], (self.values[first] + change)[order], self.columns
        )


def fit_surrogate(space: Space, points: Array, values: Array) -> Kriging:
    return select(space, Observed(points, values, space.varying))


def select(
    space: Space,
    high: Observed,
    low: Observed | None = None,
    previous: Kriging | None = None,
    keeps_sign: bool = True,
) -> Kriging:
    """`keeps_sign` says that an output which has had one sign so far may be taken to keep it."""
    high, low = high.distinct(), low.distinct() if low else None
    if low and (min(len(low.values), len(high.values)) < FEWEST_PER_FIDELITY or _flat(low, high)):
        low = None
    models = [high, low] if low else [high]
    samples = _samples(space, models, keeps_sign)
    columns = [axis.column for axis in samples[0].axes]
    reads = [np.flatnonzero(np.isin(columns, model.columns)) for model in models]
    count = len(samples[0].values)
    if _flat(high):
        trend = Trend.full(samples[0].bounded, 0)
        return calibrated(Posterior(samples[0], first_guess(reads[0]), trend), None, 0)
    if previous and count < GROWTH * previous.record.searched_at:
        refitted = _refit(samples, previous)
        if refitted:
            return calibrated(refitted.posterior(), previous, previous.record.searched_at)
    best = _best_alone([sample.alone(high=True) for sample in samples], reads[0], previous)
    if low:
        best = _best_with_low(samples, reads, best, previous)
    return calibrated(best.posterior(), previous, count)


def _flat(*models: Observed) -> bool:
    return any(np.ptp(model.values) == 0 for model in models)


def _samples(space: Space, models: list[Observed], keeps_sign: bool) -> list[Sample]:
    """The runs as they are, and in logarithms where their signs allow."""
    points = np.vstack([model.points for model in models])
    values = np.concatenate([model.values for model in models])
    high = np.arange(len(values)) < len(models[0].values)
    read = sorted({j for model in models for j in model.columns})
    columns = [j for j in read if j in space.varying]
    # Runs adopted from an earlier study may differ in what is now a constant.
    former = tuple(a for a in data_axes(points) if a.column in read and a.column not in columns)
    samples = [Sample.of(points, values, high, physical_axes(space, columns) + former)]
    if keeps_sign and all((m.values > 0).all() or (m.values < 0).all() for m in models):
        logged = physical_axes(space, columns, logarithms=True) + former
        samples.append(Sample.of(points, values, high, logged, logarithmic=True))
    return samples


def _refit(samples: list[Sample], previous: Kriging, evaluations: int = 30) -> Trained | None:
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
            variance = start.difference_variance * ratio**2
            start = replace(start, rho=start.rho * ratio, difference_variance=variance)
        return train(own, start, posterior.trend, evaluations=evaluations)
    return None


def _cheapest(fits: Iterable[Trained | None]) -> Trained:
    return min((fit for fit in fits if fit), key=lambda fit: fit.cost)


def _best_alone(
    samples: list[Sample], axes: Array, previous: Kriging | None, trends: bool = True
) -> Trained:
    """One trait at a time: the scale, the length, the roughness, a trend."""
    parts = [sample.thinned(MOST_COMPARED_RUNS) for sample in samples]
    best = _cheapest(train(part, first_guess(axes), evaluations=TRIAL) for part in parts)
    wavy = first_guess(axes, length=0.7, share=0.2, nugget=1e-3)
    best = _cheapest([best, train(best.sample, wavy, evaluations=TRIAL)])
    rougher = best
    for shape in list(SHAPES)[1:]:
        rougher = train(best.sample, _reshaped(rougher.covariance, shape), evaluations=TRIAL)
        best = _cheapest([best, rougher])
        if rougher.cost > best.cost + HOPELESS:
            break
    rivals: list[Trained | None] = [best]
    if trends:
        rivals += [_with_trend(part, axes, best.cost) for part in parts]
    if previous and not previous.posterior.joint:
        rivals.append(_refit(parts, previous, TRIAL))
    best = _cheapest(rivals)
    whole = next(sample for sample, part in zip(samples, parts) if part.axes is best.sample.axes)
    return train(whole, best.covariance, best.trend)


def _reshaped(covariance: Covariance, shape: str) -> Covariance:
    kernels = tuple(replace(k, shape=shape, lengths=1.5 * k.lengths) for k in covariance.kernels)
    # What a smoother kernel took for noise may be a kink.
    return Covariance(kernels, covariance.nuggets / 100)


def _with_trend(sample: Sample, axes: Array, to_beat: float) -> Trained | None:
    if len(axes) < len(sample.axes):
        return None
    # The exponential of a higher polynomial may have no finite moments.
    highest = 1 if sample.scales[0].sign else HIGHEST_DEGREE
    trend = sparse_trend(sample.coordinates, sample.latent, sample.bounded, highest)
    if len(trend.degrees) == 1:
        return None
    return train(sample, first_guess(axes, length=1.5, nugget=1e-4), trend, evaluations=TRIAL)


def _best_with_low(
    samples: list[Sample], reads: list[Array], alone: Trained, previous: Kriging | None
) -> Trained:
    """Co-kriging, unless the two models' runs are better explained apart."""
    low = _best_alone([sample.alone(high=False) for sample in samples], reads[1], None, False)
    shape = low.covariance.kernels[0].shape
    rivals: list[Trained | None] = []
    for sample in samples:
        own = low
        if sample.axes is not low.sample.axes:
            own = train(sample.alone(high=False), low.covariance, evaluations=TRIAL)
        rivals.append(train_jointly(sample, own, first_guess(reads[0], shape)))
    if previous and previous.posterior.joint:
        rivals.append(_refit(samples, previous))
    joint = _cheapest(rivals)
    apart = sum(_cost_per_run(fit) * len(fit.sample.values) for fit in (alone, low))
    return joint if _cost_per_run(joint) * len(joint.sample.values) < apart else alone


def _cost_per_run(fit: Trained) -> float:
    """Large samples are thinned, and not all to the same size."""
    return fit.cost / min(len(fit.sample.values), MOST_TRAINING_RUNS)

"""From a model's runs to a calibrated surrogate, in the form that they make most probable."""

from dataclasses import replace

import numpy as np

from hybriduq.surrogates.base import Fitted, Observed, TrainingSet
from hybriduq.surrogates.kriging.coordinates import data_axes, physical_axes
from hybriduq.surrogates.kriging.covariance import first_guess
from hybriduq.surrogates.kriging.fit.forms import best_alone, best_with_low, refit
from hybriduq.surrogates.kriging.fit.inflation import calibrated, reviewed
from hybriduq.surrogates.kriging.kernels import SHAPES
from hybriduq.surrogates.kriging.model import Kriging, Record
from hybriduq.surrogates.kriging.posterior import Posterior
from hybriduq.surrogates.kriging.sample import Sample
from hybriduq.surrogates.kriging.trend import EXACT, Trend
from hybriduq.variables.space import Space

# Forms are compared again once the runs have grown by this factor.
GROWTH = 1.2
FEWEST_PER_FIDELITY = 3
SAME_TO_DIGITS = 6


def distinct(model: Observed) -> Observed:
    """Runs at the same point become their mean. Repeats would pass for perfect predictions."""
    read = model.points[:, model.columns]
    places = np.round((read - read[0]) / (np.ptp(read, axis=0) + 1e-300), SAME_TO_DIGITS)
    _, first, group = np.unique(places + 0.0, axis=0, return_index=True, return_inverse=True)
    group = group.ravel()
    change = np.bincount(group, model.values - model.values[first[group]]) / np.bincount(group)
    order = np.argsort(first)
    return Observed(
        model.points[first[order]], (model.values[first] + change)[order], model.columns
    )


def fit_kriging(training: TrainingSet, earlier: Fitted | None = None) -> Kriging:
    space, keeps_sign = training.space, training.keeps_sign
    previous = earlier if isinstance(earlier, Kriging) else None
    high, *cheaper = map(distinct, training.models)
    low = cheaper[0] if cheaper else None
    if low and (min(len(low.values), len(high.values)) < FEWEST_PER_FIDELITY or _flat(low, high)):
        low = None
    models = [high, low] if low else [high]
    samples = _samples(space, models, keeps_sign)
    columns = [axis.column for axis in samples[0].axes]
    reads = [np.flatnonzero(np.isin(columns, model.columns)) for model in models]
    count = len(samples[0].values)
    if _flat(high):
        trend = Trend.full(samples[0].bounded, 0)
        # One or two equal results say nothing of the scatter, so it may be as large as they are.
        unknown = len(high.values) < FEWEST_PER_FIDELITY and len(columns) > 0
        posterior = Posterior(samples[0], first_guess(reads[0]), trend)
        return Kriging(posterior, Record(caution=EXACT**-0.5 if unknown else 1.0))
    record = reviewed(previous, high.points, high.values)
    if previous and record.roughness > previous.record.roughness:
        previous = None
    if previous and count < GROWTH * record.searched_at and (same := refit(samples, previous)):
        return calibrated(same.posterior(), record)
    shapes = list(SHAPES)[record.roughness :]
    best = best_alone([sample.alone(high=True) for sample in samples], reads[0], shapes, previous)
    if low:
        best = best_with_low(samples, reads, shapes, best, previous)
    return calibrated(best.posterior(), replace(record, searched_at=count))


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

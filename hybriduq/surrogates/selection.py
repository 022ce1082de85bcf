"""From a model's runs to a calibrated surrogate, in the form that they make most probable."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.arrays import Array
from hybriduq.surrogates.calibration import calibrated, reviewed
from hybriduq.surrogates.coordinates import data_axes, physical_axes
from hybriduq.surrogates.forms import best_alone, best_with_low, refit
from hybriduq.surrogates.kernels import SHAPES
from hybriduq.surrogates.kriging import Kriging, Record
from hybriduq.surrogates.posterior import Posterior
from hybriduq.surrogates.sample import Sample
from hybriduq.surrogates.training import (
    first_guess,
)
from hybriduq.surrogates.trend import EXACT, Trend
from hybriduq.variables.space import Space

# Forms are compared again once the runs have grown by this factor.
GROWTH = 1.2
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

"""Fit an extreme by its places, unless the one number predicts the runs better."""

from dataclasses import replace
from typing import cast

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.base import (
    AdaptiveSurrogate,
    Fitted,
    Observed,
    Surrogate,
    TrainingSet,
    rows_among,
)
from hybriduq.surrogates.catalogue import fit_surrogate
from hybriduq.surrogates.composite.base import ROUNDING
from hybriduq.surrogates.composite.basis import choose_basis
from hybriduq.surrogates.composite.peak import STEP, Peak
from hybriduq.surrogates.composite.places import governing_places, inputs_to_try
from hybriduq.surrogates.composite.pointwise import Places
from hybriduq.surrogates.kriging.fit.inflation import (
    LARGEST_RESIDUAL,
    REMEMBERED_RUNS,
    root_mean_square,
)
from hybriduq.surrogates.reduced.cheaper import runs_by_mode

# Fewer runs show neither a basis nor an error.
FEWEST_RUNS = 4
# No further mode is fitted once the rest hold less than this share of the squared leave-one-out
# error, or this share of the scatter, as a standard deviation.
BELOW_THE_ERROR, LEFT_OUT = 0.02, 1e-4
# The places and the basis are chosen again once the runs have grown by this factor.
GROWTH = 1.1
# The one number is fitted if its cross-validated miss is below this share of the places'. Those
# know of a place that governs beyond the runs, so they win a close contest.
CLEARLY_BETTER = 0.7
# Up to this many runs, that is checked by fitting it anew to this many parts of them.
MOST_RUNS_REFITTED, FOLDS = 120, 5
# Or if it has found a further failure mode, at which the places miss by this share of its miss.
UNEXPLAINED = 0.3
# Or if a run without components is missed by this many deviations.
REFUTED = 2.5


def fit_peak(training: TrainingSet, previous: Fitted | None = None) -> Fitted | None:
    """None for an output with nothing behind it."""
    if not training.places:
        return None
    earlier = previous if isinstance(previous, Peak) else None
    direct = None
    if not training.places.reads_other_inputs:
        direct = fit_surrogate(replace(training, places=None), None if earlier else previous)
        if len(training.places.numbers.values) < FEWEST_RUNS:
            return direct
    peak = _held_to_account(_by_places(training, training.places, earlier), training, earlier)
    return direct if direct and _prefers(cast(Surrogate, direct), peak, training) else peak


def _prefers(direct: Surrogate, peak: Peak, training: TrainingSet) -> bool:
    high = training.models[0]
    # A run that stopped early or changed its mesh is apt to be a severe one, of another regime.
    assert training.places
    lost = high.select(~rows_among(high.points, training.places.points))
    if len(lost.values):
        std = peak.std_of_runs(lost.points) + LEFT_OUT * np.std(high.values)
        if np.any(np.abs(lost.values - peak.predict(lost.points)) > REFUTED * std):
            return True
    if len(direct.pieces) > 1 or len(direct.components[0].wanted):
        runs = [own for own in (high, training.remote) if own]
        points, values = np.vstack([r.points for r in runs]), np.hstack([r.values for r in runs])
        own, first = (np.abs(model.predict(points) - values) for model in (peak, direct.pieces[0]))
        assert training.limit
        failing = training.limit[1] * (values - training.limit[0]) < 0
        return bool(own[failing].max(initial=0) > UNEXPLAINED * first[failing].max(initial=0))
    to_beat = CLEARLY_BETTER * np.abs(_left_out(peak)).mean() - LEFT_OUT * np.std(high.values)
    left_out = np.abs(_left_out(direct)).mean()
    if left_out >= to_beat or len(high.values) > MOST_RUNS_REFITTED:
        return bool(left_out < to_beat)
    # Among few runs a form can be found that hides a kink from leave-one-out. It cannot hide it
    # from runs that had no say in the form.
    missed, folds = 0.0, np.arange(len(high.values)) % FOLDS
    for held in (folds == fold for fold in range(min(FOLDS, len(folds)))):
        models = [high.select(~held), *training.models[1:]]
        fitted = fit_surrogate(TrainingSet(training.space, models, training.keeps_sign))
        missed += np.abs(fitted.components[0].predict(high.points[held]) - high.values[held]).sum()
        if missed >= to_beat * len(folds):
            return False
    return True


def _left_out(model: Surrogate) -> Array:
    checks = model.validation()
    assert checks
    return checks.observed - checks.predicted


def _by_places(training: TrainingSet, behind: Places, earlier: Peak | None) -> Peak:
    """The `earlier` round's places and basis are kept for a while, so that its forms can be too."""
    runs, pointwise, count = behind.numbers, behind.pointwise, behind.values.shape[1]
    if earlier and (len(runs.values) >= GROWTH * earlier.chosen_at or earlier.count != count):
        earlier = None
    if earlier:
        places, leaders = earlier.places, earlier.leaders
    else:
        inputs = inputs_to_try(training.space)
        found = governing_places(pointwise, behind.values, behind.points, behind.remote, inputs)
        places, leaders = found.places, found.leaders
    # (runs, components, places)
    values = behind.values[:, places][~behind.remote].astype(float).swapaxes(1, 2)
    basis = earlier.flat_basis if earlier else choose_basis(values, found, pointwise.alike)
    coefficients = values.reshape(len(values), -1) @ basis.weights.T
    # A far tail's square would underflow.
    coefficients[np.abs(coefficients) < 1e-100] = 0
    modes = _fit_modes(training, behind, coefficients, basis.one_by_one, earlier)
    shapes = basis.shapes[: len(modes)].reshape(len(modes), *values.shape[1:])
    centre = values.mean(axis=0) - np.tensordot(coefficients.mean(axis=0)[: len(modes)], shapes, 1)
    centre = earlier.centre if earlier else centre

    steps = STEP * np.abs(values).max(axis=(0, 2)) + 1e-100
    gradient = pointwise.gradient(values.swapaxes(0, 1), runs.points, steps)
    peak = Peak(
        pointwise,
        places,
        count,
        centre,
        shapes,
        basis.weights[: len(modes)],
        np.sqrt(np.mean(np.einsum("cnp,kcp->knp", gradient, shapes) ** 2, axis=1)),
        modes,
        leaders=leaders,
        chosen_at=earlier.chosen_at if earlier else len(runs.values),
    )
    left_over = runs.values - peak.combine(runs.points, coefficients.T[: len(modes)])
    if np.abs(left_over).max() <= ROUNDING * np.abs(runs.values).max():
        return peak
    rest = TrainingSet(training.space, [replace(runs, values=left_over)], keeps_sign=False)
    before = earlier.remainder[0] if earlier and earlier.remainder else None
    return replace(peak, remainder=list(fit_surrogate(rest, before).components))


def _fit_modes(
    training: TrainingSet, behind: Places, values: Array, one_by_one: bool, earlier: Peak | None
) -> list[AdaptiveSurrogate]:
    """The leading columns of `values`, as far as they matter."""
    by_mode = runs_by_mode(replace(behind.numbers, values=values), behind.cheaper)
    modes: list[AdaptiveSurrogate] = []
    energy, missed = values.var(axis=0), 0.0
    for k, models in enumerate(by_mode):
        enough = energy[k:].sum() <= max(BELOW_THE_ERROR * missed, LEFT_OUT**2 * energy.sum())
        if k and enough and not one_by_one and not earlier:
            break
        own = TrainingSet(training.space, models, training.keeps_sign)
        modes += fit_surrogate(own, earlier.modes[k] if earlier else None).components
        missed += np.abs(_left_out(modes[-1])).mean() ** 2
    return modes


def _held_to_account(peak: Peak, training: TrainingSet, earlier: Peak | None) -> Peak:
    """With its deviations widened to the misses of the extreme itself, as kriging's are."""
    assert training.places
    runs: Observed = training.places.numbers
    residuals = earlier.prequential_residuals if earlier else np.zeros(0)
    if earlier and earlier.points is not None:
        new = runs.select(~rows_among(runs.points, earlier.points))
        if len(new.values):
            claimed = earlier.predict_std(new.points) / earlier.std_inflation
            floor = LEFT_OUT * np.std(runs.values) + 1e-300
            misses = (new.values - earlier.predict(new.points)) / (claimed + floor)
            residuals = np.append(residuals, misses.clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL))
    residuals, checks = residuals[-REMEMBERED_RUNS:], peak.validation()
    left_out = (
        checks.standardised.clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL) if checks else residuals
    )
    inflation = max(1.0, root_mean_square(left_out), root_mean_square(residuals))
    return replace(peak, prequential_residuals=residuals, std_inflation=inflation)

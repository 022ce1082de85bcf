"""Runs whose value the other runs contradict, as when a contact solution goes wrong unnoticed."""

import numpy as np

from hybriduq.common import Array, Runs, Tree
from hybriduq.surrogates.base import Fitted, Observed, TrainingSet, Validation
from hybriduq.surrogates.catalogue import fit_surrogate
from hybriduq.variables.space import Space

# A run is implausible if the others miss it by all of these at once. The first alone would
# accuse runs of an overconfident fit, and the first two the harmless misses of a very good one.
STANDARD_DEVIATIONS = 4.0
TYPICAL_MISSES = 10.0
SHARE_OF_SPREAD = 1.0

# Fewer runs have no typical miss.
FEWEST_RUNS = 10
# Among more runs, one wrong value hardly moves the fit, and refitting is slow.
MOST_RUNS_REFITTED = 80
MOST_REFITS = 3


def implausible_runs(space: Space, runs: Runs, output: str, fitted: Fitted) -> list[Tree]:
    """Outliers by their leave-one-out residuals, (observed - predicted) / predicted deviation.

    Each has its `inputs`, `observed` and `predicted` value, and `standardised` miss.
    """
    validation = fitted.validation()
    runs = runs.succeeded()
    points, values = runs.inputs, runs.outputs[output]
    if validation is None or values.ndim != 1 or len(validation.observed) < FEWEST_RUNS:
        return []
    if len(values) > MOST_RUNS_REFITTED:
        order = np.argsort(-np.abs(validation.standardised))
        return [
            _suspect(points[_row(values, validation, i)], *_entry(validation, i))
            for i in order[_far(validation, *_entry(validation, order))]
        ]
    # Among few runs a wrong one bends the fit's own scales until it looks ordinary. So the worst
    # is judged by a fit that has never seen it.
    suspects: list[Tree] = []
    while validation and len(suspects) < MOST_REFITS and len(values) >= FEWEST_RUNS:
        row = _row(values, validation, int(np.argmax(np.abs(validation.standardised))))
        point, observed = points[[row]], values[row]
        points, values = np.delete(points, row, axis=0), np.delete(values, row)
        others = fit_surrogate(TrainingSet(space, [Observed(points, values, space.varying)]))
        others = others.components[0]
        predicted, std = others.predict(point)[0], others.predict_std(point)[0]
        entry = observed, predicted, (observed - predicted) / max(std, 1e-12 * abs(observed), 1e-99)
        validation = others.validation()
        if validation is None or not _far(validation, *entry):
            break
        suspects.append(_suspect(point[0], *entry))
    return suspects


def _row(values: Array, validation: Validation, index: int) -> int:
    """A method may have fitted only some of the runs."""
    return int(np.argmin(np.abs(values - validation.observed[index])))


def _entry(validation: Validation, index: Array | int) -> tuple[Array, Array, Array]:
    return validation.observed[index], validation.predicted[index], validation.standardised[index]


def _far(validation: Validation, observed: Array, predicted: Array, standardised: Array) -> Array:
    # One standard deviation each way, measured so that the suspect cannot widen it.
    lower, upper = np.percentile(validation.observed, [16, 84])
    least = max(
        TYPICAL_MISSES * np.median(np.abs(validation.observed - validation.predicted)),
        SHARE_OF_SPREAD * (upper - lower) / 2,
        1e-6 * np.abs(validation.observed).max(),
    )
    return (np.abs(standardised) > STANDARD_DEVIATIONS) & (np.abs(observed - predicted) > least)


def _suspect(inputs: Array, *entry: Array) -> Tree:
    numbers = zip(("observed", "predicted", "standardised"), map(float, entry))
    return {"inputs": inputs, **dict(numbers)}

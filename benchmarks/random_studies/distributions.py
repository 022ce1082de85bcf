"""True moments, quantile bounds and Sobol indices."""

from typing import NamedTuple

import numpy as np

from benchmarks.random_studies.case import OUTPUT
from benchmarks.random_studies.extremes import SEARCH_SEEDS, Boxes, Statistics, bounds, search
from benchmarks.random_studies.model import Box, Model, Sample, Theta
from benchmarks.random_studies.sampling import REPLICATES, Mixture, mean_and_error, normal_scores
from hybriduq.common import Array

SEARCH_DRAWS, FINAL_DRAWS = 2**12, 2**15
# The interpolated laws' error, relative to a standard deviation or a variance.
INTERPOLATION = 3e-6
QUANTILES = np.array([0.05, 0.5, 0.95])
LEVELS = np.arange(1, 2000) / 2000
# The indices of the others are near zero, and would flatter any method.
LEADING_INPUTS = 4


class Bounds(NamedTuple):
    """Each is [lower, upper]."""

    truth: Array
    error: Array
    allowed: Array
    """The analysis's documented default tolerance, in the statistic's unit."""


def tail_density(model: Model, copies: int = 1) -> Mixture:
    """Wider in heavy-tailed inputs, for independent copies of the inputs."""
    sparse = [name for name, spec in model.variables.items() if spec["type"] == "sparse"]
    own = model.columns(model.case.heavy + sparse + list(model.case.directions))
    columns = [copies * column + copy for column in own for copy in range(copies)]
    return Mixture.widened(copies * model.dimension, columns, 1.8 if model.case.heavy else 1.3)


def weighted_draws(density: Mixture, count: int, seed: int) -> tuple[Array, Array]:
    draws, weights = density.sample(normal_scores(count, density.centres.shape[1], seed))
    return draws, weights / weights.sum()


def mean_and_variance(values: Array, weights: Array) -> Array:
    mean = weights @ values
    return np.array([mean, weights @ (values - mean) ** 2])


def sampled_bounds(
    model: Model, boxes: Boxes, density: Mixture, index: bool = False
) -> tuple[Array, Array]:
    """Of the mean and the variance, or of the margin's mean over its standard deviation."""

    def statistics(sample: Sample, theta: Theta) -> Array:
        if not index:
            return mean_and_variance(sample.values(theta), sample.weights)
        mean, variance = mean_and_variance(sample.margins(theta), sample.weights)
        return np.array([mean / np.sqrt(variance)])

    def rough(_: Box, seed: int) -> Statistics:
        sample = Sample(model, *weighted_draws(density, SEARCH_DRAWS, seed))
        return lambda theta: statistics(sample, theta)

    samples = [Sample(model, *weighted_draws(density, FINAL_DRAWS, s)) for s in range(REPLICATES)]
    return bounds(model, boxes, rough, lambda t: np.array([statistics(s, t) for s in samples]))


def moments(model: Model, boxes: Boxes, widest: dict[str, Bounds]) -> dict[str, Bounds]:
    """`widest` holds the bounds at alpha 0, to which the tolerances' floors refer, if known."""
    (mean, variance), errors = sampled_bounds(model, boxes, tail_density(model))
    means, variances = (b.truth for b in widest.values()) if widest else (mean, variance)
    spread = np.sqrt(variances[1] + np.ptp(means) ** 2 / 4)
    on_mean = 0.001 * np.maximum(np.abs(mean), spread / 3)
    on_variance = 0.01 * np.maximum(variance, 0.01 * variances[1])
    return {
        "mean": Bounds(mean, errors[0] + INTERPOLATION * np.sqrt(variance), on_mean),
        "variance": Bounds(variance, errors[1] + INTERPOLATION * variance, on_variance),
    }


def pbox(model: Model, boxes: Boxes, widest: dict[str, Bounds]) -> dict[str, Bounds]:
    """A quantile is allowed the shift that moves its edge by 0.01, or 0.001 of the range."""

    def sample(count: int, seed: int) -> Sample:
        return Sample(model, normal_scores(count, model.dimension, seed))

    def quantiles(own: Sample, theta: Theta, levels: Array) -> Array:
        values = np.sort(own.values(theta))
        return np.interp(levels * len(values) - 0.5, np.arange(len(values)), values)

    samples = [sample(FINAL_DRAWS, seed) for seed in range(REPLICATES)]

    def edges(box: Box, seed: int) -> Array:
        """(replicates, sides, levels)."""
        rough = sample(2 * SEARCH_DRAWS, seed)
        pairs = search(model, box, lambda theta: quantiles(rough, theta, QUANTILES))
        thetas = {tuple(theta.values()): theta for pair in pairs for theta in pair}.values()
        table = np.array([[quantiles(own, t, LEVELS) for own in samples] for t in thetas])
        return np.stack([table.min(axis=0), table.max(axis=0)], axis=1)

    def weighted(seed: int) -> Array:
        """The quantiles of the mass-weighted mean of the boxes' distribution functions."""
        tables = np.array([edges(box, seed) for _, box in boxes])
        if len(boxes) == 1:
            return tables[0]
        for place in np.ndindex(tables.shape[1:3]):
            own = tables[:, place[0], place[1]]
            values = np.sort(own.ravel())
            shares = [np.interp(values, row, LEVELS, 0, 1) for row in own]
            own[0] = np.interp(LEVELS, np.dot([mass for mass, _ in boxes], shares), values)
        return tables[0]

    (first, error), (second, _) = (mean_and_error(weighted(seed)) for seed in SEARCH_SEEDS)
    truth = np.array([np.minimum(first, second)[0], np.maximum(first, second)[1]])
    error = error + np.abs(first - second)
    found = {}
    for level, j in zip(QUANTILES, np.searchsorted(LEVELS, QUANTILES - 1e-9)):
        shift = (truth[:, j + 20] - truth[:, j - 20]) / 2
        allowed = np.maximum(shift, 0.001 * np.ptp(truth))
        found[f"quantile {level:g}"] = Bounds(truth[:, j], error[:, j], allowed)
    return found


def sobol(model: Model, boxes: Boxes, widest: dict[str, Bounds]) -> dict[str, Bounds]:
    """Saltelli's first-order and Jansen's total estimates, with a correlated pair as one input."""
    partners = {name: {a, b} for a, b, _ in model.pairs for name in (a, b)}
    groups = {
        "+".join(x for x in model.variables if x in partners.get(name, {name}))
        for name in model.column
    }

    def estimator(names: list[str], count: int, seed: int) -> Statistics:
        draws, weights = weighted_draws(tail_density(model, copies=2), count, seed)
        samples = [Sample(model, draws[:, copy::2]) for copy in (0, 1)]

        def indices(theta: Theta) -> Array:
            a, b = (own.inputs(theta) for own in samples)
            swaps = [{}, b, *({x: b[x] for x in name.split("+")} for name in names)]
            values = np.array([model.evaluate(OUTPUT, a | swap) for swap in swaps])
            values -= (values[:2] @ weights).mean()
            changes = values[2:] - values[0]
            parts = np.append(values[1] * changes @ weights, changes**2 @ weights / 2)
            # Rounding keeps the search from telling apart thetas that only rescale the output.
            return (parts / (values[:2] ** 2 @ weights).mean()).round(9)

        return indices

    names = sorted(groups)
    totals = estimator(names, SEARCH_DRAWS, 0)(model.centre)[len(names) :]
    names = [names[j] for j in np.argsort(-totals)[:LEADING_INPUTS]]
    finals = [estimator(names, FINAL_DRAWS, seed) for seed in range(REPLICATES)]
    truth, error = bounds(
        model,
        boxes,
        lambda _, seed: estimator(names, SEARCH_DRAWS, seed),
        lambda theta: np.array([own(theta) for own in finals]),
    )
    keys = [f"{kind} {name}" for kind in ("first_order", "total") for name in names]
    return {key: Bounds(t, e + 1e-8, np.full(2, 0.01)) for key, t, e in zip(keys, truth, error)}

"""True failure probabilities and chances, by importance sampling about every mode of failure."""

from collections.abc import Sequence

import numpy as np

from benchmarks.random_studies.distributions import Bounds, sampled_bounds, tail_density
from benchmarks.random_studies.extremes import Boxes, Statistics, bounds
from benchmarks.random_studies.model import Box, Model, Sample, Theta
from benchmarks.random_studies.sampling import REPLICATES, Mixture, normal_scores
from hybriduq.common import Array

PILOT_DRAWS, SEARCH_DRAWS, FINAL_DRAWS = 2**14, 2**13, 2**16
PILOT_WIDTH, PILOT_SEED = 2.5, 200
# The share of the draws that stays wide, for what the pilot's clusters leave out.
DEFENSIVE = 0.15
MOST_CLUSTERS, CLUSTER_RADIUS = 4, 2.5


def failure_density(model: Model, theta: Theta) -> Mixture:
    """Unit normals about the clusters of each mode's failures, and a wide one for each mode."""
    centres, masses, wide = [], [], []
    for mode, names in model.case.modes.items():
        columns = model.columns(names)
        wide.append(Mixture.widened(model.dimension, columns, PILOT_WIDTH))
        scores = normal_scores(PILOT_DRAWS, model.dimension, PILOT_SEED)
        pilot = Sample(model, *wide[-1].sample(scores))
        failed = pilot.margins(theta, mode) < 0
        for centre, mass in _clusters(pilot.draws[failed], pilot.weights[failed], columns):
            centres.append(centre)
            masses.append(mass)
    shares = np.array(masses) / (sum(masses) or 1)
    return Mixture(
        np.vstack([*centres, *(own.centres for own in wide)]),
        np.vstack([np.ones((len(centres), model.dimension)), *(own.widths for own in wide)]),
        np.append((1 - DEFENSIVE) * shares, np.full(len(wide), DEFENSIVE / len(wide))),
    )


def failure_samples(model: Model, theta: Theta) -> list[Sample]:
    density = failure_density(model, theta)
    scores = (normal_scores(FINAL_DRAWS, model.dimension, seed) for seed in range(REPLICATES))
    return [Sample(model, *density.sample(own)) for own in scores]


def failure_probability(model: Model, boxes: Boxes, widest: dict[str, Bounds]) -> dict[str, Bounds]:
    return {"probability": _probability(model, boxes, negligible=1e-9)}


def chance(model: Model, boxes: Boxes, widest: dict[str, Bounds]) -> dict[str, Bounds]:
    density = tail_density(model)
    if len(model.case.modes) > 1:
        # The rare failures of a mode in large units can carry most of the margin's variance.
        density = density.joined(failure_density(model, model.centre))
    (index,), (error,) = sampled_bounds(model, boxes, density, index=True)
    return {
        "failure": _probability(model, boxes, negligible=1e-6),
        "index": Bounds(index, error, 0.01 * np.maximum(np.abs(index), 1)),
    }


def _probability(model: Model, boxes: Boxes, negligible: float) -> Bounds:
    def share(sample: Sample, theta: Theta) -> Array:
        return np.array([sample.weights @ (sample.margins(theta) < 0)])

    def rough(box: Box, seed: int) -> Statistics:
        density = failure_density(model, {name: np.mean(ends) for name, ends in box.items()})
        sample = Sample(model, *density.sample(normal_scores(SEARCH_DRAWS, model.dimension, seed)))
        return lambda theta: share(sample, theta)

    def final(theta: Theta) -> Array:
        return np.array([share(sample, theta) for sample in failure_samples(model, theta)])

    (truth,), (error,) = bounds(model, boxes, rough, final)
    # No failure among the wide draws leaves room for about this much.
    return Bounds(truth, error + 1e-13, np.maximum(0.05 * truth, negligible))


def _clusters(points: Array, weights: Array, columns: Sequence[int]) -> list[tuple[Array, float]]:
    """Means and masses of the points near the likeliest one, then of those left, and so on."""
    points = np.where(np.isin(np.arange(points.shape[1]), columns), points, 0.0)
    found: list[tuple[Array, float]] = []
    total = weights.sum()
    while len(found) < MOST_CLUSTERS and weights.sum() > 0.005 * total:
        likeliest = points[np.argmin((points**2).sum(axis=1))]
        near = np.linalg.norm(points - likeliest, axis=1) < CLUSTER_RADIUS
        mass = float(weights[near].sum())
        found.append((weights[near] @ points[near] / mass, mass))
        points, weights = points[~near], weights[~near]
    return found

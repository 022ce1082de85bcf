"""A margin's expected value, variance and their ratio, bounded over the level-2 parameters."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hybriduq.analyses.base import Context, Target
from hybriduq.analyses.moments.bands import sample_moments
from hybriduq.analyses.reliability.failure_estimate import STD_INFLATION
from hybriduq.analyses.reliability.limit_state import Event
from hybriduq.common.arrays import Array
from hybriduq.epistemic.cuts import Cut, bound_cuts
from hybriduq.integration.rare_events import Density

BAND_POINTS = 512


@dataclass(frozen=True)
class ChanceMoments:
    """Each is indexed by statistic (mean, variance, index), then by side."""

    cut: Cut
    bands: Array
    """The 95 % errors from the surrogate."""
    sampling_errors: Array
    targets: list[list[Target]]
    """In the statistic's own units."""


def _statistics(margins: Array, weights: Array) -> Array:
    mean, variance = sample_moments(margins, weights / weights.sum()).T
    spread = np.maximum(np.sqrt(variance), 1e-13 * np.abs(mean) + 1e-300)
    return np.column_stack([mean, variance, mean / spread])


def bound_chance_moments(event: Event, context: Context) -> ChanceMoments:
    """Zhou et al., Eqs. 17 to 19, and with level-2 parameters Eqs. 22 and 23."""
    widening = np.array([1 + 0.6 / np.sqrt(event.dimension)])
    count = (2**16 if context.final else 2**12) // (4 if event.costly else 1)
    draws, weights = Density.about_origin(event.dimension, widening).sample(count, context.seed)
    few = slice(2**12 if context.final else 2**10)
    across = event.across(draws[few], event.space.centre)
    (cut,) = bound_cuts(
        lambda thetas: _statistics(across(thetas), weights[few]),
        event.space,
        scan=32 if context.final else 8,
        descents=1,
    )

    def examine(theta: Array) -> tuple[Array, Array, list[Target]]:
        points = event.points(draws, theta)
        margins = event.margin(points)
        values = _statistics(margins[None], weights)[0]
        quarters = zip(np.split(margins[None], 4, axis=1), np.split(weights, 4))
        sampling = 1.6 * np.std([_statistics(*part)[0] for part in quarters], axis=0, ddof=1)

        points, margins = points[:BAND_POINTS], margins[:BAND_POINTS]
        shares = weights[:BAND_POINTS] / weights[:BAND_POINTS].sum()
        mean, variance, index = values
        of_variance = 2 * shares * (margins - mean)
        of_index = 0 * shares
        if variance > 0:
            of_index = shares / np.sqrt(variance) - index / (2 * variance) * of_variance
        influence = np.array([shares, of_variance, of_index])
        predicted = event.limit + event.sign * margins
        bands = 2 * STD_INFLATION * event.surrogate.std_of_sums(points, influence, predicted)
        return values, np.array([bands, sampling]), [Target(points, row) for row in influence]

    thetas = {theta.tobytes(): theta for side in cut.locations[:, :, 0] for theta in side}
    examined = {key: examine(theta) for key, theta in thetas.items()}
    values, errors = np.empty((3, 2)), np.empty((2, 3, 2))
    targets: list[list[Target]] = [[], [], []]
    for statistic, side in product(range(3), range(2)):
        ranked = sorted(examined.values(), key=lambda found: found[0][statistic])  # noqa: B023
        own, own_errors, own_targets = ranked[-side]
        values[statistic, side], errors[:, statistic, side] = (
            own[statistic],
            own_errors[:, statistic],
        )
        targets[statistic].append(own_targets[statistic])
    return ChanceMoments(replace(cut, values=values), errors[0], errors[1], targets)

"""A margin's expected value, variance and their ratio, bounded over the level-2 parameters."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.analyses.base import LIMIT_STATE_COVERAGE, Context, Target
from hybriduq.analyses.reliability.limit_state import Event
from hybriduq.common import Array
from hybriduq.epistemic import Cut, Effort, bound_cuts
from hybriduq.integration.cubature import replicate_error, sample_moments, widening
from hybriduq.integration.rare_events import Density

# Between rounds and finally: draws for the values, the first of them for the search over theta, and
# its effort. An event whose points are searches gets a quarter of the draws.
DRAWS, SEARCH_DRAWS, EFFORTS = (2**12, 2**16), (2**10, 2**12), (Effort(8, 1), Effort(32, 1))
# Few enough for their joint covariance to be cheap.
BAND_POINTS = 512
# The sampling error comes from the scatter of this many blocks of the draws.
BLOCKS = 8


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
    """E[g], V[g] and the index E[g] / √V[g] of the margin g.

    Zhou et al., Eqs. 17 to 19, and with level-2 parameters Eqs. 22 and 23.
    """
    width = np.array([widening(event.dimension)])
    count = DRAWS[context.final] // (4 if event.costly else 1)
    draws, weights = Density.about_origin(event.dimension, width).sample(count, context.seed)
    few = slice(SEARCH_DRAWS[context.final])
    across = event.across(draws[few], event.space.centre)
    (cut,) = bound_cuts(
        lambda thetas: _statistics(across(thetas), weights[few]),
        event.space,
        np.zeros(1),
        EFFORTS[context.final],
    )

    def examine(theta: Array) -> tuple[Array, Array, list[Target]]:
        points = event.points(draws, theta)
        margins = event.margin(points)
        values = _statistics(margins[None], weights)[0]
        blocks = zip(np.split(margins[None], BLOCKS, axis=1), np.split(weights, BLOCKS))
        sampling = replicate_error(np.array([_statistics(*part)[0] for part in blocks]))

        points, margins = points[:BAND_POINTS], margins[:BAND_POINTS]
        shares = weights[:BAND_POINTS] / weights[:BAND_POINTS].sum()
        mean, variance, index = values
        of_variance = 2 * shares * (margins - mean)
        of_index = 0 * shares
        if variance > 0:
            of_index = shares / np.sqrt(variance) - index / (2 * variance) * of_variance
        influence = np.array([shares, of_variance, of_index])
        predicted = event.limit + event.sign * margins
        bands = LIMIT_STATE_COVERAGE * event.surrogate.std_of_sums(points, influence, predicted)
        return values, np.array([bands, sampling]), [Target(points, row) for row in influence]

    # The larger sample may rank the extremes otherwise.
    thetas = np.array(list({theta.tobytes(): theta for theta in cut.thetas}.values()))
    values, errors, targets = zip(*map(examine, thetas))
    ranks = np.argsort(values, axis=0, kind="stable")[[0, -1]].T
    statistics = np.arange(3)[:, None]
    bands, sampling = np.moveaxis(np.array(errors)[ranks, :, statistics], 2, 0)
    picked = [[targets[row][statistic] for row in rows] for statistic, rows in enumerate(ranks)]
    return ChanceMoments(
        replace(cut, values=np.array(values)[ranks, statistics]), bands, sampling, picked
    )

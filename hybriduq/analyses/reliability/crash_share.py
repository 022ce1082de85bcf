"""The share of the inputs on which the solver crashes, and how well the runs show it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hybriduq.analyses.base import STD_INFLATION, Context
from hybriduq.analyses.reliability.limit_state import Event
from hybriduq.common import Array
from hybriduq.doe.sobol import sobol
from hybriduq.epistemic import Effort, bound_cuts, values_of
from hybriduq.integration.rare_events import WIDTHS, Density

# Between rounds, and finally.
DRAWS = (1024, 4096)
# The classifier is too flat, away from its edge, for a descent.
EFFORT = Effort(4, 0)
# Points that are offered as runs, which is a few batches.
OFFERED = 16


@dataclass(frozen=True)
class CrashShares:
    """The greatest probability of a crash within each cut."""

    shares: Array
    band: float = 0.0
    """The 95 % error of the greatest."""
    wanted: Array | None = None
    """Runs that would narrow it. None where the solver seems to crash at random."""


def share_band(
    crash: Callable[[Array], Array], points: Array, weights: Array
) -> tuple[float, Array]:
    """The 95 % error of the weighted mean chance of a crash, and each point's part in it.

    It comes from plausible classifiers. Where crashes are known exactly it is 0.
    """
    changes = getattr(crash, "plausible", crash)(points) - crash(points)
    changes = np.atleast_2d(changes * weights / weights.sum())
    return STD_INFLATION * float(np.quantile(np.abs(changes.sum(axis=1)), 0.95)), changes.std(
        axis=0
    )


def crash_shares(event: Event, context: Context, alphas: Array) -> CrashShares:
    """By the classifier of `diagnostics`, or by a formula's own lack of values."""
    crash = context.crash_probability
    if crash is None:
        return CrashShares(np.zeros(len(alphas)))
    size = DRAWS[context.final] if event.dimension else 1
    draws, weights = Density.about_origin(event.dimension, WIDTHS[:3]).sample(size, context.seed)
    weights = weights / weights.sum()

    def share(thetas: Array) -> Array:
        chances = np.array([crash(event.points(draws, theta, rough=True)) for theta in thetas])
        return (chances if event.dimension else chances > 0.5) @ weights[:, None]

    cuts = bound_cuts(share, event.space, alphas, EFFORT)
    shares = values_of(cuts)[:, 0, 1]
    if not event.dimension:
        return CrashShares(shares)
    points = event.points(draws, cuts[0].mean_locations[0, 1], rough=True)
    band, parts = share_band(crash, points, weights)
    if not getattr(crash, "inputs", None) or not parts.any():
        return CrashShares(shares, band)
    # Picked by their part in the error, they fall all along the edge and on both sides of it.
    marks = sobol(OFFERED, 1, context.seed)[:, 0] * parts.sum()
    order = np.argsort(crash(points), kind="stable")
    return CrashShares(shares, band, points[order[np.searchsorted(np.cumsum(parts[order]), marks)]])

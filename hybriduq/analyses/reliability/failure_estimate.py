"""One failure probability, how wrong the surrogate may make it, and where runs would help."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from hybriduq.analyses.base import Context, Target, VerificationPoints
from hybriduq.analyses.reliability.limit_state import Event
from hybriduq.common.arrays import Array
from hybriduq.doe.sobol import sobol
from hybriduq.integration.rare_events import Density, ImportanceDensity, aim
from hybriduq.variables.laws import normal_density

# A surrogate's form and hyperparameters are estimates too, so its deviations are taken this much
# wider than it claims.
STD_INFLATION = 1.5
BAND_POINTS = 512
BAND_DRAWS = 200
BLOCKS = 8
STUDENT_T = 2.36
# The signs of successive inputs along four orthogonal diagonals.
DIAGONALS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
FURTHEST_PROBE = 5.5


@dataclass(frozen=True)
class Estimate:
    probability: float
    """By the surrogate, everywhere."""
    without_crashes: float
    """The part of it where the solver is expected to run."""
    band: float
    """The 95 % error from the surrogate."""
    sampling_error: float
    ceiling: float = 0.0
    """An upper limit, where no failure was found."""
    target: Target | None = None
    """In units of probability."""


def block_error(terms: Array) -> Array:
    """The 95 % error of a sum over Sobol points, from the scatter of its consecutive blocks."""
    sums = [block.sum(axis=0) for block in np.array_split(terms, BLOCKS)]
    return STUDENT_T * np.sqrt(BLOCKS) * np.std(sums, axis=0, ddof=1)


class Estimator:
    def __init__(self, event: Event, context: Context) -> None:
        self.event, self.context = event, context
        self._aimed: dict[tuple[bytes, float], ImportanceDensity] = {}

    def aimed(self, theta: Array, pessimism: float = 0.0) -> ImportanceDensity:
        """At failure, were the margin lower by `pessimism` of the surrogate's deviations."""
        event, key = self.event, (theta.tobytes(), pessimism)

        def margin(draws: Array) -> Array:
            points = event.points(draws, theta, rough=True)
            doubt = pessimism * event.surrogate.predict_std(points) if pessimism else 0.0
            return event.margin(points) - doubt

        if key not in self._aimed:
            particles = 1024 if self.context.final and not pessimism else 256
            self._aimed[key] = aim(margin, event.dimension, self.context.seed, particles)
        return self._aimed[key]

    def probes(self, theta: Array, probability: float) -> VerificationPoints:
        """The design points, and eight points as far out as failure of this probability."""
        size = self.event.dimension
        if size == 2:
            angles = np.arange(4) * np.pi / 4
            rays = np.column_stack([np.cos(angles), np.sin(angles)])
        else:
            # Diagonals, since a product of inputs vanishes on their axes.
            rays = np.resize(DIAGONALS, (size, 4)).T / np.sqrt(size)
        radius = min(max(-ndtri(probability), 0.0) + 0.3, FURTHEST_PROBE)
        modes = self.aimed(theta).design_points
        modes = modes[np.linalg.norm(modes, axis=1) < FURTHEST_PROBE]
        draws = np.vstack([np.zeros(size), radius * rays, -radius * rays, modes])
        points = self.event.points(draws, theta)
        return VerificationPoints(points[0], points[1:9], points[9:])

    def estimate(self, thetas: Array, masses: Array, guesses: Array, count: int) -> Estimate:
        """The mass-weighted probability over `thetas`, given rough `guesses` of each one's."""
        order = np.argsort(guesses)
        thetas, masses, parts = thetas[order], masses[order], (masses * guesses + 1e-300)[order]
        parts = parts / parts.sum()
        anchors = thetas[np.unique(np.searchsorted(np.cumsum(parts), [0.2, 0.8]))]
        aimed = [self.aimed(theta) for theta in anchors]
        density = Density.merged([own.density for own in aimed])
        chances = 0.8 * parts + 0.2 * masses

        def sample(density: Density, count: int) -> tuple[Array, Array]:
            unit = sobol(count, self.event.dimension + 2, self.context.seed + 1)
            draws, ratios = density.at(unit[:, :-1])
            picks = np.searchsorted(np.cumsum(chances)[:-1], unit[:, -1])
            points = self.event.points(draws, thetas[picks] if len(thetas) > 1 else thetas[0])
            return points, ratios * (masses / chances)[picks] / count

        points, weights = sample(density, count // 8 if self.event.costly else count)
        failed = self.event.margin(points) < 0
        terms = weights * failed
        probability = float(terms.sum())
        if probability > 0.5:
            # The rarer side of the limit has the smaller sampling error.
            terms = weights * ~failed
            probability = float(np.clip(1 - terms.sum(), 0, 1))
        running = 1.0
        if self.context.crash_probability is not None and failed.any():
            running = np.average(self._running(points[failed]), weights=weights[failed])
        band, target = 0.0, None
        if self.event.surrogate.predict_std(points[:64]).any():
            # The model may also fail where the surrogate only doubts that it is safe.
            doubtful = self.aimed(anchors[-1], pessimism=2 * STD_INFLATION).density
            size = 1024 if self.event.costly else 8192 if self.context.final else 4096
            band, target = self._band(*sample(Density.merged([density, doubtful]), size))
        ceiling = 0.0
        if not failed.any():
            # Either argument bounds what may have been missed: the subsets', or the rule of three.
            ceiling = min(max(own.ceiling for own in aimed), 3 * float(weights.max()))
        error = float(block_error(terms))
        return Estimate(probability, probability * running, band, error, ceiling, target)

    def _running(self, points: Array) -> Array:
        crash = self.context.crash_probability
        return np.ones(len(points)) if crash is None else 1 - crash(points)

    def _band(self, points: Array, weights: Array) -> tuple[float, Target | None]:
        """From plausible models at the points that are likeliest to be on the wrong side."""
        event, surrogate = self.event, self.event.surrogate
        margins, weights = event.margin(points), weights * self._running(points)
        spread = STD_INFLATION * surrogate.predict_std(points) + 1e-300
        # A surrogate too sure to leave any point in doubt is still checked near its limit state.
        width = np.maximum(spread, np.partition(np.abs(margins), 32)[32] / 2)
        distance = np.minimum(np.abs(margins), 30 * width) / width
        doubt = weights * ndtr(-distance / 1.3)
        if not doubt.any():
            return 0.0, None
        marks = (np.arange(BAND_POINTS) + 0.5) / BAND_POINTS * doubt.sum()
        picks, repeats = np.unique(np.searchsorted(np.cumsum(doubt), marks), return_counts=True)
        stands_for = repeats * weights[picks] / doubt[picks] * doubt.sum() / BAND_POINTS
        points, margins, width = points[picks], margins[picks], width[picks]

        rng = np.random.default_rng(self.context.seed)
        misses = STD_INFLATION * (
            event.margin_of(surrogate.draws(points, BAND_DRAWS, rng)) - margins
        )
        influence = stands_for * normal_density(distance[picks]) / width
        crossed = ((margins + misses < 0) * 1.0 - (margins < 0)) @ stands_for
        linear = misses @ (influence * (width > spread[picks]))
        band = max(np.quantile(np.abs(changes), 0.95) for changes in (crossed, linear))
        return float(band), Target(points, influence)

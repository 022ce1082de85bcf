"""The modes' coefficients at fixed draws, and the errors that they may have."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hybriduq.analyses.base import COVERAGE_FACTOR
from hybriduq.analyses.places.field_model import FieldModel
from hybriduq.common import Array
from hybriduq.epistemic import Scan
from hybriduq.integration.cubature import cubature, widened_draws
from hybriduq.surrogates.base import AdaptiveSurrogate, Restriction
from hybriduq.variables.space import Space

# Independent sets of draws, whose differences give the error of sampling.
REPLICATES = 4
# Errors are drawn this many times at this many draws. The largest of so many normal values is
# about two standard deviations, so they are scaled to make that a 95 % band.
ERROR_SAMPLES, ERROR_DRAWS, LARGEST_SAMPLE = 16, 128, 2.0
# Beyond this many draws, the modes' restrictions together would take too much memory to keep.
FEW_DRAWS = 256


class Coefficients:
    """The same draws serve every theta, so statistics are smooth in it."""

    def __init__(
        self, modes: list[AdaptiveSurrogate], space: Space, count: int, seed: int, sets: int = 1
    ) -> None:
        """`count` draws in all, in that many independent `sets`."""
        self.modes, self.space = modes, space
        seeds = range(seed, seed + (sets if space.random else 1))
        rules = [cubature(space, count // sets, own) for own in seeds]
        self.draws = np.vstack([draws for draws, _ in rules])
        self.weights = _by_set([weights for _, weights in rules])
        """(draws, sets), for moments."""
        self.shares = _by_set([widened_draws(space, count // sets, own)[1] for own in seeds])
        """The same for probabilities: none is negative."""
        self._kept = list(self._restrictions()) if len(self.draws) <= FEW_DRAWS else None

    def _restrictions(self) -> Iterator[Restriction]:
        points = self.space.physical(self.draws, self.space.centre)
        return (mode.restrict(points, self.space.epistemic) for mode in self.modes)

    def __call__(self, thetas: Array) -> Array:
        """(1 + modes, thetas, draws). The first, that of the mean shape, is 1."""
        space, free = self.space, self.space.epistemic
        draws = self.draws[:1] if set(free).isdisjoint(space.random) else self.draws
        columns = np.array([space.physical(draws, theta, free) for theta in thetas])
        found = np.ones((1 + len(self.modes), len(thetas), len(self.draws)))
        for own, restriction in zip(found[1:], self._kept or self._restrictions()):
            own[:] = restriction(columns)
        return found


def _by_set(weights: list[Array]) -> Array:
    return np.repeat(np.eye(len(weights)), len(weights[0]), axis=0) * np.hstack(weights)[:, None]


@dataclass(frozen=True, eq=False)
class ErrorSamples:
    """Plausible errors of the modes' surrogates, at a few thetas that stand for the others."""

    coefficients: Coefficients
    thetas: Array
    samples: Array
    """(thetas, 1 + modes, 1 + samples, draws). The first sample is no error at all."""

    @classmethod
    def at(cls, model: FieldModel, space: Space, thetas: Array, seed: int) -> "ErrorSamples":
        modes = model.modes
        coefficients, rng = Coefficients(modes, space, ERROR_DRAWS, seed), np.random.default_rng(0)
        draws = coefficients.draws
        samples = np.zeros((len(thetas), 1 + len(modes), 1 + ERROR_SAMPLES, len(draws)))
        for theta, at_theta in zip(thetas, samples):
            points = space.physical(draws, theta)
            for mode, factor, own in zip(modes, model.inflations, at_theta[1:]):
                own[1:] = factor * (mode.draws(points, ERROR_SAMPLES, rng) - mode.predict(points))
        return cls(coefficients, thetas, samples * COVERAGE_FACTOR / LARGEST_SAMPLE)

    @property
    def size(self) -> int:
        """How often the field is evaluated for the bands at one theta."""
        return int(self.samples[0, 0].size)

    def nearest(self, scan: Scan, thetas: Array) -> Array:
        """Which of them stands for each of the `thetas`."""
        return replace(scan, thetas=thetas).nearest(self.thetas)

    def perturbed(self, theta: Array, index: int) -> Array:
        """(1 + modes, 1 + samples, draws): the coefficients at `theta` with one theta's errors."""
        return self.coefficients(theta[None]) + self.samples[index]

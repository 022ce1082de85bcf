"""How wrong a surrogate's mean and variance may be."""

from dataclasses import dataclass

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.doe.sobol import sobol
from hybriduq.epistemic.cuts import Cut
from hybriduq.integration.cubature import widened_draws
from hybriduq.integration.response import SurrogateResponse
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.space import Space

# Standard deviations in a 95 % band. It is more than 1.96 because the surrogate's form and
# hyperparameters are themselves estimates; docs/benchmarks.md gives the coverage that results.
COVERAGE_FACTOR = 3.75
RIVALS = 12
MOST_LOCATIONS = 6
UNSEEN_POINTS = 256


def sample_moments(values: Array, weights: Array) -> Array:
    """(b, 2): the mean and the variance of each row."""
    mean = values[:, 0] + (values - values[:, :1]) @ weights
    return np.column_stack([mean, np.maximum((values - mean[:, None]) ** 2 @ weights, 0)])


@dataclass(frozen=True)
class Linearised:
    """The mean and the variance at one theta, as sums over points."""

    points: Array
    influence: Array
    moments: Array
    bands: Array


class MomentBands:
    def __init__(self, surrogate: Surrogate, space: Space, seed: int) -> None:
        checks = surrogate.validation()
        runs = len(checks.observed) if checks else 0
        # With fewer points than a few per run, their own unevenness would set the band.
        count = 512 if runs <= 128 else 1024 if runs <= 256 else 2048
        self.surrogate, self.space = surrogate, space
        self.response = SurrogateResponse(surrogate, space, *widened_draws(space, count, seed))
        self._known: dict[bytes, Linearised] = {}
        self._unseen: dict[bytes, float] = {}

    def unseen(self, cut: Cut, side: int) -> float:
        """E[σ²] at a bound of the variance: what a smooth surrogate leaves out of the scatter."""
        if not self.space.random:
            return 0.0
        thetas, weights = _deciding(cut, 1, side), self.response.weights[:UNSEEN_POINTS]
        for theta in thetas:
            if theta.tobytes() not in self._unseen:
                std = self.surrogate.predict_std(self.response.points(theta)[:UNSEEN_POINTS])
                self._unseen[theta.tobytes()] = float(np.average(std**2, weights=weights))
        return float(np.mean([self._unseen[theta.tobytes()] for theta in thetas]))

    def at(self, theta: Array) -> Linearised:
        if theta.tobytes() not in self._known:
            points, weights = self.response.points(theta), self.response.weights
            values = self.response.values(theta[None])
            moments = sample_moments(values, weights)[0]
            influence = np.array([weights, 2 * weights * (values[0] - moments[0])])
            spread = self.surrogate.std_of_sums(points, influence, values[0])
            bands = COVERAGE_FACTOR * spread
            self._known[theta.tobytes()] = Linearised(points, influence, moments, bands)
        return self._known[theta.tobytes()]

    def of_bound(self, cut: Cut, statistic: int, side: int) -> tuple[float, list[Linearised]]:
        """The band of one bound, and the places where it is decided.

        The true extreme may lie elsewhere in the box: where the surrogate is a little less extreme
        but much less sure.
        """
        places = [self.at(theta) for theta in _deciding(cut, statistic, side)]
        if len(places) > 1:
            return float(np.mean([place.bands[statistic] for place in places])), places
        (found,) = places
        sign = 1 if side else -1

        def reach(place: Linearised) -> float:
            lead = sign * (place.moments[statistic] - found.moments[statistic])
            return float(min(lead, 0) + place.bands[statistic])

        rival = max([found, *map(self.at, self._rivals(cut.alpha))], key=reach)
        return reach(rival), [found] if rival is found else [found, rival]

    def _rivals(self, alpha: float) -> Array:
        """The same few thetas serve every cut that holds them."""
        (lower, upper), (least, most) = self.space.box(), self.space.box(alpha)
        unit = np.clip(1.5 * sobol(RIVALS, len(lower), seed=2) - 0.25, 0, 1)
        thetas = np.minimum(lower + unit * (upper - lower), upper)
        return thetas[((thetas >= least) & (thetas <= most)).all(axis=1)]


def _deciding(cut: Cut, statistic: int, side: int) -> Array:
    """A bound's theta or, with evidence, a few that stand for equal shares of the mass."""
    weights = cut.weights[statistic, side]
    count = MOST_LOCATIONS if len(weights) > 1 else 1
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
    return cut.locations[statistic, side, picks]

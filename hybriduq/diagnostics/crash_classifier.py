"""Where the solver fails, learnt from the runs so far.

Solvers mostly fail past a threshold in one or two inputs, or at random. So the classifier is a
Bayesian logistic regression whose inputs and form (flat, linear, quadratic or radial) are chosen by
their evidence, in Laplace's approximation (Bishop, Pattern Recognition and Machine Learning, 4.4).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import expit

from hybriduq.common import Array, Runs
from hybriduq.variables.space import Space

# These bound the work of a fit that is repeated in every round.
MOST_PER_CLASS = 300
MOST_INPUTS = 4
MOST_CENTRES = 60
# Prior standard deviations of the log-odds: a vague edge, a sharp one, and a threshold.
PRIOR_SCALES = (4.0, 20.0, 200.0)
# The radial features' prior variances sum to this, since only a few are near any one point.
RADIAL_VARIANCE = 8
# Newton's method stops at this decrement, about twice the log posterior that is left to gain.
LEAST_DECREMENT = 1e-3
CHUNK = 20_000
# Plausible classifiers: how many, and the steps of the sampler from one to the next.
PLAUSIBLE, THINNING = 100, 4


@dataclass(frozen=True)
class _Form:
    """Features of some of the scaled inputs, after a constant."""

    columns: tuple[int, ...] = ()
    quadratic: bool = False
    centres: Array | None = None

    def features(self, scaled: Array) -> Array:
        x = scaled[:, list(self.columns)]
        parts = [np.ones(len(x)), x]
        if self.quadratic:
            parts += [a * b / 2 for a, b in combinations_with_replacement(x.T, 2)]
        if self.centres is not None:
            c = self.centres[:, list(self.columns)]
            squares = (x**2).sum(axis=1)[:, None] + (c**2).sum(axis=1) - 2 * x @ c.T
            parts.append(np.exp(-squares) * np.sqrt(RADIAL_VARIANCE / len(c)))
        return np.column_stack(parts)


@dataclass(frozen=True)
class _Fit:
    form: _Form
    weights: Array
    log_evidence: float
    hessian: Array
    cost: Callable[[Array], float]
    """Minus the log posterior of some weights, and its curvature at the most probable."""

    @cached_property
    def plausible(self) -> Array:
        """(PLAUSIBLE, features) weights from the posterior, which a sharp edge makes very skewed.

        By elliptical slice sampling (Murray, Adams and MacKay, 2010) about Laplace's approximation,
        taken twice as wide.
        """
        rng, root = np.random.default_rng(0), 2 * np.linalg.inv(np.linalg.cholesky(self.hessian))

        def excess(z: Array) -> float:
            return self.cost(self.weights + z @ root) - z @ z / 2

        z, chain = np.zeros(len(root)), []
        for _ in range(PLAUSIBLE * THINNING):
            other, level = rng.standard_normal(len(z)), excess(z) + rng.exponential()
            angle = rng.uniform(0, 2 * np.pi)
            ends = [angle - 2 * np.pi, angle]
            while excess(moved := z * np.cos(angle) + other * np.sin(angle)) > level:
                ends[int(angle > 0)] = angle
                angle = rng.uniform(ends[0], ends[1])
            chain.append(z := moved)
        return self.weights + np.array(chain[::THINNING]) @ root


class CrashProbability:
    """The chance that a run crashes, at (m, d) physical points.

    p(x) = 1 / (1 + exp(-wᵀφ(x) - o)), with φ the chosen features, w their most probable weights,
    and o the offset that undoes the thinning of the two classes.
    """

    def __init__(self, space: Space, runs: Runs) -> None:
        # Two standard deviations each way span 4, so the scaled inputs have about unit spread.
        lower, upper = space.extent(2.0)
        self._columns = space.varying
        positive = (lower > 0) & (runs.inputs > 0).all(axis=0)
        self._logarithmic = np.array([v.logarithmic for v in space.variables]) & positive
        ends = self._transform(np.array([lower, upper]))
        self._centre = ends.mean(axis=0)
        self._scale = np.where(ends[1] > ends[0], (ends[1] - ends[0]) / 4, 1.0)
        classes = [np.flatnonzero(runs.failed), np.flatnonzero(~runs.failed)]
        kept = [_spread(rows, MOST_PER_CLASS) for rows in classes]
        # Thinning a class shifts the log-odds by a known amount.
        thinning = [max(1, len(rows)) / max(1, len(some)) for rows, some in zip(classes, kept)]
        self._offset = np.log(thinning[0] / thinning[1])
        rows = np.concatenate(kept)
        self._fit = _select(self._scaled(runs.inputs[rows]), runs.failed[rows])
        self.inputs = [space.names[self._columns[j]] for j in sorted(self._fit.form.columns)]
        """The variables that failure depends on; none if it seems to strike at random."""

    def _transform(self, points: Array) -> Array:
        logarithms = np.log(np.maximum(points, np.finfo(float).tiny))
        return np.where(self._logarithmic, logarithms, points)[:, self._columns]

    def _scaled(self, points: Array) -> Array:
        return (self._transform(points) - self._centre) / self._scale

    def __call__(self, points: Array) -> Array:
        chunks = np.array_split(points, len(points) // CHUNK + 1)
        odds = [self._fit.form.features(self._scaled(c)) @ self._fit.weights for c in chunks]
        return expit(np.concatenate(odds) + self._offset)

    def plausible(self, points: Array) -> Array:
        """(PLAUSIBLE, m): the chances by other classifiers that the runs allow."""
        return expit(
            self._fit.plausible @ self._fit.form.features(self._scaled(points)).T + self._offset
        )


@lru_cache(maxsize=4)
def fit_crash_probability(space: Space, runs: Runs) -> CrashProbability | None:
    """None if no run has failed. A round asks for it to analyse, and again to choose runs."""
    return CrashProbability(space, runs) if runs.failed.any() else None


def _spread(rows: Array, most: int) -> Array:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]


def _select(scaled: Array, failed: Array) -> _Fit:
    """Add one input at a time while the evidence pays for having had the choice."""
    dimension = scaled.shape[1]
    centres = _spread(scaled, MOST_CENTRES)

    def score(fit: _Fit) -> float:
        # Each of the first two inputs was picked among `dimension`, or none.
        return fit.log_evidence - min(len(fit.form.columns), 2) * np.log(dimension + 1)

    def best_of(forms: list[_Form]) -> _Fit:
        fits = (_regress(form, scaled, failed, scale) for form in forms for scale in PRIOR_SCALES)
        return max(fits, key=score)

    best = best_of([_Form()])
    if failed.all():
        return best
    chosen: tuple[int, ...] = ()
    for size in range(min(dimension, MOST_INPUTS)):
        subsets = [(*chosen, j) for j in range(dimension) if j not in chosen]
        step = best_of([_Form(s, quadratic) for s in subsets for quadratic in (False, True)])
        chosen = step.form.columns
        step = max(step, best_of([_Form(chosen, centres=centres)]), key=score)
        # A corner or an island may show only once its second input is in.
        if size and score(step) <= score(best):
            break
        best = max(best, step, key=score)
    return max(best, best_of([_Form(tuple(range(dimension)))]), key=score)


def _regress(form: _Form, scaled: Array, failed: Array, scale: float) -> _Fit:
    """Newton's method on the log posterior, with a normal prior of that `scale` on each weight.

    In units of `scale`, log evidence = log likelihood - ½ |w|² - ½ log |H|, with H the Hessian
    (Laplace's approximation: Bishop, sections 4.4 and 4.5).
    """
    features = form.features(scaled) * scale
    signs = np.where(failed, -1.0, 1.0)

    def cost(weights: Array) -> float:
        return np.logaddexp(0, signs * (features @ weights)).sum() + weights @ weights / 2

    weights = np.zeros(features.shape[1])
    present = cost(weights)
    for _ in range(50):
        chance = expit(features @ weights)
        gradient = features.T @ (chance - failed) + weights
        hessian = (features.T * (chance * (1 - chance))) @ features + np.eye(len(weights))
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < LEAST_DECREMENT:
            break
        while (following := cost(weights - step)) > present:
            step /= 2
        weights, present = weights - step, following
    evidence = -present - np.linalg.slogdet(hessian)[1] / 2
    return _Fit(form, weights * scale, evidence, hessian / scale**2, lambda own: cost(own / scale))
